"""Steps 3 to 5 of Table A7/1, fuel consumption, rounding, and the emission limits."""

import math
from collections.abc import Callable
from typing import Any

from cellctl.config.plan import Plan
from cellctl.config.rules import Limits
from cellctl.config.vehicle import Vehicle
from cellctl.evaluation.masses import Period, combined
from cellctl.regulation import fuels
from cellctl.regulation.emissions import final_figure, with_factor
from cellctl.regulation.numbers import round_half_up

# Takes the periods (the cycle, then its phases) and gives what to take off each one's CO2, in g/km.
Correction = Callable[[list[Period]], list[float]]
_CRITERIA = ("co", "thc", "nmhc", "nox", "pm", "pn")
_CUBIC_METRES = {
    "fuel_l_100km": "fuel_m3_100km",
    "fuel_efficiency_km_l": "fuel_efficiency_km_m3",
    "on_board_l": "on_board_m3",
    "carbon_balance_l": "carbon_balance_m3",
}


def consumption_l_100km(car: Vehicle, cycle: Period, co2_g_km: float) -> float:
    """A phase takes its own CO2, but the whole cycle's other carbon (Table A7/1, step 8)."""
    return fuels.fuel_l_100km(car.reference_fuel, car.density_kg_l, cycle["thc_g_km"], cycle["co_g_km"], co2_g_km)


def balance(car: Vehicle, cycle: Period, phases: int) -> dict[str, Any]:
    """The correction criterion c (Annex 6 Appendix 2 §3.4)."""
    fuel_l_100km = consumption_l_100km(car, cycle, cycle["co2_g_km"])
    fuel_wh = fuels.fuel_energy_wh(car.reference_fuel, fuel_l_100km, cycle["distance_km"])
    change_wh, threshold = cycle["battery_change_wh"], fuels.balance_threshold(phases)
    criterion = abs(change_wh / fuel_wh) if fuel_wh else math.inf
    needed = change_wh < 0 and criterion > threshold
    return {
        "change_wh": change_wh,
        "fuel_energy_wh": fuel_wh,
        "criterion": criterion,
        "threshold": threshold,
        "needed": needed,
    }


def battery_correction(car: Vehicle, entered: dict[str, Any] | None) -> Correction:
    """A hybrid's is NaN until its K_CO2 is known (Annex 8 §4.1.1.3 to §4.1.1.5). `entered` is an amendment."""
    if car.powertrain == "ice":
        return _alternator_correction(car)
    whole = entered["k_co2"] if entered else math.nan if car.factors.k_co2 is None else car.factors.k_co2
    by_phase = [] if entered else car.factors.k_co2_phases
    return lambda periods: [
        factor * period["battery_change_wh"] / period["distance_km"]
        for factor, period in zip([whole, *by_phase, *[whole] * len(periods)], periods, strict=False)
    ]


def _alternator_correction(car: Vehicle) -> Correction:
    willans_g_mj = car.reference_fuel.willans_g_mj[bool(car.engine and car.engine.pressure_charged)]
    return lambda periods: [
        fuels.alternator_co2_g_km(p["battery_change_wh"], willans_g_mj, p["distance_km"]) for p in periods
    ]


def final_results(
    plan: Plan,
    phases: list[Period],
    pm_mg_km: float = math.nan,
    correction: Correction = lambda periods: [0.0] * len(periods),
    three_phase: bool = False,
) -> dict[str, Any]:
    car, factors = plan.car, plan.car.factors
    cycle = combined(phases) | {"pm_mg_km": pm_mg_km}
    periods = [cycle, *phases]
    found: dict[str, Any] = {"cycle": cycle}
    co2_g_km = [period["co2_g_km"] for period in periods]
    if "battery_change_wh" in phases[0]:
        cycle["battery_change_wh"] = sum(phase["battery_change_wh"] for phase in phases)
        found["battery"] = balance(car, cycle, 2 if plan.cycle.name == "wltc-1" else len(phases))  # low and medium
        if found["battery"]["needed"]:
            co2_g_km = [value - change for value, change in zip(co2_g_km, correction(periods), strict=True)]
        elif math.isnan(cycle["battery_change_wh"]):
            co2_g_km = [math.nan] * len(periods)
    # All in g/km, and PN as a count.
    step3 = {name: cycle[f"{name}_g_km"] for name in _CRITERIA[:4]}
    step3 |= {"pm": pm_mg_km / 1000, "pn": cycle["pn_per_km"], "co2": co2_g_km[0]}
    step4a = _with_factors(_with_factors(step3, factors.ki, factors.ki_additive), factors.ki_offset, additive=True)
    step4b = [value * step4a["co2"] / (step3["co2"] or math.nan) for value in co2_g_km[1:]]
    step4c = _with_factors(step4a, factors.run_in)
    shortened = three_phase or plan.setup.variant == "three-phase"  # R154 step 5 corrects only the whole cycle
    ambient = factors.ambient if plan.type1.ambient_factor and not shortened else None
    step5 = _with_factors(step4c, factors.deterioration, factors.deterioration_additive)
    step5["co2"] = with_factor(step4c["co2"], ambient)
    phases_co2 = [with_factor(value, ambient) for value in step4b]
    own = plan.rules.cross_checks
    possible = own.possible_g_km | {"pn": (0.0, own.most_particles_per_km)}
    checked = {name: possible_value(value, possible[name]) for name, value in step5.items()}
    found["withheld"] = {
        name: value for name, value in step5.items() if math.isnan(checked[name]) and not math.isnan(value)
    }
    for phase, value in zip(phases, phases_co2, strict=True):
        if math.isnan(possible_value(value, possible["co2"])) and not math.isnan(checked["co2"] + value):
            found["withheld"][f"co2 ({phase['name']})"] = value
    step5, phases_co2 = checked, [possible_value(value, possible["co2"]) for value in phases_co2]
    found["steps"] = {
        "3": step3 | {"phases_co2": co2_g_km[1:]},
        "4": step4a | {"phases_co2": step4b},
        "4c": step4c,
        "5": step5 | {"phases_co2": phases_co2},
    }
    found["final"] = _rounded(car, step5, dict(zip((phase["name"] for phase in phases), phases_co2, strict=True)))
    if three_phase:  # R154 step 4c: before run-in and deterioration, and then with a run-in factor of its own
        fuel_l_100km = consumption_l_100km(car, {"thc_g_km": step4a["thc"], "co_g_km": step4a["co"]}, step4a["co2"])
        efficiency_km_l = with_factor(100 / (fuel_l_100km or math.nan), factors.run_in.get("fe"))
        found["final"]["fuel_efficiency_km_l"] = round_half_up(efficiency_km_l, 3)
    return found


