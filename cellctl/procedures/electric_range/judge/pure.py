"""The range and consumption of a pure electric vehicle (§3.4.4, §4.3.4, §4.4.2)."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

from cellctl.chassis.judging.batteries import check_charged
from cellctl.chassis.judging.trace import check_indices, judge_trace, read_trace
from cellctl.procedures.electric_range.judge import pure_checks
from cellctl.procedures.electric_range.judge.recharge import recharged_wh
from cellctl.procedures.electric_range.judge.segments import (
    Meter,
    Segment,
    check_whole_test,
    clause,
    rate_together,
    without_indices,
    worst_of,
)
from cellctl.procedures.electric_range.plan import RangePlan, range_method
from cellctl.procedures.electric_range.results import (
    DrivenSegment,
    PeriodRange,
    PhaseRange,
    PureElectric,
    RangeAndConsumption,
)
from cellctl.regulation import electric
from cellctl.regulation.electric import Stretch, joined, ratio
from cellctl.regulation.trace import RATE_HZ
from cellctl.sdk import Check, Findings, Run, judged

_CONSTANT_GAP_S = 1.0  # no trace is judged there


def judge_pure_electric(run: Run, plan: RangePlan, segments: list[Segment]) -> Findings[PureElectric]:
    method, meter = range_method(plan), Meter(run, plan)
    break_off_s, checks = pure_checks.break_off(run, plan, segments[-1], method)
    if not math.isnan(break_off_s):
        segments = [*segments[:-1], replace(segments[-1], end_s=break_off_s, whole=False)]
    # Slowing down from the constant speed belongs to that segment.
    ends_s = [after.start_s if each.role == "constant" else each.end_s for each, after in pairwise(segments)]
    driven = [
        meter.stretch(each.start_s, end_s, _CONSTANT_GAP_S if each.role == "constant" else None)
        for each, end_s in zip(segments, [*ends_s, segments[-1].end_s], strict=True)
    ]
    total = joined(driven)
    usable_wh = total.energy_wh if total.energy_wh > 0 and not math.isnan(break_off_s) else math.nan
    mains_wh, recharge_checks = recharged_wh(run, plan, segments[-1].end_s, usable_wh)
    periods = _periods(plan, meter, segments)
    figures = {name: _figures(found, usable_wh, mains_wh) for name, found in periods.items()}
    section = PureElectric(
        **dict(figures["cycle"]),
        method=method,
        distance_km=total.distance_km,
        usable_energy_wh=usable_wh,
        recharged_energy_wh=mains_wh,
        break_off_s=break_off_s,
        city=figures["city"],
        phases=[
            PhaseRange(name=phase.name, **dict(figures[f"phase {index}"]))
            for index, phase in enumerate(plan.cycle.phases)
        ],
        segments=list(map(_as_driven, segments, driven)),
        notes=[],
    )
    if section.count == 1:
        section.notes.append("Only one whole cycle was driven, so its consumption counts unweighted")
    checks += [_check_complete(section), *pure_checks.method(plan, method, section.range_km)]
    checks += pure_checks.breaks(run, segments, driven, method)
    checks += pure_checks.constant_segments(run, plan, segments, driven) if method == "shortened" else []
    checks += (
        _check_driving(run, plan, segments) + check_whole_test(run, plan, segments) + check_charged(plan, usable_wh)
    )
    return section, checks + recharge_checks


def _periods(plan: RangePlan, meter: Meter, segments: list[Segment]) -> dict[str, list[Stretch]]:
    """Every whole cycle, city cycle and phase, in the order driven."""
    count = len(plan.cycle.phases)
    driven = [meter.phases(each) for each in segments if each.role != "constant"]
    return {
        "cycle": [joined(phases) for phases in driven if len(phases) == count],
        "city": [joined(phases[: electric.CITY_PHASES]) for phases in driven if len(phases) >= electric.CITY_PHASES],
        **{f"phase {index}": [phases[index] for phases in driven if len(phases) > index] for index in range(count)},
    }


def _figures(periods: list[Stretch], usable_wh: float, mains_wh: float) -> PeriodRange:
    battery_wh_km = electric.weighted_consumption_wh_km(periods, usable_wh)
    battery_wh_km = battery_wh_km if battery_wh_km > 0 else math.nan
    range_km = ratio(usable_wh, battery_wh_km)
    found = RangeAndConsumption(range_km=range_km, consumption_wh_km=ratio(mains_wh, range_km))
    return PeriodRange(**dict(found), dc_consumption_wh_km=battery_wh_km, count=len(periods), final=found.rounded())


def _as_driven(segment: Segment, stretch: Stretch) -> DrivenSegment:
    return DrivenSegment(
        name=segment.name,
        role=segment.role,
        start_s=segment.start_s,
        end_s=segment.end_s,
        whole=segment.whole,
        distance_km=stretch.distance_km,
        energy_wh=stretch.energy_wh,
    )


def _check_complete(section: PureElectric) -> Check:
    message = f"The range rests on {section.count} whole cycles"
    if math.isnan(section.break_off_s):
        message = "The test ended before the break-off, so there is no range"
    elif not section.count:
        message = f"No whole cycle was driven, so the cycle has no range. The vehicle went {section.distance_km:.1f} km"
    elif math.isnan(section.range_km):
        message = "Speed or battery data is missing, or the battery gave nothing, so there is no range"
    return judged("range.complete", clause("§4.4.2"), section.range_km > 0, section.count, 1, message)


def _check_driving(run: Run, plan: RangePlan, segments: list[Segment]) -> list[Check]:
    """The band holds over every whole phase. The phase of the break-off is where the vehicle gives out."""
    dynamic, named = [each for each in segments if each.role != "constant"], []
    for each in dynamic:
        if whole := sum(each.start_s + phase.end_s <= each.end_s + 1e-6 for phase in each.cycle.phases):
            named.append(
                (each.name, without_indices(judge_trace(run, plan, each.cycle.part(0, whole), each.start_s).checks))
            )
    # Annex 7 §7.4: a dynamic segment is rated as one, and so is the last cycle with the one before.
    groups = [list(group) for _, group in groupby(dynamic, key=lambda each: each.name)]
    if len(groups) > 1 and not groups[-1][0].whole:
        groups[-2:] = [groups[-2] + groups[-1]]
    for group in groups:
        lengths_s = [each.end_s - each.start_s - (0 if each.whole else electric.BREAK_OFF_S) for each in group]
        traces = [read_trace(run, plan, each.cycle, each.start_s) for each in group]
        rated = rate_together([(trace, max(round(s * RATE_HZ), 1)) for trace, s in zip(traces, lengths_s, strict=True)])
        named.append((group[0].name, check_indices(plan, rated.iwr_pct, rated.rmsse_kmh)))
    return worst_of(named)
