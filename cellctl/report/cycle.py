"""A cycle as a table and as a drawing."""

import csv
from pathlib import Path

import numpy as np

from cellctl.regulation.cycle import Cycle
from cellctl.report.chart import chart, stacked
from cellctl.sdk.charts import BLUE, INK, Line
from cellctl.tables.cells import as_text


def write_table(cycle: Cycle, path: Path) -> None:
    """`clutch` is 1 while the pedal is pressed."""
    times_s = cycle.time_s.tolist()
    columns = {
        "time_s": [f"{time_s:.10g}" for time_s in times_s],
        "speed_kmh": [round(speed_kmh, 6) for speed_kmh in cycle.speed_kmh.tolist()],
        "phase": [as_text(cycle.phase_at(time_s).name) for time_s in times_s],
    }
    if cycle.gear is not None and cycle.clutch_pressed is not None:
        columns |= {"gear": cycle.gear.tolist(), "clutch": cycle.clutch_pressed.astype(int).tolist()}
    if cycle.grade_pct is not None:
        columns["grade_pct"] = [round(grade_pct, 6) for grade_pct in cycle.grade_pct.tolist()]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])


def drawing(cycle: Cycle) -> str:
    speed = Line("", cycle.time_s, cycle.speed_kmh, BLUE, 1.2)
    charts = [(chart(f"{cycle.name}: speed in km/h over time in s", [speed], 300, cycle.phases), 300)]
    if cycle.gear is not None:
        steps = Line("", np.repeat(cycle.time_s, 2)[1:], np.repeat(cycle.gear, 2)[:-1].astype(float), INK)
        charts.append((chart("Gear", [steps], 160), 160))
    if cycle.grade_pct is not None:
        charts.append((chart("Gradient, %", [Line("", cycle.time_s, cycle.grade_pct, INK)], 160), 160))
    return stacked(charts)
