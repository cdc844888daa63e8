"""The charge-depleting test of a plug-in hybrid (§3.2.4)."""

import math
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.evaluation.bags import Bags, readings
from cellctl.evaluation.checks import Check, Findings, doubted, judged, listing, not_checked
from cellctl.evaluation.cross.batteries import check_charged
from cellctl.evaluation.cross.fuel import check_fuel, check_work_done, on_board_fuel
from cellctl.evaluation.cross.gases import check_gases
from cellctl.evaluation.electric.recharge import recharged_wh
from cellctl.evaluation.electric.segments import (
    Meter,
    Segment,
    check_whole_test,
    clause,
    driven_spans_s,
    without_indices,
    worst_of,
)
from cellctl.evaluation.electric.weighting import all_electric_ranges, check_withheld, weighted_results
from cellctl.evaluation.final import against_limits, consumption_l_100km, final_results
from cellctl.evaluation.masses import Masses, Period
from cellctl.evaluation.particles import check_counter
from cellctl.evaluation.trace import Driven, check_indices, judge_trace
from cellctl.evaluation.type1 import check_complete
from cellctl.presentation.headline import in_words
from cellctl.regulation import electric
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.runfile.run import Run

_SINGLE_IWR_PCT = (-3.0, 5.0)  # Annex 7 §7.4, from four cycles on


def judge_depleting(run: Run, plan: Plan, segments: list[Segment]) -> Findings:
    car, meter, masses, every = plan.car, Meter(run, plan), Masses(run, plan), readings(run)
    demand_ws = energy_demand_ws(plan.cycle, car.target_load, car.test_mass_kg)
    cycles: list[Period] = []
    traces: list[Driven] = []
    named, limits = [], []
    for segment, until_s in zip(segments, [*(each.start_s for each in segments[1:]), math.inf], strict=True):
        if not segment.whole or (cycles and cycles[-1]["reec"] < electric.REEC_LIMIT):
            break
        traces.append(driven := judge_trace(run, plan, plan.cycle, segment.start_s))
        bags = Bags(plan, driven, every, until_s)
        phases = masses.phases(driven, bags)
        found = final_results(plan, phases)
        cycle = found["cycle"] | {"name": segment.name, "start_s": segment.start_s, "end_s": segment.end_s}
        for phase, stretch in zip(phases, meter.phases(segment), strict=True):
            phase |= {
                "energy_wh": stretch.energy_wh,
                "fuel_l_100km": consumption_l_100km(car, cycle, phase["co2_g_km"]),
            }
        energy_wh = sum(phase["energy_wh"] for phase in phases)
        cycle |= {key: driven.results[key] for key in ("iwr_pct", "rmsse_kmh")}
        cycles.append(
            cycle
            | {"energy_wh": energy_wh, "reec": electric.relative_energy_change(energy_wh, demand_ws), "phases": phases}
        )
        own = [*without_indices(driven.checks), *bags.checks(run), *check_complete(plan, found)]
        own += check_gases(run, plan, masses, segment.start_s, phases)
        named.append((segment.name, [*own, check_work_done(run, plan, segment.start_s, phases)]))
        # §3.2.4.7. One filter over all cycles tells nothing of each.
        entries = (entry for entry in against_limits(plan, found["final"], plan.limits) if entry["id"] != "pm_mg_km")
        limits += [entry | {"id": f"cycle_{len(cycles)}.{entry['id']}"} for entry in entries]
    ended = _check_ended(cycles)
    section: dict[str, Any] = {"method": "depleting", "cycles": cycles, "notes": []}
    section |= dict.fromkeys(("range_km", "usable_energy_wh", "consumption_wh_km"))
    checks = [
        ended,
        _check_soaks(segments),
        _check_not_charged(meter, segments, demand_ws),
        *worst_of(named + _rate(plan, traces)),
    ]
    checks += check_whole_test(run, plan, segments)
    if ended.status == "pass":
        counted = cycles[:-1]
        usable_wh, spans_s = sum(cycle["energy_wh"] for cycle in counted), driven_spans_s(segments[: len(cycles)])
        mains_wh, more = recharged_wh(run, plan, cycles[-1]["end_s"], usable_wh)
        ranges, engine_check = all_electric_ranges(run, plan, meter, segments[: len(cycles)], cycles)
        sustaining = run.latest_amendment("sustaining") or (
            plan.known.sustaining and plan.known.sustaining.model_dump()
        )
        section |= weighted_results(plan, counted, mains_wh, sustaining or None, ranges)
        checks += [
            engine_check,
            check_withheld(section),
            *check_charged(plan, usable_wh),
            check_fuel(plan, on_board_fuel(run, plan, spans_s, cycles)),
            *more,
            _check_sustaining(sustaining or None),
            *check_counter(run, plan, _least_pn_per_km(plan, cycles), spans_s),
        ]
        checks.append(not_checked("pm.weighing", clause("§4.1.3.3"), "Particulate mass is not measured in this test"))
    return {"electric": section, "limits": limits}, checks


