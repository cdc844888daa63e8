"""A vehicle's cycle with its gears."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks.measure import COMMAND
from cellctl.config.plan import Setup, make_plan


def median_s(action: Callable[[], object], times: int) -> float:
    def once() -> float:
        start_s = time.perf_counter()
        action()
        return time.perf_counter() - start_s

    return median(once() for _ in range(times))


def command_s(*arguments: object) -> float:
    return median_s(lambda: subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, check=True), 7)


def main(folder: Path) -> None:
    print(f"  in process, from the files: {1000 * median_s(lambda: make_plan(Setup()), 21):.1f} ms")
    print(f"  cellctl cycle --out: {command_s('cycle', '--out', folder / 'cycle.csv', '--force'):.2f} s")
