"""Judges a Type 1 emission test."""

import math
from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.bags import Bags, readings
from cellctl.evaluation.battery import battery_power, check_battery_rate, energy_wh
from cellctl.evaluation.checks import Check, Findings, judged, not_checked
from cellctl.evaluation.diagnostics import diagnostics
from cellctl.evaluation.drive import judge_measured_cycle
from cellctl.evaluation.dyno import dynamometer_section
from cellctl.evaluation.final import (
    Correction,
    against_limits,
    battery_correction,
    final_results,
    limit_entry,
)
from cellctl.evaluation.leaks import check_fuel, check_work_done, on_board_fuel
from cellctl.evaluation.masses import PER_KM, Masses, Period, combined
from cellctl.evaluation.particulates import check_counter, judge_filter
from cellctl.evaluation.trace import Driven
from cellctl.evaluation.vehicle_state import check_calibrations, check_cycle, check_start
from cellctl.regulation.indices import indices
from cellctl.regulation.trace import RATE_HZ
from cellctl.runfile.run import Run


def judge_type1(run: Run, plan: Plan) -> Findings:
    driven, checks = judge_measured_cycle(run, plan)
    scans, obd_checks = diagnostics(run, plan)
    sections: dict[str, Any] = {
        "trace": driven and driven.results,
        "dynamometer": dynamometer_section(run, plan),
        "obd": scans,
    }
    if driven is None or not run.events_of("cycle_end"):
        return sections | {"emissions": None, "limits": []}, checks + obd_checks
    rules, car, span_s = plan.type1, plan.car, (driven.start_s, driven.end_s)
    bags, masses = Bags(plan, driven, readings(run)), Masses(run, plan)
    phases = masses.phases(driven, bags)
    if rules.battery_balance:
        power_w = battery_power(run, car.battery.nominal_voltages_v if car.powertrain == "ice" else None)
        for phase in phases:
            phase["battery_change_wh"] = energy_wh(
                power_w, driven.start_s + phase["start_s"], driven.start_s + phase["end_s"]
            )
        checks.append(check_battery_rate(run, plan, *span_s))
    cycle, correction = combined(phases), battery_correction(car, run.latest_amendment("k_co2"))
    filtered, filter_checks = judge_filter(run, plan, driven.start_s, phases)
    emissions = {
        "phases": phases,
        **final_results(plan, phases, filtered["pm_mg_km"], correction, False),
    }
    emissions |= {
        "particulates": filtered,
        "analysers": bags.drifts(),
        "second_by_second": masses.against_bags(driven.start_s, phases),
        "on_board_fuel": on_board_fuel(run, plan, [span_s], [cycle]),
    }
    limits = against_limits(plan, emissions["final"], rules.limits)
    if rules.three_phase_limits and len(phases) >= 3:
        emissions["three_phase"], more = _after_three_phases(plan, driven, phases[:3], correction)
        limits += more
    checks += [*check_cycle(run, plan), *check_start(run, plan, driven.start_s), check_calibrations(plan)]
    checks += [*bags.checks(run), *check_counter(run, plan, cycle["pn_per_km"]), *filter_checks, *obd_checks]
    checks += [*check_complete(plan, emissions), *check_work_done(plan, phases), check_fuel(emissions["on_board_fuel"])]
    return sections | {"emissions": emissions, "limits": limits}, checks


def _after_three_phases(
    plan: Plan, driven: Driven, phases: list[Period], correction: Correction
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """R154 applies Table A7/1 a second time. One filter over four phases gives no PM for three."""
    limits, trace = plan.type1.three_phase_limits, driven.trace
    assert limits is not None
    found = final_results(plan, phases, math.nan, correction, three_phase=True)
    until = round(phases[-1]["end_s"] * RATE_HZ) + 1
    rated = indices(trace.target_kmh[:until], trace.rated_kmh()[:until])
    entries = against_limits(plan, found["final"], limits)
    if limits.rmsse_below_kmh:
        entries.append(limit_entry("rmsse_kmh", rated.rmsse_kmh, limits.rmsse_below_kmh, limits.clause, strictly=True))
    found |= {"iwr_pct": rated.iwr_pct, "rmsse_kmh": rated.rmsse_kmh}
    return found, [entry | {"id": f"three_phase.{entry['id']}"} for entry in entries]


def check_complete(plan: Plan, emissions: dict[str, Any]) -> list[Check]:
    clause, car, cycle = plan.type1.clauses.results, plan.car, emissions["cycle"]
    uncorrected = math.isnan(emissions["final"]["co2_g_km"])
    # Such runs are what K_CO2 is found from, so they have to be valid without it.
    awaits_coefficient = uncorrected and car.powertrain != "ice" and emissions.get("battery", {}).get("needed")
    lacking = [key.removesuffix("_g_km").upper() for key in PER_KM if key.endswith("_g_km") and math.isnan(cycle[key])]
    lacking = lacking or ["corrected CO2"] * (uncorrected and not awaits_coefficient)
    message = f"Data is missing for {', '.join(lacking)}" if lacking else "Every gas has a result in every phase"
    checks = [judged("emissions.complete", clause, not lacking, len(lacking), 0, message)]
    if awaits_coefficient:
        why = "The battery gave so much that CO2 must be corrected. Give factors.k_co2, or see cellctl kco2 --help"
        checks.append(not_checked("battery.correction", "GTR 15 Annex 8 Appendix 2 §1.1.3", why))
    if car.fuel_density_kg_l is None and not car.reference_fuel.is_gas:
        why = f"The vehicle file has no fuel_density_kg_l, so fuel consumption assumes {car.density_kg_l:g} kg/l"
        checks.append(not_checked("fuel.density", "GTR 15 Annex 7 §6.1", why))
    return checks
