"""The charge-depleting test of a plug-in hybrid (§3.2.4)."""

import math
from collections.abc import Iterable
from itertools import combinations, pairwise

import numpy as np

from cellctl.chassis.history import Sustaining
from cellctl.chassis.judging.batteries import check_charged
from cellctl.chassis.judging.trace import Driven, check_indices, judge_trace
from cellctl.chassis.results import Driving
from cellctl.gas.judging.bags import Bags, readings
from cellctl.gas.judging.completeness import check_complete
from cellctl.gas.judging.final import consumption_l_100km, final_results
from cellctl.gas.judging.fuel import check_fuel, check_work_done, on_board_fuel
from cellctl.gas.judging.gases import check_gases
from cellctl.gas.judging.limits import against_limits
from cellctl.gas.judging.masses import Masses
from cellctl.gas.judging.particles import check_counter
from cellctl.gas.judging.signals import measured_gases
from cellctl.gas.results import CycleMasses, LimitEntry, PhaseMasses
from cellctl.procedures.electric_range.judge.recharge import recharged_wh
from cellctl.procedures.electric_range.judge.segments import (
    Meter,
    Segment,
    check_whole_test,
    clause,
    driven_spans_s,
    without_indices,
    worst_of,
)
from cellctl.procedures.electric_range.judge.weighting import all_electric_ranges, check_withheld, weighted_results
from cellctl.procedures.electric_range.plan import RangePlan
from cellctl.procedures.electric_range.results import Depleted, Depleting, DepletingCycle, DepletingPhase
from cellctl.regulation import electric
from cellctl.regulation.electric import Stretch
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import Check, Findings, Run, doubted, judged, listing, not_checked
from cellctl.wording import caveats_in_words

_SINGLE_IWR_PCT = (-3.0, 5.0)  # Annex 7 §7.4, from four cycles on


def judge_depleting(
    run: Run, plan: RangePlan, segments: list[Segment]
) -> tuple[Depleting, list[LimitEntry], list[Check]]:
    meter, masses, every = Meter(run, plan), Masses(run, plan), readings(run)
    demand_ws = energy_demand_ws(plan.cycle, plan.car.target_load, plan.car.test_mass_kg)
    cycles: list[DepletingCycle] = []
    traces: list[Driven] = []
    named, limits = [], []
    for segment, until_s in zip(segments, [*(each.start_s for each in segments[1:]), math.inf], strict=True):
        if not segment.whole or (cycles and cycles[-1].reec < electric.REEC_LIMIT):
            break
        traces.append(driven := judge_trace(run, plan, plan.cycle, segment.start_s))
        bags = Bags(plan, driven, every, until_s)
        phases = masses.phases(driven, bags)
        found = final_results(plan, phases)
        cycles.append(
            _cycle(
                plan, segment, driven.results, found.cycle, zip(phases, meter.phases(segment), strict=True), demand_ws
            )
        )
        own = [*without_indices(driven.checks), *bags.checks(run), *check_complete(plan, found, measured_gases(run))]
        own += check_gases(run, plan, masses, segment.start_s, phases)
        named.append((segment.name, [*own, check_work_done(run, plan, segment.start_s, phases)]))
        for entry in against_limits(plan, found.final, plan.limits):
            if entry.id != "pm_mg_km":  # §3.2.4.7. One filter over all cycles tells nothing of each
                entry.id = f"cycle_{len(cycles)}.{entry.id}"
                limits.append(entry)
    ended = _check_ended(cycles)
    checks = [ended, _check_soaks(segments), _check_not_charged(meter, segments, demand_ws)]
    checks += worst_of(named + _rate(plan, traces)) + check_whole_test(run, plan, segments)
    if ended.status != "pass":
        unknown = math.nan
        section = Depleting(
            cycles=cycles, range_km=unknown, usable_energy_wh=unknown, consumption_wh_km=unknown, notes=[]
        )
        return section, limits, checks
    section, more = _judge_depleted(run, plan, meter, segments[: len(cycles)], cycles)
    return section, limits, checks + more


def _cycle(
    plan: RangePlan,
    segment: Segment,
    driving: Driving,
    masses: CycleMasses,
    parts: Iterable[tuple[PhaseMasses, Stretch]],
    demand_ws: float,
) -> DepletingCycle:
    phases = [
        DepletingPhase(
            **dict(phase),
            energy_wh=stretch.energy_wh,
            fuel_l_100km=consumption_l_100km(plan.car, masses, phase.co2_g_km),
        )
        for phase, stretch in parts
    ]
    energy_wh = sum(phase.energy_wh for phase in phases)
    return DepletingCycle(
        **dict(masses),
        name=segment.name,
        start_s=segment.start_s,
        end_s=segment.end_s,
        iwr_pct=driving.iwr_pct,
        rmsse_kmh=driving.rmsse_kmh,
        energy_wh=energy_wh,
        reec=electric.relative_energy_change(energy_wh, demand_ws),
        phases=phases,
    )


