"""Exhaust that misses the tunnel would pass for a clean car (GTR 15 Annex 6 §2.4.3). The limits are cellctl's."""

import math
from collections.abc import Sequence

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.final import consumption_l_100km
from cellctl.evaluation.masses import Period
from cellctl.evaluation.signals import obd_signal
from cellctl.regulation.fuels import fuel_energy_wh
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.runfile.run import Run

_BEST_EFFICIENCY_PCT = 50.0  # from fuel to wheels, over a phase; no car comes near it
_FUEL_AGREES_PCT = 10.0
_MAX_GAP_S = 2.0


def check_work_done(plan: Plan, phases: list[Period]) -> list[Check]:
    """Only where all the work comes from fuel."""
    car = plan.car
    if car.powertrain != "ice":
        return []
    if any(math.isnan(phase["co2_g_km"]) for phase in phases):
        return [not_checked("exhaust.work", "cellctl", "Without CO2, a leak of exhaust cannot be ruled out")]
    for index, phase in enumerate(phases):
        work_wh = energy_demand_ws(plan.cycle.part(index, index + 1), car.target_load, car.test_mass_kg) / 3600
        fuel_l_100km = consumption_l_100km(car, phase, phase["co2_g_km"])
        fuel_wh = fuel_energy_wh(car.reference_fuel, fuel_l_100km, phase["distance_km"])
        if fuel_wh < (least_wh := 100 * work_wh / _BEST_EFFICIENCY_PCT):
            message = f"The {phase['name']} bag holds too little CO2 for the work done. Was the tailpipe connected?"
            return [judged("exhaust.work", "cellctl", False, fuel_wh, least_wh, message)]
    return [judged("exhaust.work", "cellctl", True, None, None, "Each bag holds enough CO2 for the work done")]


def on_board_fuel(
    run: Run, plan: Plan, spans_s: Sequence[tuple[float, float]], cycles: Sequence[Period]
) -> dict[str, float]:
    """What the engine's controller reckons that it used over these cycles, beside their carbon balance."""

    def total(quantity: str) -> float:
        return sum(obd_signal(run, quantity).integral(*span_s, _MAX_GAP_S) for span_s in spans_s)

    car = plan.car
    balance_l = sum(consumption_l_100km(car, each, each["co2_g_km"]) * each["distance_km"] / 100 for each in cycles)
    if math.isnan(on_board_l := total("fuel_rate_g_s") / 1000 / car.density_kg_l):
        on_board_l = total("fuel_rate_l_h") / 3600
    difference_pct = 100 * (on_board_l / (balance_l or math.nan) - 1)
    return {"on_board_l": on_board_l, "carbon_balance_l": balance_l, "difference_pct": difference_pct}


def check_fuel(fuel: dict[str, float]) -> Check:
    """It never fails, because the vehicle's count may be the one that is wrong."""
    if math.isnan(off_pct := fuel["difference_pct"]):
        why = "Without the fuel used by both OBD and the bags, a small leak of exhaust would not show"
        return not_checked("exhaust.fuel", "cellctl", why, _FUEL_AGREES_PCT)
    message = f"The vehicle's own count of fuel is {off_pct:+.1f} % off the bags'"
    check = judged("exhaust.fuel", "cellctl", True, off_pct, _FUEL_AGREES_PCT, message)
    return check if abs(off_pct) <= _FUEL_AGREES_PCT else check.left_open(f"{message}. Look for a leak of exhaust")
