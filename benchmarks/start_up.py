"""Whole commands, median of seven, beside a Python that does nothing."""

import subprocess
import sys
import timeit
from pathlib import Path
from statistics import median

from benchmarks.measure import measure
from tests.support import COMMAND


def _seconds(*command: object) -> float:
    quiet = {"stdout": subprocess.DEVNULL, "check": True}
    return median(timeit.repeat(lambda: subprocess.run(list(map(str, command)), **quiet), number=1, repeat=7))


def main(folder: Path) -> None:
    measure("run", "type1", "--speed", "max", "--out", run := folder / "type1.h5")
    bare_s = _seconds(sys.executable, "-c", "pass")
    for arguments in (["--help"], ["evaluate", run], ["cycle", "--out", folder / "cycle.csv", "--force"]):
        seconds = _seconds(*COMMAND, *arguments)
        print(f"  cellctl {arguments[0]:9}{seconds:6.2f} s, {seconds / bare_s:.0f} times a bare Python")