def _judge_depleted(
    run: Run, plan: RangePlan, meter: Meter, segments: list[Segment], cycles: list[DepletingCycle]
) -> Findings[Depleted]:
    """The last cycle only confirms, and counts for no result."""
    counted, spans_s = cycles[:-1], driven_spans_s(segments)
    usable_wh = sum(cycle.energy_wh for cycle in counted)
    mains_wh, recharge_checks = recharged_wh(run, plan, cycles[-1].end_s, usable_wh)
    ranges, engine_check = all_electric_ranges(run, plan, meter, segments, cycles)
    sustaining = Sustaining.latest_in(run) or plan.known.sustaining
    section = weighted_results(plan, counted, mains_wh, sustaining, ranges)
    section.cycles = cycles
    return section, [
        engine_check,
        check_withheld(section.withheld),
        *check_charged(plan, usable_wh),
        check_fuel(plan, on_board_fuel(run, plan, spans_s, cycles)),
        *recharge_checks,
        _check_sustaining(sustaining),
        *check_counter(run, plan, _least_pn_per_km(plan, cycles), spans_s),
        not_checked("pm.weighing", clause("§4.1.3.3"), "Particulate mass is not measured in this test"),
    ]


def _least_pn_per_km(plan: RangePlan, cycles: list[DepletingCycle]) -> float:
    """Of the cycles in which the engine ran, so that a good one does not hide a counter that was dead in another."""
    total = sum(cycle.pn_per_km for cycle in cycles)
    burning = [cycle.pn_per_km for cycle in cycles if cycle.co2_g_km > plan.rules.cross_checks.electric_co2_g_km]
    return float(np.min([total, *burning]))


def _check_ended(cycles: list[DepletingCycle]) -> Check:
    reec = cycles[-1].reec if cycles else math.nan
    met = reec < electric.REEC_LIMIT
    message = f"Cycle {len(cycles) - 1} is the transition, and cycle {len(cycles)} confirms it with REEC {reec:.3f}"
    if not met:
        message = f"None of {len(cycles)} whole cycles had a REEC below {electric.REEC_LIMIT:g}, so there is no range"
    elif len(cycles) == 1:
        message = "The first cycle already sustained the charge, so there is no range. Was the battery charged?"
    elif any(math.isnan(cycle.reec) for cycle in cycles):
        met, message = False, "Battery data is missing, so the transition cycle is not known"
    elif sum(cycle.energy_wh for cycle in cycles[:-1]) <= 0:
        met, message = False, "The battery gained energy over the test, so there is no range"
    return judged(
        "range.complete", clause("§3.2.4.4, §3.2.4.5"), met and len(cycles) > 1, reec, electric.REEC_LIMIT, message
    )


def _check_soaks(segments: list[Segment]) -> Check:
    longest_s, most_s = max((b.start_s - a.end_s for a, b in pairwise(segments)), default=0.0), electric.MOST_SOAK_S
    message = f"The longest soak between cycles took {longest_s / 60:.1f} min; {most_s / 60:g} min is allowed"
    return judged("range.soaks", clause("§3.2.4.3.1"), longest_s <= most_s, longest_s, most_s, message)


def _check_not_charged(meter: Meter, segments: list[Segment], demand_ws: float) -> Check:
    """A gain that REEC would count as a balanced charge is taken for the instrument's offset."""
    gains_wh = [-meter.stretch(a.end_s, b.start_s).energy_wh for a, b in pairwise(segments)]
    gain_wh, most_wh = float(np.max([0.0, *gains_wh])), electric.REEC_LIMIT * demand_ws / 3600
    if math.isnan(gain_wh):
        return not_checked("range.no_charging", clause("§3.2.4.3.2"), "Battery data is missing in a soak", most_wh)
    message = f"The battery gained up to {gain_wh:.0f} Wh in a soak; over {most_wh:.0f} Wh counts as charging"
    return judged("range.no_charging", clause("§3.2.4.3.2"), gain_wh <= most_wh, gain_wh, most_wh, message)


def _check_sustaining(sustaining: Sustaining | None) -> Check:
    if sustaining is None:
        why = "EAER, R_CDA and the weighted results need a charge-sustaining run. Combine this run with one"
        return not_checked("range.sustaining", clause("§4.1.3, §4.4.4"), why)
    doubts, message = sustaining.doubts, f"Weighted with {sustaining.run}"
    message += "".join(f", {words}" for words in caveats_in_words(0, sustaining.exceeded_limits))
    message += f". That run has open cross-checks: {listing(doubts)}" if doubts else ""
    return doubted("range.sustaining", clause("§4.1.3, §4.4.4"), not doubts, None, None, message)


def _rate(plan: RangePlan, traces: list[Driven]) -> list[tuple[str, list[Check]]]:
    """Annex 7 §7.4: from four cycles on, the limits hold for the mean of any two."""
    rated = [(number, each.results.iwr_pct, each.results.rmsse_kmh) for number, each in enumerate(traces, 1)]
    if len(rated) < 4 or not plan.rules.indices:
        return [(f"Cycle {number}", check_indices(plan, iwr_pct, rmsse_kmh)) for number, iwr_pct, rmsse_kmh in rated]
    named = [
        (f"Cycles {a[0]} and {b[0]}", check_indices(plan, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2))
        for a, b in combinations(rated, 2)
    ]
    low_pct, high_pct = _SINGLE_IWR_PCT
    for number, iwr_pct, _ in rated:
        message = f"IWR {iwr_pct:+z.2f} %; {low_pct:+z.1f} to {high_pct:+z.1f} % is allowed in one cycle"
        check = judged(
            "trace.iwr_single", "GTR 15 Annex 7 §7.4", low_pct <= iwr_pct <= high_pct, iwr_pct, _SINGLE_IWR_PCT, message
        )
        named.append((f"Cycle {number}", [check]))
    return named
