"""Steps 3 to 5 of Table A7/1, fuel consumption, and rounding."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from cellctl.chassis.plan import ChassisPlan
from cellctl.config.vehicle import Vehicle
from cellctl.gas.judging.masses import combined
from cellctl.gas.results import Balance, Corrected, Final, FinalFuel, FinalPhase, Period, PhaseMasses, StepValues
from cellctl.regulation import fuels
from cellctl.regulation.emissions import final_figure, with_factor
from cellctl.regulation.numbers import round_half_up

# Takes the periods (the cycle, then its phases) and gives what to take off each one's CO2, in g/km.
Correction = Callable[[Sequence[Period]], list[float]]
ByGas = dict[str, float]  # in g/km, and PN as a count


def consumption_l_100km(car: Vehicle, cycle: Period, co2_g_km: float) -> float:
    """A phase takes its own CO2, but the whole cycle's other carbon (Table A7/1, step 8).

    This is for checks and for the battery's criterion, so CO2 alone will do where the bench has no more.
    """
    thc_g_km, co_g_km = (0.0 if math.isnan(each) else each for each in (cycle.thc_g_km, cycle.co_g_km))
    return fuels.fuel_l_100km(car.reference_fuel, car.density_kg_l, thc_g_km, co_g_km, co2_g_km)


def balance(car: Vehicle, cycle: Period, phases: int) -> Balance:
    fuel_l_100km = consumption_l_100km(car, cycle, cycle.co2_g_km)
    fuel_wh = fuels.fuel_energy_wh(car.reference_fuel, fuel_l_100km, cycle.distance_km)
    change_wh, threshold = _change_wh(cycle), fuels.balance_threshold(phases)
    criterion = abs(change_wh / fuel_wh) if fuel_wh else math.inf
    needed = change_wh < 0 and criterion > threshold
    return Balance(change_wh=change_wh, fuel_energy_wh=fuel_wh, criterion=criterion, threshold=threshold, needed=needed)


def battery_correction(car: Vehicle, entered_k_co2: float | None = None) -> Correction:
    if car.powertrain == "ice":
        return partial(_alternator_correction, car)
    return partial(_hybrid_correction, car, entered_k_co2)


def _alternator_correction(car: Vehicle, periods: Sequence[Period]) -> list[float]:
    willans_g_mj = car.reference_fuel.willans_g_mj[bool(car.engine and car.engine.pressure_charged)]
    return [fuels.alternator_co2_g_km(_change_wh(each), willans_g_mj, each.distance_km) for each in periods]


def _hybrid_correction(car: Vehicle, entered_k_co2: float | None, periods: Sequence[Period]) -> list[float]:
    """Annex 8 §4.1.1.3 to §4.1.1.5"""
    return [
        _k_co2(car, entered_k_co2, number) * _change_wh(each) / each.distance_km for number, each in enumerate(periods)
    ]


def _k_co2(car: Vehicle, entered: float | None, phase_number: int) -> float:
    """Number 0 is the cycle. NaN until it is known."""
    if entered is not None:
        return entered
    if 1 <= phase_number <= len(car.factors.k_co2_phases):
        return car.factors.k_co2_phases[phase_number - 1]
    return math.nan if car.factors.k_co2 is None else car.factors.k_co2


def _change_wh(period: Period) -> float:
    assert period.battery_change_wh is not None
    return period.battery_change_wh


def final_results(
    plan: ChassisPlan,
    phases: Sequence[PhaseMasses],
    *,
    pm_mg_km: float = math.nan,
    correction: Correction | None = None,
    three_phase: bool = False,
) -> Corrected:
    car, factors, cycle = plan.car, plan.car.factors, combined(phases, pm_mg_km)
    battery = None
    if cycle.battery_change_wh is not None:
        battery = balance(car, cycle, 2 if plan.cycle.name == "wltc-1" else len(phases))  # low and medium
    co2_g_km, *phases_step3 = _balanced_co2_g_km([cycle, *phases], battery, correction)
    step3 = {"co": cycle.co_g_km, "thc": cycle.thc_g_km, "nmhc": cycle.nmhc_g_km, "nox": cycle.nox_g_km}
    step3 |= {"pm": pm_mg_km / 1000, "pn": cycle.pn_per_km, "co2": co2_g_km}
    step4a = _with_factors(_with_factors(step3, factors.ki, factors.ki_additive), factors.ki_offset, additive=True)
    step4b = [value * step4a["co2"] / (co2_g_km or math.nan) for value in phases_step3]
    step4c = _with_factors(step4a, factors.run_in)
    shortened = three_phase or plan.setup.variant == "three-phase"  # R154 step 5 corrects only the whole cycle
    ambient = factors.ambient if plan.type1.ambient_factor and not shortened else None
    step5 = _with_factors(step4c, factors.deterioration, factors.deterioration_additive)
    step5["co2"] = with_factor(step4c["co2"], ambient)
    step5, phases_step5, withheld = _as_far_as_possible(plan, step5, phases, [with_factor(v, ambient) for v in step4b])
    final = _rounded(car, step5, dict(zip((phase.name for phase in phases), phases_step5, strict=True)))
    if three_phase:  # R154 step 4c: before run-in and deterioration, and then with a run-in factor of its own
        fuel_l_100km = _fuel_l_100km(car, step4a, step4a["co2"])
        efficiency_km_l = with_factor(100 / (fuel_l_100km or math.nan), factors.run_in.get("fe"))
        final.fuel_efficiency_km_l = round_half_up(efficiency_km_l, 3)
    steps = {
        "3": StepValues(**step3, phases_co2=phases_step3),
        "4": StepValues(**step4a, phases_co2=step4b),
        "4c": StepValues(**step4c, phases_co2=None),
        "5": StepValues(**step5, phases_co2=phases_step5),
    }
    return Corrected(cycle=cycle, battery=battery, withheld=withheld, steps=steps, final=final)


def _balanced_co2_g_km(periods: list[Period], battery: Balance | None, correction: Correction | None) -> list[float]:
    """Step 3"""
    measured = [period.co2_g_km for period in periods]
    if battery and battery.needed and correction:
        return [value - change for value, change in zip(measured, correction(periods), strict=True)]
    if battery and math.isnan(battery.change_wh):
        return [math.nan] * len(periods)
    return measured


def _as_far_as_possible(
    plan: ChassisPlan, step5: ByGas, phases: Sequence[PhaseMasses], phases_co2: list[float]
) -> tuple[ByGas, list[float], dict[str, float]]:
    """Both with NaN for what cannot be, and then those values by name."""
    own = plan.rules.cross_checks
    possible = own.possible_g_km | {"pn": (0.0, own.most_particles_per_km)}
    checked = {name: possible_value(value, possible[name]) for name, value in step5.items()}
    withheld = {name: value for name, value in step5.items() if math.isnan(checked[name]) and not math.isnan(value)}
    checked_co2 = [possible_value(value, possible["co2"]) for value in phases_co2]
    for phase, value, kept in zip(phases, phases_co2, checked_co2, strict=True):
        if math.isnan(kept) and not math.isnan(checked["co2"] + value):
            withheld[f"co2 ({phase.name})"] = value
    return checked, checked_co2, withheld


def possible_value(value: float, bounds: tuple[float, float]) -> float:
    """NaN beyond the bounds. A mass that noise has made slightly negative is 0."""
    return max(value, 0.0) if bounds[0] <= value <= bounds[1] else math.nan


def _with_factors(values: ByGas, factors: Mapping[Any, float], additive: bool = False) -> ByGas:
    return {name: with_factor(value, factors.get(name), additive) for name, value in values.items()}


def _fuel_l_100km(car: Vehicle, step: ByGas, co2_g_km: float) -> float:
    return fuels.fuel_l_100km(car.reference_fuel, car.density_kg_l, step["thc"], step["co"], co2_g_km)


def _rounded(car: Vehicle, step5: ByGas, phases_co2: dict[str, float]) -> Final:
    def co2_and_fuel(co2_g_km: float) -> FinalFuel:
        return FinalFuel(co2_g_km=co2_g_km, fuel_l_100km=_fuel_l_100km(car, step5, co2_g_km)).rounded()

    return Final(
        **dict(co2_and_fuel(step5["co2"])),
        co_mg_km=final_figure("co", step5["co"]),
        thc_mg_km=final_figure("thc", step5["thc"]),
        nmhc_mg_km=final_figure("nmhc", step5["nmhc"]),
        nox_mg_km=final_figure("nox", step5["nox"]),
        pm_mg_km=final_figure("pm", step5["pm"]),
        pn_per_km=final_figure("pn", step5["pn"]),
        thc_nox_mg_km=final_figure("thc_nox", step5["thc"] + step5["nox"]),
        phases=[FinalPhase(name=name, **dict(co2_and_fuel(co2_g_km))) for name, co2_g_km in phases_co2.items()],
    )
