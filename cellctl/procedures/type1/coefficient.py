"""A hybrid's K_CO2, from a set of charge-sustaining tests (GTR 15 Annex 8 Appendix 2 §2)."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Annotated

from cellctl.gas.results import Co2, Period
from cellctl.gas.sustaining import SustainingRun, require_alike, sustaining_run
from cellctl.regulation.electric import co2_coefficient
from cellctl.sdk import OWN, Check, InputError, PastRun, Quantity, Result, doubted, judged, listing

_LEAST_RUNS, _LEAST_CLOSE_RUNS = 5, 3
_LEAST_SPAN_G_KM, _MOST_STEP_G_KM, _CLEAR_OF_ZERO = 5.0, 10.0, 0.01


Slope = Annotated[float, Quantity("K_CO2", "(g/km)/(Wh/km)", decimals=4, notation="g")]


class BalancedRun(Result):
    run: str
    change_wh_km: Annotated[float, Quantity("Battery", "Wh/km", signed=True)]
    co2_g_km: Co2
    share: Annotated[float, Quantity("Share of the fuel's energy", decimals=4)]


class Coefficients(Result):
    k_co2: Slope
    k_co2_phases: list[Slope]
    runs: list[BalancedRun]
    checks: list[Check]


def co2_coefficients(past_runs: Iterable[PastRun]) -> Coefficients:
    runs: list[SustainingRun] = []
    for past in past_runs:
        run = sustaining_run(past, "type1")
        if runs:
            require_alike(run, runs[0].plan, runs[0].simulated)
        if any(run.past.raw_sha256 == other.past.raw_sha256 for other in runs):
            raise InputError(f"{run.past.path}: is given twice.")
        runs.append(run)
    if len(runs) < _LEAST_CLOSE_RUNS:
        raise InputError(f"K_CO2 needs {_LEAST_RUNS} runs, or {_LEAST_CLOSE_RUNS} that meet further criteria.")
    doubts = [f"{check_id} in {run.past.path.name}" for run in runs for check_id in run.doubts]
    low, high = limit = runs[0].plan.rules.cross_checks.k_co2
    runs.sort(key=lambda run: _change_wh_km(run.emissions.cycle))
    whole = _slope([run.emissions.cycle for run in runs])
    phases = [_slope(periods) for periods in zip(*(run.emissions.phases for run in runs), strict=True)]
    plausible = judged("kco2.value", OWN, low <= whole <= high, whole, limit, f"K_CO2 must be from {low:g} to {high:g}")
    message = f"Cross-checks are open: {listing(doubts)}" if doubts else "No cross-check is open in any run"
    sound = doubted("kco2.runs", OWN, not doubts, len(doubts), 0, message)
    rows = [_row(run) for run in runs]
    return Coefficients(k_co2=whole, k_co2_phases=phases, runs=rows, checks=[*check_set(rows), plausible, sound])


def _change_wh_km(period: Period) -> float:
    assert period.battery_change_wh is not None
    return period.battery_change_wh / period.distance_km


def _slope(periods: Sequence[Period]) -> float:
    return co2_coefficient([_change_wh_km(each) for each in periods], [each.co2_g_km for each in periods])


def _row(run: SustainingRun) -> BalancedRun:
    cycle, share = run.emissions.cycle, run.balance.change_wh / (run.balance.fuel_energy_wh or math.nan)
    return BalancedRun(run=run.past.path.name, change_wh_km=_change_wh_km(cycle), co2_g_km=cycle.co2_g_km, share=share)


def check_set(runs: list[BalancedRun]) -> list[Check]:
    """§2.2 a to d, for runs in order of their energy change."""
    rule, (lowest, *_, highest) = "GTR 15 Annex 8 Appendix 2 §2.2", runs
    both_ways = lowest.change_wh_km <= 0 < highest.change_wh_km
    span_g_km = abs(highest.co2_g_km - lowest.co2_g_km)
    step_g_km = max(abs(b.co2_g_km - a.co2_g_km) for a, b in pairwise(runs))
    clear = lowest.share < -_CLEAR_OF_ZERO and highest.share > _CLEAR_OF_ZERO
    enough = len(runs) >= _LEAST_RUNS or (step_g_km <= _MOST_STEP_G_KM and clear)
    fewer = f"fewer than {_LEAST_RUNS} need steps of {_MOST_STEP_G_KM:g} g/km at most, and ends beyond 1 % of the fuel"
    span = f"The ends differ by {span_g_km:.1f} g/km; {_LEAST_SPAN_G_KM:g} g/km is required"
    return [
        judged("kco2.signs", rule, both_ways, None, None, "One run must discharge the battery, and one charge it"),
        judged("kco2.span", rule, span_g_km >= _LEAST_SPAN_G_KM, span_g_km, _LEAST_SPAN_G_KM, span),
        judged("kco2.count", rule, enough, len(runs), _LEAST_RUNS, f"{len(runs)} runs; {fewer}"),
    ]
