"""Each coastdown against the target, and the coefficients as they converge."""

from collections.abc import Iterator

import numpy as np

from cellctl.chassis.charts import speed_charts
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.sheets import coefficients
from cellctl.procedures.coastdown.results import CoastdownResults, Coastdowns, OneCoastdown
from cellctl.regulation.coastdown import gate_forces_n
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import BLUE, GREEN, RED, Chart, Line, Plot, Run, Series, Sheet, figure, quantities


def road_load_sheet(load: Coastdowns) -> Sheet:
    rows, series = [("Target", *coefficients(load.target), "")], []
    for name, run in _named(load):
        error = "rejected"
        if run.errors_n and not run.rejected:
            error = quantities(OneCoastdown)["errors_n"].text(max(run.errors_n, key=abs))
            series.append(Series(len(rows), load.reference_speeds_kmh, run.errors_n))
        rows.append((name, *coefficients(run.set), error))
    rows.append(("Setting", *coefficients(load.set), ""))
    headings = ("", "A, N", "B, N/(km/h)", "C, N/(km/h)²", OneCoastdown.heading("errors_n"))
    plot = Plot("Speed, km/h", "Force − target, N", series, band=(-load.tolerance_n, load.tolerance_n))
    return Sheet("Dynamometer setting", headings, rows, tab="Coastdowns", plot=plot)


def coastdown_sheets(results: CoastdownResults, plan: ChassisPlan) -> Iterator[Sheet]:
    load = results.road_load
    yield road_load_sheet(load)
    masses = [("Inertia set, kg", load.text("inertia_kg")), ("Effective mass, kg", load.text("effective_mass_kg"))]
    yield Sheet("Method and masses", ("", "Value"), [("Method", load.method), *masses], in_summary=False)
    speeds_kmh = np.array(load.reference_speeds_kmh)
    forces_n = [(name + " (rejected)" if run.rejected else name, np.array(run.forces_n)) for name, run in _named(load)]
    # A gate's time and its force each follow from the other by the same formula.
    times_s = [(name, gate_forces_n(load.effective_mass_kg, each)) for name, each in forces_n]
    forces_n.insert(0, ("Target", RoadLoad(*load.target).force_n(speeds_kmh)))
    for title, lines, spec in (("Coastdown times, s", times_s, ".2f"), ("Forces, N", forces_n, ".1f")):
        rows = [(name, *(figure(value, spec) for value in values)) for name, values in lines if len(values)]
        yield Sheet(title, ("km/h", *(f"{each:g}" for each in speeds_kmh)), rows, in_summary=False)


def coastdown_charts(run: Run, plan: ChassisPlan, results: CoastdownResults) -> Iterator[Chart]:
    yield from speed_charts(run, plan, None)
    load = results.road_load
    speeds_kmh = np.array(load.reference_speeds_kmh)
    tolerance_n = np.full(len(speeds_kmh), load.tolerance_n)
    lines = [Line("tolerance", speeds_kmh, tolerance_n, GREEN, 2), Line("", speeds_kmh, -tolerance_n, GREEN, 2)]
    for name, colour, runs in (("", BLUE, load.runs), ("verification", RED, load.verification)):
        lines += [Line(name, speeds_kmh, np.array(each.errors_n), colour, 1.4) for each in runs if not each.rejected]
    if load.runs:
        yield Chart("Each coastdown's force less the target in N, over speed in km/h", lines)


def _named(load: Coastdowns) -> list[tuple[str, OneCoastdown]]:
    named = [(f"Run {number}", run) for number, run in enumerate(load.runs, 1)]
    return named + [("Verification", run) for run in load.verification]
