"""Period error in real time, with all devices, the recorder and both displays, and the peers at the same time."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import Measured, both_displays, free_address, measure
from benchmarks.peer import PEERS, PERIOD_S
from cellctl import Run
from cellctl.config.files import SHIPPED

SIMULATED_CELL = (SHIPPED / "cells" / "simulated.toml").read_text()
_REPEATS = 3
_CYCLE = "time_s,speed_kmh\n0,0\n3,0\n15,40\n22,40\n33,0\n35,0\n"
_PEER_S = 38
_SETTLED_S = 5.0  # a peer's first seconds are left out, while the others still import
Row = tuple[float, ...]  # Hz, missed, drift in ms, and the median, 99th percentile and worst period error in ms


def row_of(time_s: np.ndarray, period_s: float) -> Row:
    """Drift is how far the last tenth of the samples lies off the grid that the first tenth is on."""
    steps_s, tenth = np.diff(time_s), max(len(time_s) // 100, 1)
    # The phase on the grid, over ten samples at a time, so that one late sample does not slip a whole period.
    turns = np.exp(2j * np.pi * time_s[: len(time_s) // 10 * 10] / period_s).reshape(-1, 10).mean(axis=1)
    off_ms = 1000 * period_s * np.unwrap(np.angle(turns)) / (2 * np.pi)
    drift_ms = np.median(off_ms[-tenth:]) - np.median(off_ms[:tenth])
    missed = max(round((time_s[-1] - time_s[0]) / period_s) - len(steps_s), 0)
    return 1 / period_s, missed, drift_ms, *np.percentile(1000 * np.abs(steps_s - period_s), (50, 99, 100))


def start_peer(name: str, seconds: float) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "benchmarks.peer", name, str(seconds + _SETTLED_S)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def peer_row(peer: subprocess.Popen[bytes]) -> Row:
    time_s = np.array(json.loads(peer.communicate()[0].splitlines()[-1]))
    return row_of(time_s[time_s > time_s[0] + _SETTLED_S], PERIOD_S)


def own_rows(run: Measured) -> dict[str, Row]:
    with Run(run.results["run_file"]) as file:
        return {
            name: row_of(file.signal(name, next(iter(file.channels[name]))).time_s, 1 / timing["rate_hz"])
            for name, timing in run.results["timing"].items()
        }


def print_rows(repeats: Sequence[dict[str, Row]]) -> None:
    """The missed samples are the sum over the repeats; all else is their median."""
    print(f"  {'':18}{'Hz':>5}{'missed':>8}{'drift':>8}{'median':>8}{'99th':>8}{'worst':>8}   (ms)")
    for name in repeats[0]:
        rate_hz, missed, *others = zip(*(rows[name] for rows in repeats), strict=True)
        print(f"  {name:18}{rate_hz[0]:5g}{sum(missed):8}" + "".join(f"{median(each):8.2f}" for each in others))


def compare(folder: Path, cell_text: str) -> None:
    (cycle := folder / "cycle.csv").write_text(_CYCLE)
    for raise_priority in ("true", "false"):
        (cell := folder / "cell.toml").write_text(f"raise_priority = {raise_priority}\n{cell_text}")
        repeats, runs = zip(*(_beside_the_peers(cell, cycle) for _ in range(_REPEATS)), strict=True)
        with Run(runs[0].results["run_file"]) as file:
            print(f"  with the cell at {'raised' if file.inputs['raised_priority'] else 'ordinary'} priority")
        print_rows(repeats)
        share_pct = median(100 * run.cpu_s / run.wall_s for run in runs)
        print(f"  the cell process, with its simulators, start-up and saving: {share_pct:.1f} % of a core")


def _beside_the_peers(cell: Path, cycle: Path) -> tuple[dict[str, Row], Measured]:
    with both_displays(address := free_address()):
        peers = {name: start_peer(name, _PEER_S) for name in PEERS}
        # The cell starts once the others have loaded, so that all are measured over the same seconds.
        time.sleep(_SETTLED_S)
        run = measure("run", "drive", "--cell", cell, "--cycle", cycle, "--listen", address, "--json")
    return {name: peer_row(peer) for name, peer in peers.items()} | own_rows(run), run


def main(folder: Path) -> None:
    compare(folder, SIMULATED_CELL)
