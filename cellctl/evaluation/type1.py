"""Judges a Type 1 emission test."""

import math
from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.bags import Bags, readings
from cellctl.evaluation.battery import battery_power, check_battery_rate, energy_wh
from cellctl.evaluation.checks import OWN, Check, Findings, doubted, judged, listing, not_checked
from cellctl.evaluation.cross.batteries import check_batteries, check_sustained
from cellctl.evaluation.cross.fuel import check_fuel, check_work_done, on_board_fuel
from cellctl.evaluation.cross.gases import check_gases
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
from cellctl.evaluation.masses import PER_KM, Masses, Period, combined
from cellctl.evaluation.particles import check_counter
from cellctl.evaluation.particulates import judge_filter
from cellctl.evaluation.trace import Driven
from cellctl.evaluation.vehicle_state import check_calibrations, check_cycle, check_start
from cellctl.regulation.indices import indices
from cellctl.regulation.trace import RATE_HZ
from cellctl.regulation.wltc import energy_demand_ws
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
    power_w = battery_power(run, car)
    if rules.battery_balance:
        for phase in phases:
            phase["battery_change_wh"] = energy_wh(
                power_w, driven.start_s + phase["start_s"], driven.start_s + phase["end_s"]
            )
        checks.append(check_battery_rate(run, plan, *span_s))
    if rules.battery_balance or car.powertrain != "ice":
        checks += check_batteries(run, plan, *span_s)
    if car.powertrain != "ice":
        demand_wh = energy_demand_ws(plan.cycle, car.target_load, car.test_mass_kg) / 3600
        checks.append(check_sustained(plan, energy_wh(power_w, *span_s), demand_wh))
    cycle, correction = combined(phases), battery_correction(car, run.latest_amendment("k_co2"))
    filtered, filter_checks = judge_filter(run, plan, driven.start_s, phases)
    emissions = {
        "phases": phases,
        **final_results(plan, phases, filtered["pm_mg_km"], correction),
        "particulates": filtered,
        "analysers": bags.drifts(),
        "second_by_second": masses.against_bags(driven.start_s, phases),
        "on_board_fuel": on_board_fuel(run, plan, [span_s], [cycle]),
    }
    limits = [] if plan.three_phases_only else against_limits(plan, emissions["final"], rules.limits)
    if rules.three_phase_limits and len(phases) >= 3:
        pm_mg_km = filtered["pm_mg_km"] if len(phases) == 3 else math.nan  # one filter over four gives none for three
        emissions["three_phase"], more = _after_three_phases(plan, driven, phases[:3], pm_mg_km, correction)
        limits += more
    checks += [*check_cycle(run, plan), *check_start(run, plan, driven.start_s), check_calibrations(plan)]
    checks += [*bags.checks(run), *check_gases(run, plan, masses, driven.start_s, phases)]
    checks += [*check_counter(run, plan, cycle["pn_per_km"], [span_s]), *filter_checks, *obd_checks]
    checks += [*check_complete(plan, emissions), *_check_correction(plan, emissions, run.latest_amendment("k_co2"))]
    checks += [check_work_done(run, plan, driven.start_s, phases), check_fuel(plan, emissions["on_board_fuel"])]
    return sections | {"emissions": emissions, "limits": limits}, checks


def _after_three_phases(
    plan: Plan, driven: Driven, phases: list[Period], pm_mg_km: float, correction: Correction
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """R154 applies Table A7/1 a second time."""
    limits, trace = plan.type1.three_phase_limits, driven.trace
    assert limits is not None
    found = final_results(plan, phases, pm_mg_km, correction, three_phase=True)
    until = round(phases[-1]["end_s"] * RATE_HZ) + 1
    rated = indices(trace.target_kmh[:until], trace.rated_kmh()[:until])
    entries = against_limits(plan, found["final"], limits)
    if limits.rmsse_below_kmh:
        entries.append(limit_entry("rmsse_kmh", rated.rmsse_kmh, limits.rmsse_below_kmh, limits.clause, strictly=True))
    found |= {"iwr_pct": rated.iwr_pct, "rmsse_kmh": rated.rmsse_kmh}
    return found, [entry | {"id": f"three_phase.{entry['id']}"} for entry in entries]


def check_complete(plan: Plan, emissions: dict[str, Any]) -> list[Check]:
    car, cycle, withheld = plan.car, emissions["cycle"], emissions["withheld"]
    lacking = [key.removesuffix("_g_km").upper() for key in PER_KM if key.endswith("_g_km") and math.isnan(cycle[key])]
    explained = lacking or "co2" in withheld or _awaits_coefficient(plan, emissions)
    if math.isnan(emissions["final"]["co2_g_km"]) and not explained:
        lacking = ["corrected CO2"]
    message = f"Data is missing for {', '.join(lacking)}" if lacking else "Every gas has a result in every phase"
    message += ", because the CVS gave no volume" if math.isnan(cycle["vmix_l"]) else ""
    named = [
        f"{name.upper()} at {value:.3g} {'per km' if name == 'pn' else 'g/km'}" for name, value in withheld.items()
    ]
    impossible = f"No result is given for what cannot be: {listing(named)}"
    stated = car.fuel_density_kg_l is not None or car.reference_fuel.is_gas
    density = f"Fuel consumption takes a density of {car.density_kg_l:g}"
    if not stated:
        density = f"The vehicle file has no fuel_density_kg_l, so fuel consumption assumes {car.density_kg_l:g} kg/l"
    return [
        judged("emissions.complete", plan.type1.clauses.results, not lacking, len(lacking), 0, message),
        doubted(
            "emissions.possible",
            OWN,
            not withheld,
            len(withheld),
            0,
            impossible if withheld else "Every result is possible",
        ),
        doubted("fuel.density", "GTR 15 Annex 7 §6.1", stated, None, None, density),
    ]


def _awaits_coefficient(plan: Plan, emissions: dict[str, Any]) -> bool:
    """Such runs are what K_CO2 is found from, so they have to be valid without it."""
    needed = plan.car.powertrain != "ice" and emissions.get("battery", {}).get("needed")
    return bool(needed) and math.isnan(emissions["steps"]["3"]["co2"])


def _check_correction(plan: Plan, emissions: dict[str, Any], entered: dict[str, Any] | None = None) -> list[Check]:
    if plan.car.powertrain == "ice":
        return []
    clause = "GTR 15 Annex 8 Appendix 2 §1.1.3"
    if not plan.type1.battery_balance:
        why = f"CO2 is not corrected for the battery's energy, because the rules {plan.rules.name} leave that out"
        return [not_checked("battery.correction", OWN, why)]
    if _awaits_coefficient(plan, emissions):
        why = "The battery gave so much that CO2 must be corrected. Give factors.k_co2, or see cellctl kco2 --help"
        return [not_checked("battery.correction", clause, why)]
    if math.isnan(emissions["battery"]["change_wh"]):
        return [not_checked("battery.correction", clause, "The battery's energy is not known")]
    if emissions["battery"]["needed"] and (doubt := (entered or {}).get("doubt")):
        return [not_checked("battery.correction", OWN, f"K_CO2 rests on runs in doubt. {doubt}")]
    message = "CO2 is corrected by K_CO2" if emissions["battery"]["needed"] else "CO2 needs no battery correction"
    return [judged("battery.correction", clause, True, None, None, message)]
