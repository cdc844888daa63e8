"""The driver's aid at 1920x1080, drawn in software; and a real-time run whose windows are killed."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QApplication

from cellctl.ui.aid.scene import Look
from cellctl.ui.aid.window import AidWindow
from cellctl.ui.link import Link
from tests.support import COMMAND, SHORT_CYCLE


class TimedAid(AidWindow):
    def __init__(self, link: Link) -> None:
        super().__init__(link, Look())
        self.frames: list[tuple[float, float, float]] = []  # cycle time, ms to draw, MB
        self.delays_ms: list[float] = []
        self._shown: object = None
        self._process = psutil.Process()

    def paintEvent(self, event: QPaintEvent) -> None:
        state, start_s = self.link.state, time.monotonic()
        super().paintEvent(event)
        end_s = time.monotonic()
        if (state.get("run") or {}).get("instruction") == "drive":
            self.frames.append((self.scene.time_s, 1000 * (end_s - start_s), self._process.memory_info().rss / 1e6))
            if state is not self._shown:
                self._shown = state
                self.delays_ms.append(1000 * (state["speed_age_s"] + end_s - state["taken_s"]))


@contextmanager
def watched_run(*options: object) -> Iterator[tuple[TimedAid, subprocess.Popen[bytes]]]:
    command = [*COMMAND, "run", "drive", "--json", "--listen", "127.0.0.1:47811", *map(str, options)]
    aid = TimedAid(Link("127.0.0.1:47811", None, "aid"))
    aid.resize(1920, 1080)
    aid.show()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, stdin=subprocess.DEVNULL) as run:
        yield aid, run
    aid.close()


def spin(until: object) -> None:
    while not until():
        QApplication.processEvents()
        time.sleep(0.001)


def main(folder: Path) -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    _app = QApplication.instance() or QApplication([])
    # Class 1 ends with the phase that it begins with, so the first and the last frames have the same content.
    with watched_run("--speed", 30, "--practice", "--cycle", "wltc-1") as (aid, run):
        spin(lambda: aid.scene.time_s > 1605)
    time_s, draw_ms, memory_mb = np.array(aid.frames).T
    print(f"  whole WLTC with band, {len(draw_ms)} frames: median {np.median(draw_ms):.1f} ms", end="")
    print(f", 99th percentile {np.percentile(draw_ms, 99):.1f} ms")
    for name, part in (("first", time_s < 589), ("last", time_s > 1022)):
        print(f"  {name} low phase: median {np.median(draw_ms[part]):.1f} ms, {memory_mb[part].max():.0f} MB")

    with watched_run("--cycle", SHORT_CYCLE) as (aid, run):
        others = [subprocess.Popen([*COMMAND, name, "--connect", "127.0.0.1:47811"]) for name in ("console", "aid")]
        for window, at_s in zip(others, (30, 45), strict=True):
            spin(lambda at_s=at_s: aid.scene.time_s > at_s)
            window.kill()
            window.wait()
        spin(lambda: aid.scene.time_s > 89)
        results = json.loads(run.communicate()[0])
    median_ms, p99_ms = np.percentile(aid.delays_ms, (50, 99))
    print(
        f"  real time, from sample to first frame with it: median {median_ms:.0f} ms, 99th percentile {p99_ms:.0f} ms"
    )
    missed = sum(timing["missed"] for timing in results["timing"].values())
    print(f"  with a console and a second aid killed mid-test: {results['outcome']}, {missed} samples missed")