def possible_value(value: float, bounds: tuple[float, float]) -> float:
    """NaN beyond the bounds. A mass that noise has made slightly negative is 0."""
    return max(value, 0.0) if bounds[0] <= value <= bounds[1] else math.nan


def in_cubic_metres(section: Any) -> Any:
    """Natural gas is by the m³. Its figures also stay under the keys that name litres, which scripts rely on."""
    if isinstance(section, list):
        return [in_cubic_metres(item) for item in section]
    if not isinstance(section, dict):
        return section
    twins = {
        key.removesuffix(litres) + cubic: value
        for key, value in section.items()
        for litres, cubic in _CUBIC_METRES.items()
        if key.endswith(litres)
    }
    return {key: in_cubic_metres(value) for key, value in section.items()} | twins


def _with_factors(values: dict[str, float], factors: dict[Any, float], additive: bool = False) -> dict[str, float]:
    return {name: with_factor(value, factors.get(name), additive) for name, value in values.items()}


def _rounded(car: Vehicle, step5: dict[str, float], phases_co2: dict[str, float]) -> dict[str, Any]:
    """CO2 to two decimals and fuel to three, as a test vehicle's results are carried on (step 9)."""
    carbon = {"thc_g_km": step5["thc"], "co_g_km": step5["co"]}

    def co2_and_fuel(co2_g_km: float) -> dict[str, float]:
        fuel_l_100km = consumption_l_100km(car, carbon, co2_g_km)
        return {"co2_g_km": round_half_up(co2_g_km, 2), "fuel_l_100km": round_half_up(fuel_l_100km, 3)}

    values = {name: step5[name] for name in _CRITERIA} | {"thc_nox": step5["thc"] + step5["nox"]}
    criteria = {limit_key(name): final_figure(name, value) for name, value in values.items()}
    phases = [{"name": name, **co2_and_fuel(co2_g_km)} for name, co2_g_km in phases_co2.items()]
    return co2_and_fuel(step5["co2"]) | criteria | {"phases": phases}


def limit_key(name: str) -> str:
    return "pn_per_km" if name == "pn" else f"{name}_mg_km"


def against_limits(plan: Plan, final: dict[str, Any], limits: Limits | None) -> list[dict[str, Any]]:
    """These are about the vehicle. They never make the test invalid."""
    car, diesel = plan.car, plan.car.reference_fuel.is_diesel
    rows = (
        row for row in (limits.rows if limits else ()) if row.diesel == diesel and row.category in (None, car.category)
    )
    row = next((row for row in rows if row.up_to_kg is None or car.reference_mass_kg <= row.up_to_kg), None)
    if not (limits and row):
        return []
    bounds = row.mg_km | ({"pn": row.pn_per_km} if row.pn_per_km else {})
    if not (diesel or car.engine is None or car.engine.direct_injection):
        bounds = {name: bound for name, bound in bounds.items() if name not in ("pm", "pn")}
    return [
        limit_entry(limit_key(name), final[limit_key(name)], bound, limits.clause, plan.type1.below_limits)
        for name, bound in bounds.items()
    ]


def limit_entry(key: str, value: float, limit: float, clause: str, strictly: bool = False) -> dict[str, Any]:
    """In GTR 15 an emission limit is the most that is allowed (Annex 6 §1.2)."""
    met = value < limit if strictly else value <= limit
    status = "not_checked" if math.isnan(value) else "pass" if met else "fail"
    return {"id": key, "value": value, "limit": limit, "status": status, "clause": clause}
