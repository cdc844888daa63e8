"""A plug-in hybrid's ranges, and its results weighted by utility factors (§4.1.2 to §4.4.5)."""

import math
from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.conditions import missing
from cellctl.evaluation.electric.segments import Meter, Segment, clause
from cellctl.evaluation.masses import Period
from cellctl.evaluation.signals import obd_signal
from cellctl.regulation import electric
from cellctl.regulation.electric import Stretch, joined, ratio
from cellctl.regulation.numbers import first_of, round_half_up
from cellctl.runfile.run import Run

WEIGHTED = ("co2_g_km", "fuel_l_100km", "co_g_km", "thc_g_km", "nmhc_g_km", "nox_g_km", "pn_per_km")


def all_electric_ranges(run: Run, meter: Meter, segments: list[Segment]) -> tuple[dict[str, float], Check]:
    """AER, up to where the engine first burns fuel (§4.4.1.1), and AER_city by §4.4.1.2.2."""
    rule, first_s = clause("§4.4.1"), segments[0].start_s
    rates = (obd_signal(run, name) for name in ("fuel_rate_g_s", "fuel_rate_l_h", "engine_speed_rpm"))
    engine = next((signal for signal in rates if len(signal.present().time_s)), obd_signal(run, "engine_speed_rpm"))
    time_s, values = engine.present().between(first_s, segments[-1].end_s)
    start_s = first_of(time_s[values > 0], math.nan)
    spans_s = [(each.start_s, min(each.end_s, start_s)) for each in segments if each.start_s <= start_s]
    if not spans_s or any(missing(engine, *span_s, 2.0) for span_s in spans_s):
        why = "OBD does not show when the engine started, so there is no AER"
        return {"aer_km": math.nan, "aer_city_km": math.nan}, not_checked("range.engine_start", rule, why)
    electric_only = joined([meter.stretch(*span_s) for span_s in spans_s])
    city_s = segments[0].cycle.phases[: electric.CITY_PHASES][-1].end_s
    cities = [meter.stretch(from_s, from_s + city_s) for from_s, to_s in spans_s if from_s + city_s <= to_s]
    city_wh_km = electric.weighted_consumption_wh_km(cities, electric_only.energy_wh)
    ranges = {"aer_km": electric_only.distance_km, "aer_city_km": ratio(electric_only.energy_wh, city_wh_km)}
    message = f"The engine first ran in cycle {len(spans_s)}, after {electric_only.distance_km:.1f} km"
    return ranges, judged("range.engine_start", rule, True, start_s, None, message)


def weighted_results(
    plan: Plan, cycles: list[Period], mains_wh: float, sustaining: dict[str, Any] | None, ranges: dict[str, float]
) -> dict[str, Any]:
    """`cycles` are those up to and with the transition. Each phase gets its `utility_factor`."""
    assert plan.type1.utility_factors is not None
    phases, total = [phase for cycle in cycles for phase in cycle["phases"]], joined(list(map(_stretch, cycles)))
    factors = electric.utility_factors([phase["distance_km"] for phase in phases], plan.type1.utility_factors)
    for phase, factor in zip(phases, factors, strict=True):
        phase["utility_factor"] = factor
    known = {key: value for key, value in (sustaining or {}).get("results", {}).items() if value is not None}
    held, held_phases = dict.fromkeys(WEIGHTED, math.nan) | known, (sustaining or {}).get("phases_co2_g_km")
    values = {key: [phase[key] for phase in phases] for key in WEIGHTED}
    values["consumption_wh_km"] = [
        _stretch(phase).consumption_wh_km * ratio(mains_wh, total.energy_wh) for phase in phases
    ]

    def equivalent(stretch: Stretch, co2_g_km: float) -> dict[str, float]:
        eaer_km = electric.equivalent_range_km(stretch, co2_g_km, total.energy_wh)
        return {"eaer_km": eaer_km, "consumption_wh_km": ratio(mains_wh, eaer_km)}

    found: dict[str, Any] = {
        "range_km": ranges["aer_km"],
        **ranges,
        **equivalent(total, held["co2_g_km"]),
        "r_cdc_km": total.distance_km,
        "r_cda_km": electric.actual_range_km(list(map(_stretch, cycles)), held["co2_g_km"]),
    }
    mean = {
        key: electric.depleting_mean(factors, values[key]) for key in ("co2_g_km", "fuel_l_100km", "consumption_wh_km")
    }
    weighted = {key: electric.weighted(factors, each, held.get(key, 0.0)) for key, each in values.items()}
    final = found | {f"depleting_{key}": mean[key] for key in mean} | {f"weighted_{key}": weighted[key] for key in mean}
    return found | {
        "transition_cycle": len(cycles),
        "usable_energy_wh": total.energy_wh,
        "recharged_energy_wh": mains_wh,
        "utility_factor": sum(factors),
        "sustaining": sustaining,
        "depleting": mean,
        "weighted": weighted,
        "phases": [
            {"name": phase.name}
            | equivalent(
                joined([_stretch(cycle["phases"][index]) for cycle in cycles]),
                held_phases[index] if held_phases else math.nan,
            )
            for index, phase in enumerate(plan.cycle.phases)
        ],
        "final": {key: round_half_up(value, 1 if "fuel" in key else 0) for key, value in final.items()},  # Table A8/2
        "notes": ["The first cycle is the transition, so R_CDA takes the CO2 before it as 0"] * (len(cycles) == 1),
    }


def _stretch(period: Period) -> Stretch:
    return Stretch(period["distance_km"], period["energy_wh"], period["co2_g_km"])
