"""The plots of a report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.evaluation.battery import battery_power
from cellctl.evaluation.masses import Masses
from cellctl.evaluation.trace import read_trace
from cellctl.presentation.driving import named_coastdowns
from cellctl.presentation.sheet import Results
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.report.chart import BLUE, GREEN, INK, RED, Line, chart
from cellctl.runfile.run import Run

_MOST_CLOSE_UPS = 4
_CONTEXT_S = 8
_GASES = {
    "co2_g_s": ("CO2, g/s", 1),
    "co_g_s": ("CO, mg/s", 1000),
    "thc_g_s": ("THC, mg/s", 1000),
    "nox_g_s": ("NOx, mg/s", 1000),
}


def plots(run: Run, plan: Plan, results: Results) -> Iterator[str]:
    if results.get("electric"):
        yield from _depletion(run, plan)
    if driven := results.get("trace"):
        yield from _trace(read_trace(run, plan, plan.cycle, driven["start_s"]), driven["excursions"])
    else:
        yield chart("Roller speed in km/h over run time in s", [Line("", *run.signal("dyno", "speed_kmh"), BLUE)])
    if (load := results.get("road_load")) and load["runs"]:
        yield _coastdowns(load)
    if driven and (emissions := results.get("emissions")):
        phases = [phase | {"background": list(phase["background"].values())} for phase in emissions["phases"]]
        rates = Masses(run, plan).second_by_second(driven["start_s"], phases)
        for name, (title, scale) in _GASES.items():
            yield chart(f"{title}, over cycle time in s", [Line("", rates["time_s"], scale * rates[name], BLUE)], 150)


def _depletion(run: Run, plan: Plan) -> Iterator[str]:
    speed, power = run.signal("dyno", "speed_kmh"), battery_power(run, plan.vehicle).present()
    yield chart("Roller speed in km/h over run time in min", [Line("", speed.time_s / 60, speed.values, BLUE)])
    given_kwh = -np.cumsum(power.values * np.diff(power.time_s, prepend=power.time_s[:1])) / 3.6e6
    yield chart(
        "Energy from the battery in kWh over run time in min", [Line("", power.time_s / 60, given_kwh, BLUE)], 170
    )


def _trace(trace: Trace, excursions: list[dict[str, Any]]) -> Iterator[str]:
    spans_s = [(each["start_s"], each["start_s"] + each["duration_s"]) for each in excursions]
    lines = [Line("target", trace.time_s, trace.target_kmh, INK), Line("driven", trace.time_s, trace.driven_kmh, BLUE)]
    title = "Speed in km/h over cycle time in s" + ", with excursions in red" * bool(excursions)
    yield chart(title, lines, 250, trace.cycle.phases, spans_s)
    error = Line("", trace.time_s, trace.driven_kmh - trace.target_kmh, BLUE)
    yield chart("Driven less target speed, km/h", [error], 150, marked=spans_s)
    band = [Line("band", trace.time_s, trace.upper_kmh, GREEN), Line("", trace.time_s, trace.lower_kmh, GREEN)]
    for start_s, end_s in sorted(sorted(spans_s, key=lambda span: span[0] - span[1])[:_MOST_CLOSE_UPS]):
        near = slice(max(round((start_s - _CONTEXT_S) * RATE_HZ), 0), round((end_s + _CONTEXT_S) * RATE_HZ))
        close = [line._replace(x=line.x[near], y=line.y[near], width=1.4) for line in band + lines]
        yield chart(
            f"Excursion of {end_s - start_s:.1f} s at {start_s:.1f} s, km/h", close, 170, marked=[(start_s, end_s)]
        )


def _coastdowns(load: Results) -> str:
    speeds_kmh = np.array(load["reference_speeds_kmh"])
    lines = [
        Line(name, speeds_kmh, np.full(len(speeds_kmh), sign * load["tolerance_n"]), GREEN, 2)
        for name, sign in (("tolerance", 1), ("", -1))
    ]
    for name, run in named_coastdowns(load):
        if not run["rejected"]:
            verified = name == "Verification"
            lines.append(
                Line("verification" * verified, speeds_kmh, np.array(run["errors_n"]), RED if verified else BLUE, 1.4)
            )
    return chart("Each coastdown's force less the target in N, over speed in km/h", lines)
