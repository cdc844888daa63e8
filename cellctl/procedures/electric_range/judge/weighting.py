"""A plug-in hybrid's ranges, and its results weighted by utility factors (§4.1.2 to §4.4.5)."""

import math
from typing import NamedTuple

from cellctl.chassis.history import Sustaining
from cellctl.chassis.judging.conditions import missing_in, while_awake
from cellctl.chassis.judging.engine import burning
from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.judging.final import possible_value
from cellctl.procedures.electric_range.judge.segments import Meter, Segment, clause
from cellctl.procedures.electric_range.results import (
    Depleted,
    DepletingCycle,
    DepletingPhase,
    MeanUse,
    PhaseEaer,
    PlugInFinal,
    PlugInRanges,
    Weighted,
)
from cellctl.regulation import electric
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.electric import Stretch, joined, ratio
from cellctl.regulation.numbers import runs_of
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import OWN, Check, Run, doubted, judged, listing, not_checked

WEIGHTED = ("co2_g_km", "fuel_l_100km", "co_g_km", "thc_g_km", "nmhc_g_km", "nox_g_km", "pn_per_km")
_NOISE = 1.02  # R_CDA is a part of R_CDC
_LEAST_RUN_S = 0.5  # any less is a glitch, and no start
_FUEL_NOISE_L_100KM = -0.05
_LEAST_DEMAND_SHARE = 0.4  # no car drives a phase on less of its energy demand, however well it recuperates


class AllElectric(NamedTuple):
    aer_km: float
    aer_city_km: float


def all_electric_ranges(
    run: Run, plan: ChassisPlan, meter: Meter, segments: list[Segment], cycles: list[DepletingCycle]
) -> tuple[AllElectric, Check]:
    """AER, up to where the engine first burns fuel (§4.4.1.1), and AER_city by §4.4.1.2.2."""
    rule, engine, unknown = clause("§4.4.1"), burning(run), AllElectric(math.nan, math.nan)
    time_s, values = engine.present().between(segments[0].start_s, segments[-1].end_s)
    starts_s = (
        time_s[first] for first, after in runs_of(values > 0) if time_s[after - 1] - time_s[first] >= _LEAST_RUN_S
    )
    start_s = float(next(starts_s, math.nan))
    spans_s = [(each.start_s, min(each.end_s, start_s)) for each in segments if each.start_s <= start_s]
    if not spans_s or missing_in(engine, while_awake(spans_s), 2.0):
        return unknown, not_checked(
            "range.engine_start", rule, "OBD does not show when the engine started, so there is no AER"
        )
    for cycle in cycles:
        for phase in cycle.phases:
            co2_g_km, is_before = phase.co2_g_km, cycle.start_s + phase.end_s <= start_s
            if is_before and co2_g_km > plan.rules.cross_checks.electric_co2_g_km:
                why = f"{cycle.name} has {co2_g_km:.0f} g/km of CO2 in {phase.name}, before OBD shows the engine"
                return unknown, not_checked("range.engine_start", rule, f"{why}, so there is no AER")
    electric_only = joined([meter.stretch(*span_s) for span_s in spans_s])
    city_s = segments[0].cycle.phases[: electric.CITY_PHASES][-1].end_s
    cities = [meter.stretch(from_s, from_s + city_s) for from_s, to_s in spans_s if from_s + city_s <= to_s]
    city_wh_km = electric.weighted_consumption_wh_km(cities, electric_only.energy_wh)
    ranges = AllElectric(electric_only.distance_km, ratio(electric_only.energy_wh, city_wh_km))
    message = f"The engine first ran in cycle {len(spans_s)}, after {electric_only.distance_km:.1f} km"
    return ranges, judged("range.engine_start", rule, True, start_s, None, message)


