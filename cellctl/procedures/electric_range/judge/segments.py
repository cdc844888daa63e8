"""The segments of a range test as they were driven, and the checks on how they were driven."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from cellctl.chassis.events import CycleEnd, CycleStart
from cellctl.chassis.judging.batteries import check_batteries
from cellctl.chassis.judging.battery import battery_power, check_battery_rate, energy_wh
from cellctl.chassis.judging.conditions import check_conditions
from cellctl.chassis.judging.dyno import check_dynamometer
from cellctl.chassis.judging.vehicle_state import check_calibrations, check_cycle, check_start
from cellctl.procedures.electric_range.plan import RangePlan, cycle_of
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.electric import Stretch
from cellctl.regulation.indices import Indices, indices
from cellctl.regulation.trace import Trace
from cellctl.sdk import Check, Run

_WORST_FIRST = ("fail", "not_checked", "pass")


def clause(paragraphs: str) -> str:
    return f"GTR 15 Annex 8 {paragraphs}"


@dataclass
class Segment:
    name: str
    role: str
    cycle: Cycle
    start_s: float
    end_s: float
    whole: bool


def segments_of(run: Run, plan: RangePlan) -> list[Segment]:
    found = []
    stops = run.events_of("aborted")[:1] or run.events[-1:]
    for start, end in zip_longest(CycleStart.all_in(run), CycleEnd.all_in(run)):
        cycle, whole = cycle_of(plan, start.role), end is not None and not end.cut
        end_s = start.start_s + cycle.duration_s if whole else (end or stops[0]).time_s
        found.append(Segment(start.segment, start.role, cycle, start.start_s, end_s, whole))
    return found


class Meter:
    """Distance and battery energy over any period of a run. Either is NaN across a gap."""

    def __init__(self, run: Run, plan: RangePlan) -> None:
        self._speed, self._power = run.signal("dyno", "speed_kmh"), battery_power(run, plan.car)
        self._max_gap_s = max(plan.rules.sampling.max_gap_s, plan.rules.cross_checks.open_gap_s + 0.001)

    def stretch(self, start_s: float, end_s: float, max_gap_s: float | None = None) -> Stretch:
        distance_km = self._speed.integral(start_s, end_s, max_gap_s or self._max_gap_s) / 3600
        return Stretch(distance_km, -energy_wh(self._power, start_s, end_s))

    def phases(self, segment: Segment) -> list[Stretch]:
        """Those that were driven to their end."""
        spans_s = ((segment.start_s + each.start_s, segment.start_s + each.end_s) for each in segment.cycle.phases)
        return [self.stretch(start_s, end_s) for start_s, end_s in spans_s if end_s <= segment.end_s + 1e-6]


def worst_of(named: Iterable[tuple[str, Sequence[Check]]]) -> list[Check]:
    """One check for each id over all segments: its first worst, under that segment's name."""
    by_id: dict[str, list[tuple[str, Check]]] = {}
    for name, checks in named:
        for check in checks:
            by_id.setdefault(check.id, []).append((name, check))
    merged = []
    for found in by_id.values():
        name, check = min(found, key=lambda pair: _WORST_FIRST.index(pair[1].status))
        alike = sum(other.status == check.status for _, other in found) - 1
        more = f" (and {alike} more {'pass' if check.status == 'pass' else 'like it'})" if alike else ""
        merged.append(replace(check, message=f"{name}: {check.message}{more}"))
    return merged


def rate_together(traces: Sequence[tuple[Trace, int]]) -> Indices:
    """Of several traces as one, each up to a number of samples (Annex 7 §7.4)."""
    target_kmh = np.concatenate([trace.target_kmh[:samples] for trace, samples in traces])
    driven_kmh = np.concatenate([trace.rated_kmh()[:samples] for trace, samples in traces])
    return indices(target_kmh, driven_kmh) if np.isfinite(driven_kmh).all() else Indices(*[math.nan] * 6)


def without_indices(checks: list[Check]) -> list[Check]:
    return [check for check in checks if check.id not in ("trace.iwr", "trace.rmsse")]


def check_whole_test(run: Run, plan: RangePlan, segments: Sequence[Segment]) -> list[Check]:
    start_s, end_s = segments[0].start_s, segments[-1].end_s
    return [
        *check_conditions(run, plan.rules, driven_spans_s(segments)),
        *check_dynamometer(run, plan, start_s, end_s),
        check_battery_rate(run, plan, start_s, end_s),
        *check_batteries(run, plan, start_s, end_s),
        *check_cycle(run, plan),
        *check_start(run, plan, start_s),
        check_calibrations(plan),
    ]


def driven_spans_s(segments: Sequence[Segment]) -> list[tuple[float, float]]:
    """Segments that follow one another without a stop are one span."""
    spans_s: list[tuple[float, float]] = []
    for each in segments:
        start_s = spans_s.pop()[0] if spans_s and each.start_s - spans_s[-1][1] < 1 else each.start_s
        spans_s.append((start_s, each.end_s))
    return spans_s
