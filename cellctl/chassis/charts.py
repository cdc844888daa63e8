"""Charts of the speed, for a report."""

import itertools
from collections.abc import Iterator

import numpy as np

from cellctl.chassis.judging.trace import read_trace
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Driving, JudgedExcursion
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.sdk import BLUE, GREEN, Chart, Line, Run
from cellctl.sdk.charts import INK

_MOST_CLOSE_UPS = 4
_MOST_CHANNELS = 24
_CONTEXT_S = 8


def speed_charts(run: Run, plan: ChassisPlan, driving: Driving | None) -> Iterator[Chart]:
    if driving:
        yield from _trace(read_trace(run, plan, plan.cycle, driving.start_s), driving.excursions)
    elif plan.cycle.is_a_trace:
        yield Chart("Roller speed in km/h over run time in s", [Line("", *run.signal("dyno", "speed_kmh"))])
    else:
        yield from itertools.islice(_channels(run), _MOST_CHANNELS)


def _channels(run: Run) -> Iterator[Chart]:
    """Those that change, with the speed first and the unrecognised ones last."""
    names = [(device, name) for device, units in run.channels.items() for name in units]
    for device, name in sorted(names, key=lambda each: (each != ("dyno", "speed_kmh"), each[0].startswith("log"))):
        signal, unit = run.signal(device, name), run.channels[device][name]
        if len(np.unique(signal.present().values)) > 1:
            yield Chart(f"{device}.{name}, {unit}, over run time in s", [Line("", *signal)], 170)


def _trace(trace: Trace, excursions: list[JudgedExcursion]) -> Iterator[Chart]:
    spans_s = [(each.start_s, each.start_s + each.duration_s) for each in excursions]
    lines = [Line("target", trace.time_s, trace.target_kmh, INK), Line("driven", trace.time_s, trace.driven_kmh, BLUE)]
    title = "Speed in km/h over cycle time in s"
    if excursions:
        title += ", with excursions in red"
    yield Chart(title, lines, 250, trace.cycle.phases, spans_s)
    error = Line("", trace.time_s, trace.driven_kmh - trace.target_kmh, BLUE)
    yield Chart("Driven less target speed, km/h", [error], 150, marked=spans_s)
    band = [Line("band", trace.time_s, trace.upper_kmh, GREEN), Line("", trace.time_s, trace.lower_kmh, GREEN)]
    for start_s, end_s in sorted(sorted(spans_s, key=lambda span: span[0] - span[1])[:_MOST_CLOSE_UPS]):
        near = slice(max(round((start_s - _CONTEXT_S) * RATE_HZ), 0), round((end_s + _CONTEXT_S) * RATE_HZ))
        close = [line._replace(x=line.x[near], y=line.y[near], width=1.4) for line in band + lines]
        yield Chart(
            f"Excursion of {end_s - start_s:.1f} s at {start_s:.1f} s, km/h", close, 170, marked=[(start_s, end_s)]
        )