def _least_pn_per_km(plan: Plan, cycles: list[Period]) -> float:
    """Of the cycles in which the engine ran, so that a good one does not hide a counter that was dead in another."""
    total = sum(cycle["pn_per_km"] for cycle in cycles)
    burning = [cycle["pn_per_km"] for cycle in cycles if cycle["co2_g_km"] > plan.rules.cross_checks.electric_co2_g_km]
    return float(np.min([total, *burning]))


def _check_ended(cycles: list[Period]) -> Check:
    reec = cycles[-1]["reec"] if cycles else math.nan
    met = reec < electric.REEC_LIMIT
    message = f"Cycle {len(cycles) - 1} is the transition, and cycle {len(cycles)} confirms it with REEC {reec:.3f}"
    if not met:
        message = f"None of {len(cycles)} whole cycles had a REEC below {electric.REEC_LIMIT:g}, so there is no range"
    elif len(cycles) == 1:
        message = "The first cycle already sustained the charge, so there is no range. Was the battery charged?"
    elif any(math.isnan(cycle["reec"]) for cycle in cycles):
        met, message = False, "Battery data is missing, so the transition cycle is not known"
    elif sum(cycle["energy_wh"] for cycle in cycles[:-1]) <= 0:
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


def _check_sustaining(sustaining: dict[str, Any] | None) -> Check:
    if sustaining is None:
        why = "EAER, R_CDA and the weighted results need a charge-sustaining run. Name it with cellctl combine"
        return not_checked("range.sustaining", clause("§4.1.3, §4.4.4"), why)
    doubts, message = sustaining.get("doubts", []), f"Weighted with {sustaining['run']}"
    message += "".join(f", {words}" for words in in_words(0, sustaining.get("exceeded_limits", [])))
    message += f". That run has open cross-checks: {listing(doubts)}" if doubts else ""
    return doubted("range.sustaining", clause("§4.1.3, §4.4.4"), not doubts, None, None, message)


def _rate(plan: Plan, traces: list[Driven]) -> list[tuple[str, list[Check]]]:
    """Annex 7 §7.4: from four cycles on, the limits hold for the mean of any two."""
    rated = [(number, each.results["iwr_pct"], each.results["rmsse_kmh"]) for number, each in enumerate(traces, 1)]
    if len(rated) < 4 or not plan.rules.indices:
        return [(f"Cycle {number}", check_indices(plan, iwr_pct, rmsse_kmh)) for number, iwr_pct, rmsse_kmh in rated]
    named = [
        (f"Cycles {a[0]} and {b[0]}", check_indices(plan, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2))
        for a, b in combinations(rated, 2)
    ]
    low_pct, high_pct = _SINGLE_IWR_PCT
    for number, iwr_pct, _ in rated:
        message = f"IWR {iwr_pct:+.2f} %; {low_pct:+.1f} to {high_pct:+.1f} % is allowed in one cycle"
        check = judged(
            "trace.iwr_single", "GTR 15 Annex 7 §7.4", low_pct <= iwr_pct <= high_pct, iwr_pct, _SINGLE_IWR_PCT, message
        )
        named.append((f"Cycle {number}", [check]))
    return named
