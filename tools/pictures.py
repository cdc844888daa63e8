"""Draws the windows on a simulated cell: `python -m tools.pictures FOLDER [--all]`.

Without --all, only the README's pictures.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from cellctl.catalogue.cell_file import load_cell
from cellctl.config.simulation import Simulation
from cellctl.plain import plain
from cellctl.service.server import Service
from cellctl.station.station import Station
from cellctl.ui.aid.scene import Look
from cellctl.ui.aid.window import AidWindow
from cellctl.ui.console.charts import DEFAULT_CHANNELS
from cellctl.ui.console.window import ConsoleWindow
from cellctl.ui.link import Link
from cellctl.ui.theme import apply_theme

SIZES = ((1920, 1080), (1366, 768))
_OBD_CHARTS = ("engine_speed_rpm", "coolant_temperature_c", "pedal_pct")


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

    def wait(self, done: Callable[[], object]) -> None:
        while not done():
            self.settle(0.1)

    def select_runs(self, count: int) -> None:
        runs = self.console.runs
        self.console.pages.setCurrentWidget(runs)
        self.settle(3.0)
        runs.grid.clearSelection()
        runs.grid.select_rows(range(count))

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
    console, size = studio.console, ((1600, 900),)
    studio.start(procedure="type1")
    studio.run_until(lambda: studio.station.run.cell.board.cue.instruction == "drive")
    studio.run_for(620)
    studio.shoot(console, "console", size)
    studio.shoot(studio.aid, "aid", size)
    studio.finish()
    studio.start(procedure="type1", vehicle="diesel")
    studio.finish()
    studio.select_runs(2)
    console.runs.analyse.click()
    studio.wait(lambda: console.analysis.runs and not console.analysis.is_loading)
    console.analysis.stack.show_span(560, 1500)
    console.analysis.stack.select((1023, 1478))
    console.analysis.stack.put_cursor(865)
    studio.shoot(console, "analysis", size)


def by_hand(studio: Studio) -> None:
    console, page = studio.console, studio.console.manual
    console.pages.setCurrentWidget(page)
    page.vehicle.choose("petrol")
    studio.shoot(console, "manual-idle")
    page.begin.click()
    studio.wait(lambda: studio.station.run)
    studio.run_for(1)
    for control, action in (("fan", "on"), ("cvs", "on"), ("rollers", "unlock")):
        for field in page.cards[control].form.fields.values():
            field.set(30.0)
        page.cards[control].buttons[action].click()
    studio.settle()
    studio.run_until(lambda: studio.station.run.cell.board.prompt, confirm=False)
    studio.shoot(console, "manual-prompt")
    studio.run_for(8)
    studio.shoot(console, "manual")
    page.finish.click()
    studio.settle()
    studio.finish()


def a_lost_test(studio: Studio) -> None:
    console, aid = studio.console, studio.aid
    console.setup.practice.setChecked(True)
    studio.start(cycle="nedc")
    board = studio.station.run.cell.board
    studio.run_until(lambda: board.prompt, confirm=False)
    studio.shoot(console, "prompt")
    studio.shoot(aid, "aid-prompt")
    studio.run_for(2)
    studio.shoot(aid, "aid-countdown")
    studio.run_for(40)
    studio.shoot(aid, "aid-stop")
    studio.run_for(86)
    studio.shoot(aid, "aid-practice")
    aid.scene.shows_keys = True
    studio.shoot(aid, "aid-keys")
    aid.scene.shows_keys = False
    QTest.keyClick(aid, Qt.Key.Key_K)
    QTest.keyPress(aid, Qt.Key.Key_Up)
    studio.run_for(8)
    console.live.charts.choose((*console.live.charts.charts, *(f"obd/ecu_7e8_{each}" for each in _OBD_CHARTS)))
    studio.shoot(console, "running")
    studio.shoot(aid, "aid-keyboard")
    QTest.keyRelease(aid, Qt.Key.Key_Up)
    QTest.keyClick(aid, Qt.Key.Key_K)
    aid.look = replace(aid.look, vertical=True, mph=True)
    studio.shoot(aid, "aid-vertical")
    aid.look = Look()
    studio.station.abort("Aborted by the operator")
    studio.run_for(1)
    studio.shoot(aid, "aid-abort")
    studio.finish()
    console.result.checks.setCurrentCell(1, 1)
    studio.shoot(console, "result-aborted")
    studio.shoot(aid, "aid-aborted")
    console.alarms.acknowledge.click()
    console.setup.practice.setChecked(False)
    console.live.charts.choose(DEFAULT_CHANNELS)


def tests_with_panels(studio: Studio) -> None:
    console = studio.console
    for procedure, panel, vehicle in (
        ("coastdown", "road_load", "petrol"),
        ("type1", "bags", "petrol"),
        ("type1", "calibration", "diesel"),
    ):
        studio.start(procedure=procedure, rules="r83", vehicle=vehicle)
        studio.run_until(lambda panel=panel: len(str(plain(studio.station.run.cell.board.panel.get(panel)))) > 1500)
        studio.shoot(console, f"{procedure}-{panel}")
        studio.shoot(studio.aid, f"aid-{panel}")
        studio.finish()
        studio.shoot(console, f"{procedure}-result")
    console.result.amend["weighing"].click()
    (dialog := console.findChild(QDialog)).fields["tare_mg"].typed = "0,095"
    dialog.save.click()
    studio.settle(2.0)
    studio.shoot(dialog, "weighing", ((620, 680),))
    dialog.close()


def afterwards(studio: Studio) -> None:
    console = studio.console
    studio.select_runs(2)
    studio.shoot(console, "runs")
    console.runs.open.click()
    studio.wait(lambda: len(console.result.runs) == 2)
    studio.shoot(console, "compare")
    studio.select_runs(4)
    console.analyse(console.runs.selected()[3:], 133.0, "trace")
    studio.wait(lambda: console.analysis.runs and not console.analysis.is_loading)
    studio.shoot(console, "analysis")
    console.vehicles.names.setCurrentRow(console.vehicles.names.count() - 1)
    studio.settle()
    console.vehicles.fields["road_load.f2_n_per_kmh2"].typed = "0,32"
    console.vehicles.file_name.setText("mine")
    console.vehicles.save.click()
    console.tools.importing.file.take([Path(__file__).parent.parent / "tests/data/files/demand_speed.csv"])
    for name in ("setup", "soaks", "vehicles", "cell", "tools"):
        console.pages.setCurrentWidget(getattr(console, name))
        studio.shoot(console, name)
    for name in ("gears", "road_load", "coefficient", "lab"):
        console.tools.setCurrentWidget(getattr(console.tools, name))
        if name == "gears":
            console.tools.gears.go.click()
            studio.wait(console.tools.gears.go.isEnabled)
        studio.shoot(console, f"tools-{name}")


def every_view(studio: Studio) -> None:
    studio.shoot(studio.aid, "aid-idle")
    for part in (by_hand, a_lost_test, tests_with_panels, afterwards):
        part(studio)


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
