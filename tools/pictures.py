"""Draws the windows on a simulated cell: `python -m tools.pictures FOLDER [--all]`.

Without --all, only the README's two pictures.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QApplication, QDialog, QWidget

from cellctl.catalogue.cell_file import load_cell
from cellctl.config.simulation import Simulation
from cellctl.plain import plain
from cellctl.service.server import Service
from cellctl.station.station import Station
from cellctl.ui.aid.scene import Look
from cellctl.ui.aid.window import AidWindow
from cellctl.ui.console.window import ConsoleWindow
from cellctl.ui.link import Link
from cellctl.ui.theme import apply_theme

SIZES = ((1920, 1080), (1366, 768))


class Studio:
    """Steps the cell by hand, so that every picture shows the same moment each time."""

    def __init__(self, station: Station, address: str, folder: Path) -> None:
        self.station, self.folder = station, folder
        self.console = ConsoleWindow(Link(address, None, "console", 0.02))
        self.aid = AidWindow(Link(address, None, "aid"), Look())
        station.connect()
        station.clock.schedule(station.tasks())
        for window in (self.console, self.aid):
            window.show()
        self.run_for(3)

    def settle(self, seconds: float = 0.8) -> None:
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            QApplication.processEvents()
            time.sleep(0.005)

    def run_until(self, done: Callable[[], object], confirm: bool = True, settle_s: float = 0.8) -> None:
        while not done():
            self.station.clock.step()
            if confirm and (run := self.station.run):
                run.confirm()
        self.station.clock.speed = 0.0
        self.settle(settle_s)

    def run_for(self, seconds: float) -> None:
        """The last seconds go slowly enough for the aid to draw its tail."""
        end_s = self.station.clock.now_s() + seconds
        for tenths in range(60, -1, -1):
            self.run_until(lambda left_s=tenths / 10: self.station.clock.now_s() >= end_s - left_s, settle_s=0.04)
        self.settle()

    def start(self, **choices: str) -> None:
        self.console.pages.setCurrentWidget(self.console.setup)
        for key, name in ({"procedure": "drive", "vehicle": "petrol", "cycle": ""} | choices).items():
            self.console.setup.choices[key].setCurrentIndex(self.console.setup.choices[key].findData(name))
        self.settle(2.5)
        self.console.setup.start.click()
        self.settle()

    def finish(self) -> None:
        self.run_until(self.station.run.job.done.is_set)
        self.station.finish()
        idle_until_s = self.station.clock.now_s() + 5  # OBD finds the ECUs again, or it would block the next start
        self.run_until(lambda: self.station.clock.now_s() >= idle_until_s, settle_s=2.0)

    def shoot(self, window: QWidget, name: str, sizes: tuple[tuple[int, int], ...] = SIZES) -> None:
        for width, height in sizes:
            window.resize(width, height)
            self.settle(0.5)
            window.grab().save(str(self.folder / (f"{name}-{width}.png" if len(sizes) > 1 else f"{name}.png")))


def readme(studio: Studio) -> None:
    studio.start()
    studio.run_for(625)
    studio.shoot(studio.console, "console", ((1600, 900),))
    studio.shoot(studio.aid, "aid", ((1600, 900),))
    studio.station.abort("The pictures are taken")
    studio.finish()


def every_view(studio: Studio) -> None:
    console, aid = studio.console, studio.aid
    studio.shoot(console, "setup")
    studio.shoot(aid, "aid-idle")
    console.setup.practice.setChecked(True)
    studio.start(cycle="nedc")
    board = studio.station.run.cell.board
    studio.run_until(lambda: board.prompt, confirm=False)
    studio.shoot(console, "prompt")
    studio.shoot(aid, "aid-prompt")
    studio.run_for(2)
    studio.shoot(aid, "aid-countdown")
    studio.run_for(126)
    studio.shoot(console, "running")
    studio.shoot(aid, "aid-practice")
    aid.look = replace(aid.look, vertical=True, mph=True)
    studio.shoot(aid, "aid-vertical")
    studio.station.abort("Aborted by the operator")
    studio.run_for(1)
    studio.shoot(aid, "aid-abort")
    studio.finish()
    console.setup.practice.setChecked(False)
    studio.start(cycle="nedc", vehicle="diesel")
    studio.finish()
    studio.shoot(console, "result")
    console.pages.setCurrentWidget(console.runs)
    studio.shoot(console, "runs")
    console.runs.grid.selectAll()
    console.runs.open.click()
    studio.settle()
    studio.shoot(console, "compare")
    for procedure, panel, tab in (("coastdown", "road_load", 2), ("type1", "bags", 3)):
        studio.start(procedure=procedure, rules="r83")
        studio.run_until(lambda panel=panel: len(str(plain(studio.station.run.cell.board.panel.get(panel)))) > 1500)
        studio.shoot(console, procedure)
        studio.finish()
        console.result.tabs.setCurrentIndex(tab)
        studio.shoot(console, f"{procedure}-result")
    console.result.amend["weighing"].click()
    studio.shoot(console.findChild(QDialog), "weighing", ((560, 560),))
    console.findChild(QDialog).close()
    console.pages.setCurrentWidget(console.setup)
    studio.shoot(console, "setup-type1")
    console.pages.setCurrentWidget(console.vehicles)
    console.vehicles.names.setCurrentRow(console.vehicles.names.count() - 1)
    studio.shoot(console, "vehicles")


def main() -> None:
    folder, everything = Path(sys.argv[1]), "--all" in sys.argv
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    apply_theme(QApplication([]))
    with tempfile.TemporaryDirectory() as home:
        os.environ["CELLCTL_HOME"] = home
        with Station(load_cell("simulated"), None, Simulation(speed=2.0)) as station:
            with Service(station, "127.0.0.1:0") as service:
                studio = Studio(station, str(service.address), folder)
                (every_view if everything else readme)(studio)
            if everything:
                studio.console.pages.setCurrentWidget(studio.console.live)
                studio.shoot(studio.console, "lost")
                studio.shoot(studio.aid, "aid-lost")
        studio.console.close()
        studio.aid.close()


if __name__ == "__main__":
    main()
