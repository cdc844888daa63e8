"""The console: 10,000 runs, a ten-hour run, what that work costs a running test, and a console that is lost."""

import contextlib
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
import numpy as np
from PySide6.QtWidgets import QApplication

from benchmarks.measure import free_address, measure
from benchmarks.peers import print_rows, row_of
from cellctl import Client, Run
from cellctl.config.files import SHIPPED
from cellctl.ui.console.commands import run_command
from cellctl.ui.console.window import REFRESH_S, ConsoleWindow
from cellctl.ui.link import Link
from cellctl.ui.theme import apply_theme
from tests.support import COMMAND, RUNS
from tests.ui.lost_console import lose_console

_RUNS = 10_000
_SEARCHES = ("valid", "diesel", "number 9731", "0000002 2026", "nothing like it", "")
_CYCLE = "time_s,speed_kmh\n0,0\n3,0\n15,40\n45,40\n56,0\n58,0\n"
_REPEATS = 3


def _until(condition: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    while not condition():
        QApplication.processEvents()
        time.sleep(0.001)
    return time.perf_counter() - start_s


def _wait(seconds: float) -> None:
    end_s = time.perf_counter() + seconds
    _until(lambda: time.perf_counter() > end_s)


@contextlib.contextmanager
def _console(address: str) -> Iterator[ConsoleWindow]:
    window = ConsoleWindow(Link(address, None, "console", REFRESH_S))
    window.show()
    window.resize(1920, 1080)
    _wait(3.0)
    yield window
    window.close()


@contextlib.contextmanager
def _cell() -> Iterator[str]:
    command = [*COMMAND, "serve", "--json", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as cell:
        try:
            yield json.loads(cell.stdout.readline())["address"]
        finally:
            cell.terminate()


def _fill(folder: Path) -> None:
    """Real results and inputs, without the samples, which a list does not read."""
    folder.mkdir()
    seeds = []
    for name in ("type1", "diesel", "coastdown", "short-drive"):
        seeds.append(folder.parent / f"{name}.seed")
        with h5py.File(RUNS / f"{name}.h5") as source, h5py.File(seeds[-1], "w") as seed:
            seed.attrs.update(source.attrs)
            seed.create_group("channels")
            for key in ("events", "inputs", "results"):
                source.copy(key, seed)
    for number, seed in zip(range(_RUNS), itertools.cycle(seeds)):
        shutil.copyfile(seed, folder / f"number {number}.h5")


def _list(window: ConsoleWindow) -> float:
    window.runs.count.clear()
    window.pages.setCurrentWidget(window.setup)
    start_s = time.perf_counter()
    window.pages.setCurrentWidget(window.runs)
    _until(lambda: "Ctrl-click" in window.runs.count.text())
    window.repaint()
    return time.perf_counter() - start_s


def _search(window: ConsoleWindow, text: str) -> float:
    window.runs.count.clear()
    start_s = time.perf_counter()
    window.runs.search.setText(text)
    _until(window.runs.count.text)
    window.repaint()
    return time.perf_counter() - start_s


def _open(window: ConsoleWindow, path: Path) -> float:
    start_s = time.perf_counter()
    window.analyse([str(path)])
    _until(lambda: not window.analysis.is_loading)
    window.repaint()
    return time.perf_counter() - start_s


def _pan_ms(window: ConsoleWindow, share: float, frames: int = 100) -> list[float]:
    stack, frames_ms = window.analysis.stack, []
    (first, last), width = stack.whole, share * (stack.whole[1] - stack.whole[0])
    for start in np.linspace(first, first + max(last - first - width, 0.05 * width), frames):
        start_s = time.perf_counter()
        stack.show_span(start, start + width)
        QApplication.processEvents()  # the scene posts its changes, and the view is then painted
        QApplication.processEvents()
        frames_ms.append(1000 * (time.perf_counter() - start_s))
    return frames_ms


def _by_itself(long_run: Path) -> None:
    with _console(free_address()) as window:
        print(f"  {_RUNS:,} files indexed in {_list(window):.0f} s")
    with _console(free_address()) as window:
        first_s, again_s = _list(window), max(_list(window) for _ in range(5))
        print(f"  listed by a new console in {first_s:.2f} s; again in {again_s:.2f} s at worst")
        print(f"  searched in {max(_search(window, text) for text in _SEARCHES):.2f} s at worst")
        result_s, analysis_s = _until_result(window, long_run), _open(window, long_run)
        print(f"  result opened in {result_s:.2f} s; analysis in {analysis_s:.2f} s")
        for share in (1.0, 0.1, 0.002):
            median_ms, worst_ms = np.percentile(_pan_ms(window, share), (50, 99))
            plots = window.analysis.plots
            print(f"  {sum(map(len, plots))} curves in {len(plots)} plots, {share:.1%} in view: ", end="")
            print(f"{median_ms:.1f} ms a frame, {worst_ms:.1f} at the 99th")


def _until_result(window: ConsoleWindow, path: Path) -> float:
    window.open_runs([str(path)])
    return _until(lambda: window.result.runs)


def _work(window: ConsoleWindow, long_run: Path, folder: Path) -> None:
    printed: list[object] = []
    run_command(window, ["report", RUNS / "type1.h5", f"--out={folder / 'report.pdf'}", "--force"], printed.append)
    _list(window)
    for text in _SEARCHES:
        _search(window, text)
    _open(window, long_run)
    while not printed:
        _pan_ms(window, 0.1, frames=20)


def _beside_a_test(long_run: Path, folder: Path) -> None:
    (folder / "cycle.csv").write_text(_CYCLE)
    rows: dict[bool, list[dict[str, tuple[float, ...]]]] = {False: [], True: []}
    with _cell() as address, _console(address) as window, Client(address) as client:
        for is_busy in (False, True) * _REPEATS:
            window.pages.setCurrentWidget(window.live)
            name = client.start(cycle=str(folder / "cycle.csv"))
            client.request("release_control")
            _until(lambda: window.link.state["state"] != "idle")
            while window.link.state["state"] != "idle":
                if is_busy:
                    _work(window, long_run, folder)
                _wait(0.0 if is_busy else 1.0)
            with Run(folder / "runs" / name) as run:
                signals = {"supervisor": run.signal("supervisor", "step"), "dyno": run.signal("dyno", "speed_kmh")}
                rows[is_busy].append({name: row_of(each.time_s, 0.05) for name, each in signals.items()})
            _wait(3.0)
    for is_busy, repeats in rows.items():
        print(f"  A test, while the console {'lists, searches, opens, pans and prints' if is_busy else 'watches'}:")
        print_rows(repeats)


def _lost() -> None:
    with _cell() as address:
        for how, speed_kmh in itertools.product(("killed", "cut off"), (5, 50)):
            slow_s, stand_s, _ = lose_console(address, how, speed_kmh)
            print(f"  console {how} at {speed_kmh} km/h: slowing after {slow_s:.2f} s, standing after {stand_s:.2f} s")


def main(folder: Path) -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    apply_theme(QApplication.instance() or QApplication(sys.argv[:1]))
    _fill(folder / "runs")
    (folder / "car.toml").write_text((SHIPPED / "vehicles" / "electric.toml").read_text().replace("= 19000", "= 63000"))
    options = ["--vehicle", folder / "car.toml", "--range-method", "consecutive", "--listen", free_address()]
    run = measure("run", "range", *options, "--speed", "max", "--json")
    print(f"  a range test of {run.results['electric']['break_off_s'] / 3600:.1f} h")
    _by_itself(long_run := Path(run.results["run_file"]))
    _beside_a_test(long_run, folder)
    _lost()
