"""Import and evaluation of 1 to 10 WLTCs in a row, at 10 Hz with 20 columns; and files beyond the limits."""

import timeit
from pathlib import Path

import numpy as np

from benchmarks.measure import measure
from cellctl import evaluate
from cellctl.archive.importing import import_log
from cellctl.config.cycles import load_cycle
from cellctl.logs.read import read_log
from cellctl.tables import limits
from tests.support import plan_for


def _seconds(folder: Path, count: int) -> tuple[float, float]:
    wltc_kmh = load_cycle("wltc-3b", None, {}).speed_kmh
    target_kmh = np.append(np.tile(wltc_kmh[:-1], count), 0.0)
    cycle, log, out = folder / "cycle.csv", folder / "log.csv", folder / "run.h5"
    np.savetxt(cycle, np.c_[np.arange(len(target_kmh)), target_kmh], "%g", ",", header="time_s,speed_kmh", comments="")
    time_s = np.arange(18_000 * count + 1) / 10
    others = np.random.default_rng(0).normal(size=(len(time_s), 18))
    table = np.c_[time_s, np.interp(time_s, np.arange(len(target_kmh)), target_kmh), others]
    np.savetxt(log, table, "%.3f", ",", header="time_s,speed_kmh," + ",".join(f"x{n}" for n in range(18)), comments="")
    plan = plan_for(vehicle=None, cycle=str(cycle))
    steps = (lambda: import_log(read_log(log, None, {}), log, plan, out, None), lambda: evaluate(out))
    import_s, evaluate_s = (float(np.median(timeit.repeat(step, number=1, repeat=3))) for step in steps)
    return import_s, evaluate_s


def main(folder: Path) -> None:
    found = {count: _seconds(folder, count) for count in (1, 2, 5, 10)}
    for count, (import_s, evaluate_s) in found.items():
        ratios = f"import {import_s:.2f} s (×{import_s / found[1][0]:.1f}), evaluate {evaluate_s:.2f} s"
        print(f"  {count:2} WLTC: {ratios} (×{evaluate_s / found[1][1]:.1f})")
    (folder / "rows.csv").write_text("time_s,speed_kmh\n" + "1.0,2.0\n" * (2 * limits.MAX_ROWS))
    (folder / "columns.csv").write_text(("1," * 2 * limits.MAX_COLUMNS + "1\n") * 1000)
    with (folder / "bytes.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    for name in ("rows", "columns", "bytes"):
        run = measure("import", folder / f"{name}.csv")
        print(f"  too many {name}: status {run.status} after {run.wall_s:.2f} s, {max(run.memory_mb):.0f} MB")
