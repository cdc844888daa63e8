"""The carbon in the bags against the work done and the vehicle's own count of fuel.

Exhaust that misses the tunnel would pass for a clean car (GTR 15 Annex 6 §2.4.3).
"""

import math
from collections.abc import Iterator, Sequence

from cellctl.chassis.judging.battery import battery_power, energy_wh
from cellctl.chassis.judging.seconds import Seconds
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.judging.final import consumption_l_100km
from cellctl.gas.judging.signals import measured_gases
from cellctl.gas.results import OnBoardFuel, Period, PhaseMasses
from cellctl.regulation.fuels import fuel_energy_wh
from cellctl.sdk import OWN, Check, Run, doubted, judged, not_checked

_MAX_GAP_S = 2.0
_OTHER_CARBON = {"co_ppm": "co_g_km", "thc_ppmc": "thc_g_km"}
_BEST_RECUPERATION = 0.9


def check_work_done(run: Run, plan: ChassisPlan, start_s: float, phases: list[PhaseMasses]) -> Check:
    """In each phase, fuel and battery together must account for the work at the wheels."""
    car, best = plan.car, plan.rules.cross_checks.best_efficiency_pct / 100
    fuels_l_100km = [consumption_l_100km(car, phase, phase.co2_g_km) for phase in phases]
    measured = [key for gas, key in _OTHER_CARBON.items() if gas in measured_gases(run)]
    if any(map(math.isnan, [*fuels_l_100km, *(getattr(phase, key) for phase in phases for key in measured)])):
        return not_checked(
            "exhaust.work", OWN, "Without the carbon in every bag, a leak of exhaust cannot be ruled out"
        )
    works_wh = _left_to_the_engine_wh(run, plan, start_s, phases)
    for phase, fuel_l_100km, work_wh in zip(phases, fuels_l_100km, works_wh, strict=True):
        fuel_wh = max(fuel_energy_wh(car.reference_fuel, fuel_l_100km, phase.distance_km), 0.0)
        if math.isnan(work_wh):
            return not_checked(
                "exhaust.work", OWN, "Without the battery's energy, a leak of exhaust cannot be ruled out"
            )
        if fuel_wh < work_wh / best:
            message = f"The {phase.name} bag holds too little CO2 for the work done. Was the tailpipe connected?"
            return judged("exhaust.work", OWN, False, fuel_wh, work_wh / best, message)
    return judged("exhaust.work", OWN, True, None, None, "Each bag holds enough CO2 for the work done")


def _left_to_the_engine_wh(run: Run, plan: ChassisPlan, start_s: float, phases: list[PhaseMasses]) -> Iterator[float]:
    """The least that it must have given. Where a hybrid's battery was not measured, that takes its most."""
    speed, power = run.signal("dyno", "speed_kmh"), battery_power(run, plan.car)
    spans_s = [(start_s + phase.start_s, start_s + phase.end_s) for phase in phases]
    wheels_w = [Seconds(speed, *span_s).wheel_w(plan.car) for span_s in spans_s]
    driving_wh = [float(wheel_w[wheel_w > 0].sum()) / 3600 for wheel_w in wheels_w]
    for span_s, wheel_w, work_wh in zip(spans_s, wheels_w, driving_wh, strict=True):
        if plan.car.powertrain == "ice":
            yield work_wh
            continue
        given_wh = plan.rules.cross_checks.sustained_share[0] * sum(driving_wh)
        if len(power.time_s):
            given_wh = -energy_wh(power, *span_s)
        yield work_wh + _BEST_RECUPERATION * float(wheel_w[wheel_w < 0].sum()) / 3600 - given_wh


def on_board_fuel(
    run: Run, plan: ChassisPlan, spans_s: Sequence[tuple[float, float]], cycles: Sequence[Period]
) -> OnBoardFuel:
    """What the engine's controller reckons that it used over these cycles, beside their carbon balance."""

    def total(quantity: str) -> float:
        return sum(obd_signal(run, quantity).integral(*span_s, _MAX_GAP_S) for span_s in spans_s)

    car = plan.car
    balance_l = sum(consumption_l_100km(car, each, each.co2_g_km) * each.distance_km / 100 for each in cycles)
    if math.isnan(on_board_l := total("fuel_rate_g_s") / 1000 / car.density_kg_l) and car.fuel != "natural-gas":
        on_board_l = total("fuel_rate_l_h") / 3600
    difference_pct = 100 * (on_board_l / (balance_l or math.nan) - 1)
    return OnBoardFuel(on_board_l=on_board_l, carbon_balance_l=balance_l, difference_pct=difference_pct)


def check_fuel(plan: ChassisPlan, fuel: OnBoardFuel) -> Check:
    """It never fails, because the vehicle's count may be the one that is wrong."""
    off_pct, limit_pct = fuel.difference_pct, plan.rules.cross_checks.fuel_pct
    if math.isnan(off_pct):
        why = "Without the fuel used by both OBD and the bags, a small leak of exhaust would not show"
        return not_checked("exhaust.fuel", OWN, why, limit_pct)
    agrees, message = abs(off_pct) <= limit_pct, f"The vehicle's own count of fuel is {off_pct:+z.1f} % off the bags'"
    return doubted("exhaust.fuel", OWN, agrees, off_pct, limit_pct, message + ("" if agrees else ". Look for a leak"))
