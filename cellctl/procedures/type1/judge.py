"""Judges a Type 1 emission test."""

import math

from cellctl.chassis.events import CycleEnd
from cellctl.chassis.judging.batteries import check_batteries, check_sustained
from cellctl.chassis.judging.battery import battery_power, check_battery_rate, energy_wh
from cellctl.chassis.judging.cycle import judge_measured_cycle
from cellctl.chassis.judging.diagnostics import diagnostics
from cellctl.chassis.judging.dyno import dynamometer_section
from cellctl.chassis.judging.trace import Driven
from cellctl.chassis.judging.vehicle_state import check_calibrations, check_cycle, check_start
from cellctl.chassis.plan import ChassisPlan, ColdPlan
from cellctl.gas.judging.bags import Bags, readings
from cellctl.gas.judging.completeness import awaits_coefficient, check_complete
from cellctl.gas.judging.final import Correction, battery_correction, final_results
from cellctl.gas.judging.fuel import check_fuel, check_work_done, on_board_fuel
from cellctl.gas.judging.gases import check_gases
from cellctl.gas.judging.limits import against_limits, limit_entry
from cellctl.gas.judging.masses import Masses
from cellctl.gas.judging.particles import check_counter
from cellctl.gas.results import Corrected, LimitEntry, PhaseMasses, fuel_unit_of
from cellctl.procedures.type1.amendments import EnteredCoefficient
from cellctl.procedures.type1.particulates import judge_filter
from cellctl.procedures.type1.results import Emissions, ThreePhases, Type1Results
from cellctl.regulation.indices import indices
from cellctl.regulation.trace import RATE_HZ
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import OWN, Check, Findings, Run, judged, not_checked


def judge_type1(run: Run, plan: ColdPlan) -> Findings[Type1Results]:
    driven, checks = judge_measured_cycle(run, plan)
    scans, obd_checks = diagnostics(run, plan)
    results = Type1Results(
        trace=driven.results if driven else None,
        dynamometer=dynamometer_section(run, plan),
        obd=scans,
        emissions=None,
        limits=[],
        fuel_unit=fuel_unit_of(plan.car),
    )
    if driven is None or not CycleEnd.all_in(run):
        return results, checks + obd_checks
    start_s, spans_s = driven.start_s, [(driven.start_s, driven.end_s)]
    bags, masses = Bags(plan, driven, readings(run)), Masses(run, plan)
    phases = masses.phases(driven, bags)
    checks += _account_for_batteries(run, plan, driven, phases)
    entered = EnteredCoefficient.latest_in(run)
    correction = battery_correction(plan.car, entered.k_co2 if entered else None)
    particulates, filter_checks = judge_filter(run, plan, start_s, phases)
    corrected = final_results(plan, phases, pm_mg_km=particulates.pm_mg_km, correction=correction)
    results.emissions = emissions = Emissions(
        **dict(corrected),
        phases=phases,
        particulates=particulates,
        analysers=bags.drifts(),
        second_by_second=masses.against_bags(start_s, phases),
        on_board_fuel=on_board_fuel(run, plan, spans_s, [corrected.cycle]),
    )
    results.limits = [] if plan.three_phases_only else against_limits(plan, emissions.final, plan.type1.limits)
    if plan.type1.three_phase_limits and len(phases) >= 3:
        pm_mg_km = particulates.pm_mg_km if len(phases) == 3 else math.nan  # one filter over four gives none for three
        emissions.three_phase, more = _after_three_phases(plan, driven, phases[:3], pm_mg_km, correction)
        results.limits += more
    checks += [*check_cycle(run, plan), *check_start(run, plan, start_s), check_calibrations(plan)]
    checks += [*bags.checks(run), *check_gases(run, plan, masses, start_s, phases)]
    checks += [*check_counter(run, plan, emissions.cycle.pn_per_km, spans_s), *filter_checks, *obd_checks]
    checks += [*check_complete(plan, emissions, masses.gases), *_check_correction(plan, emissions, entered)]
    checks += [check_work_done(run, plan, start_s, phases), check_fuel(plan, emissions.on_board_fuel)]
    return results, checks


def _account_for_batteries(run: Run, plan: ChassisPlan, driven: Driven, phases: list[PhaseMasses]) -> list[Check]:
    """Where the rules correct for it, each phase gets its `battery_change_wh`."""
    car, power_w, span_s = plan.car, battery_power(run, plan.car), (driven.start_s, driven.end_s)
    checks = []
    if plan.type1.battery_balance:
        for phase in phases:
            phase.battery_change_wh = energy_wh(power_w, driven.start_s + phase.start_s, driven.start_s + phase.end_s)
        checks.append(check_battery_rate(run, plan, *span_s))
    if plan.type1.battery_balance or car.powertrain != "ice":
        checks += check_batteries(run, plan, *span_s)
    if car.powertrain != "ice":
        demand_wh = energy_demand_ws(plan.cycle, car.target_load, car.test_mass_kg) / 3600
        checks.append(check_sustained(plan, energy_wh(power_w, *span_s), demand_wh))
    return checks


def _after_three_phases(
    plan: ChassisPlan, driven: Driven, phases: list[PhaseMasses], pm_mg_km: float, correction: Correction
) -> tuple[ThreePhases, list[LimitEntry]]:
    limits, trace = plan.type1.three_phase_limits, driven.trace
    assert limits is not None
    found = final_results(plan, phases, pm_mg_km=pm_mg_km, correction=correction, three_phase=True)
    until = round(phases[-1].end_s * RATE_HZ) + 1
    rated = indices(trace.target_kmh[:until], trace.rated_kmh()[:until])
    entries = against_limits(plan, found.final, limits)
    if limits.rmsse_below_kmh:
        entries.append(limit_entry("rmsse_kmh", rated.rmsse_kmh, limits.rmsse_below_kmh, limits.clause, strictly=True))
    for entry in entries:
        entry.id = f"three_phase.{entry.id}"
    return ThreePhases(**dict(found), iwr_pct=rated.iwr_pct, rmsse_kmh=rated.rmsse_kmh), entries


def _check_correction(plan: ChassisPlan, emissions: Corrected, entered: EnteredCoefficient | None) -> list[Check]:
    if plan.car.powertrain == "ice":
        return []
    clause = "GTR 15 Annex 8 Appendix 2 §1.1.3"
    if emissions.battery is None:
        why = f"CO2 is not corrected for the battery's energy, because the rules {plan.rules.name} leave that out"
        return [not_checked("battery.correction", OWN, why)]
    if awaits_coefficient(plan, emissions):
        why = (
            "The battery gave so much that CO2 must be corrected. Give factors.k_co2, or find K_CO2 from a set of runs"
        )
        return [not_checked("battery.correction", clause, why)]
    if math.isnan(emissions.battery.change_wh):
        return [not_checked("battery.correction", clause, "The battery's energy is not known")]
    if emissions.battery.needed and entered and entered.doubt:
        return [not_checked("battery.correction", OWN, f"K_CO2 rests on runs in doubt. {entered.doubt}")]
    message = "CO2 is corrected by K_CO2" if emissions.battery.needed else "CO2 needs no battery correction"
    return [judged("battery.correction", clause, True, None, None, message)]