def weighted_results(
    plan: ChassisPlan,
    cycles: list[DepletingCycle],
    mains_wh: float,
    sustaining: Sustaining | None,
    all_electric: AllElectric,
) -> Depleted:
    """`cycles` are those up to and with the transition. Each phase gets its `utility_factor`."""
    assert plan.type1.utility_factors is not None
    phases, total = [phase for cycle in cycles for phase in cycle.phases], joined(list(map(_stretch, cycles)))
    factors = electric.utility_factors([phase.distance_km for phase in phases], plan.type1.utility_factors)
    for phase, factor in zip(phases, factors, strict=True):
        phase.utility_factor = factor
    sustained = dict.fromkeys(WEIGHTED, math.nan)
    if sustaining:
        sustained |= {key: value for key, value in sustaining.results.items() if value is not None}
    mean, weighted = _means(plan, phases, factors, ratio(mains_wh, total.energy_wh), sustained)
    withheld: list[str] = []

    def equivalent_km(name: str, stretch: Stretch, cycle: Cycle, co2_g_km: float) -> float:
        eaer_km = electric.equivalent_range_km(stretch, co2_g_km, total.energy_wh)
        if math.isnan(co2_g_km) or _has_a_range(plan, stretch, cycle, eaer_km, total.energy_wh):
            return eaer_km
        withheld.append(name)
        return math.nan

    eaer_km = equivalent_km("EAER", total, plan.cycle, sustained["co2_g_km"])
    r_cda_km = electric.actual_range_km(list(map(_stretch, cycles)), sustained["co2_g_km"])
    if r_cda_km <= 0 or r_cda_km > _NOISE * total.distance_km:
        r_cda_km = math.nan
        withheld.append("R_CDA")
    by_phase = []
    for index, part in enumerate(plan.cycle.phases):
        stretch = joined([_stretch(cycle.phases[index]) for cycle in cycles])
        co2_g_km = sustaining.phases_co2_g_km[index] if sustaining and sustaining.phases_co2_g_km else math.nan
        range_km = equivalent_km(f"EAER {part.name}", stretch, plan.cycle.part(index, index + 1), co2_g_km)
        by_phase.append(PhaseEaer(name=part.name, eaer_km=range_km, consumption_wh_km=ratio(mains_wh, range_km)))
    ranges = PlugInRanges(
        range_km=all_electric.aer_km,
        aer_km=all_electric.aer_km,
        aer_city_km=all_electric.aer_city_km,
        eaer_km=eaer_km,
        r_cda_km=r_cda_km,
        r_cdc_km=total.distance_km,
        consumption_wh_km=ratio(mains_wh, eaer_km),
    )
    first_is_transition = "The first cycle is the transition, so R_CDA takes the CO2 before it as 0"
    return Depleted(
        **dict(ranges),
        cycles=cycles,
        transition_cycle=len(cycles),
        usable_energy_wh=total.energy_wh,
        recharged_energy_wh=mains_wh,
        utility_factor=sum(factors),
        sustaining=sustaining,
        depleting=mean,
        weighted=weighted,
        phases=by_phase,
        withheld=withheld,
        final=_final(ranges, mean, weighted),
        notes=[first_is_transition] if len(cycles) == 1 else [],
    )


def _means(
    plan: ChassisPlan,
    phases: list[DepletingPhase],
    factors: list[float],
    mains_over_battery: float,
    sustained: dict[str, float],
) -> tuple[MeanUse, Weighted]:
    """Of the depleting test alone, and with the sustaining one. Each cycle's own check says if one is impossible."""
    values = {key: [getattr(phase, key) for phase in phases] for key in WEIGHTED}
    values["consumption_wh_km"] = [_stretch(phase).consumption_wh_km * mains_over_battery for phase in phases]
    possible = {f"{gas}_g_km": bounds for gas, bounds in plan.rules.cross_checks.possible_g_km.items()}
    possible["fuel_l_100km"] = (_FUEL_NOISE_L_100KM, math.inf)

    def kept(key: str, value: float) -> float:
        return possible_value(value, possible[key]) if key in possible else value

    mean = {key: kept(key, electric.depleting_mean(factors, values[key])) for key in MeanUse.model_fields}
    weighted = {
        key: kept(key, electric.weighted(factors, each, sustained.get(key, 0.0))) for key, each in values.items()
    }
    return MeanUse(**mean), Weighted(**weighted)


def _final(ranges: PlugInRanges, mean: MeanUse, weighted: Weighted) -> PlugInFinal:
    return PlugInFinal(
        **dict(ranges),
        depleting_co2_g_km=mean.co2_g_km,
        depleting_fuel_l_100km=mean.fuel_l_100km,
        depleting_consumption_wh_km=mean.consumption_wh_km,
        weighted_co2_g_km=weighted.co2_g_km,
        weighted_fuel_l_100km=weighted.fuel_l_100km,
        weighted_consumption_wh_km=weighted.consumption_wh_km,
    ).rounded()


def _has_a_range(plan: ChassisPlan, stretch: Stretch, cycle: Cycle, eaer_km: float, usable_wh: float) -> bool:
    """Only what drew on the battery has one. Else §4.4.4 divides by next to nothing, or multiplies two negatives."""
    demand_wh_km = energy_demand_ws(cycle, plan.car.target_load, plan.car.test_mass_kg) / 3600 / cycle.distance_km
    depleted = stretch.consumption_wh_km >= electric.REEC_LIMIT * demand_wh_km
    return depleted and 0 < eaer_km <= usable_wh / (_LEAST_DEMAND_SHARE * demand_wh_km)


def check_withheld(withheld: list[str]) -> Check:
    message = "No range had to be withheld"
    if withheld:
        message = f"There is no {listing(withheld)}: the battery was not depleted there, or saved no CO2"
    return doubted("range.possible", OWN, not withheld, len(withheld), 0, message)


def _stretch(period: DepletingCycle | DepletingPhase) -> Stretch:
    return Stretch(period.distance_km, period.energy_wh, period.co2_g_km)
