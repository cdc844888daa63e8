"""What is taken from charge-sustaining runs: K_CO2 (Appendix 2 §2), and the values for weighting."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from cellctl.config.amendments import Sustaining
from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.evaluation.checks import OWN, Check, doubted, judged, listing
from cellctl.evaluation.electric.segments import clause
from cellctl.evaluation.verdict import evaluate
from cellctl.regulation.electric import co2_coefficient
from cellctl.runfile.run import Run

_LEAST_RUNS, _LEAST_CLOSE_RUNS = 5, 3
_LEAST_SPAN_G_KM, _MOST_STEP_G_KM, _CLEAR_OF_ZERO = 5.0, 10.0, 0.01


def _read(path: Path, like: tuple[Plan, bool] | None) -> tuple[dict[str, Any], tuple[Plan, bool], str]:
    """A valid Type 1 test of a hybrid: its results, its plan and whether it is simulated, and its hash."""
    results = evaluate(path)
    with Run(path) as run:
        own, raw_sha256 = (Plan.from_inputs(run.inputs, path), results["simulated"]), run.attributes["raw_sha256"]
    if not (
        results["procedure"] == "type1" and "battery" in (results["emissions"] or ()) and "hev" in own[0].car.powertrain
    ):
        raise InputError(f"{path}: is not a completed type1 test of a hybrid under gtr15 or r154.")
    if results["outcome"] != "valid":
        raise InputError(f"{path}: is {results['outcome']}, so nothing may rest on it.")
    for what, found in _kind(*own).items() if like else ():
        if like and found != _kind(*like)[what]:
            raise InputError(f"{path}: has another {what} ({found}, not {_kind(*like)[what]}).")
    return results, own, raw_sha256


def _doubts(results: dict[str, Any]) -> list[str]:
    """Open cross-checks that bear on what is taken from a run."""
    still_open = (check for check in results["checks"] if check["status"] == "not_checked" and check["clause"] == OWN)
    return [check["id"] for check in still_open if not check["id"].startswith(("pm.", "obd.vin"))]


def _kind(plan: Plan, simulated: bool) -> dict[str, str]:
    return {
        "vehicle": f"{plan.car.vin or plan.car.name} at {plan.car.test_mass_kg:g} kg",
        "road load": ", ".join(f"{each:g}" for each in plan.car.target_load.rounded()),
        "fuel": str(plan.car.fuel),
        "cycle": plan.cycle.description,
        "kind of cell": "simulated" if simulated else "real",
    }


def read_sustaining(path: Path, plan: Plan, simulated: bool) -> Sustaining:
    """The results of step 5 of Table A8/5, for weighting a charge-depleting test of `plan`."""
    found, _, raw_sha256 = _read(path, (plan, simulated))
    emissions = found["emissions"]
    step = emissions["steps"]["5"]
    if any(name.startswith("co2") for name in emissions["withheld"]):
        raise InputError(f"{path}: its CO2 is impossible, so nothing may rest on it.")
    if step["co2"] is None:
        raise InputError(f"{path}: its CO2 still needs the battery correction. See cellctl kco2 --help.")
    results = {f"{gas}_g_km": step[gas] for gas in ("co2", "co", "thc", "nmhc", "nox")}
    results |= {"pn_per_km": step["pn"], "fuel_l_100km": emissions["final"]["fuel_l_100km"]}
    return Sustaining(
        run=path.name,
        raw_sha256=raw_sha256,
        results=results,
        phases_co2_g_km=step["phases_co2"],
        doubts=_doubts(found),
        exceeded_limits=found["exceeded_limits"],
    )


def co2_coefficients(paths: list[Path]) -> dict[str, Any]:
    like, runs, seen, doubts = None, [], set(), []
    for path in paths:
        found, own, raw_sha256 = _read(path, like)
        emissions = found["emissions"]
        doubts += [f"{check_id} in {path.name}" for check_id in _doubts(found)]
        if raw_sha256 in seen:
            raise InputError(f"{path}: is given twice.")
        like, periods = like or own, [emissions["cycle"], *emissions["phases"]]
        seen.add(raw_sha256)
        runs.append(
            {
                "run": path.name,
                "change_wh_km": [each["battery_change_wh"] / each["distance_km"] for each in periods],
                "co2_g_km": [each["co2_g_km"] for each in periods],
                "share": emissions["battery"]["change_wh"] / (emissions["battery"]["fuel_energy_wh"] or math.nan),
            }
        )
    if len(runs) < _LEAST_CLOSE_RUNS:
        raise InputError(f"K_CO2 needs {_LEAST_RUNS} runs, or {_LEAST_CLOSE_RUNS} that meet further criteria.")
    runs.sort(key=lambda run: run["change_wh_km"][0])
    by_period = (zip(*(run[key] for run in runs), strict=True) for key in ("change_wh_km", "co2_g_km"))
    whole, *phases = (co2_coefficient(x, y) for x, y in zip(*by_period, strict=True))
    assert like is not None
    low, high = limit = like[0].rules.cross_checks.k_co2
    plausible = judged("kco2.value", OWN, low <= whole <= high, whole, limit, f"K_CO2 must be from {low:g} to {high:g}")
    message = f"Cross-checks are open: {listing(doubts)}" if doubts else "No cross-check is open in any run"
    sound = doubted("kco2.runs", OWN, not doubts, len(doubts), 0, message)
    rows = [run | {key: run[key][0] for key in ("change_wh_km", "co2_g_km")} for run in runs]
    return {"k_co2": whole, "k_co2_phases": phases, "runs": rows, "checks": [*check_set(rows), plausible, sound]}


def check_set(runs: list[dict[str, Any]]) -> list[Check]:
    """§2.2 a to d, for runs in order of their energy change."""
    rule, (lowest, *_, highest) = clause("Appendix 2 §2.2"), runs
    both_ways = lowest["change_wh_km"] <= 0 < highest["change_wh_km"]
    span_g_km = abs(highest["co2_g_km"] - lowest["co2_g_km"])
    step_g_km = max(abs(b["co2_g_km"] - a["co2_g_km"]) for a, b in pairwise(runs))
    clear = lowest["share"] < -_CLEAR_OF_ZERO and highest["share"] > _CLEAR_OF_ZERO
    enough = len(runs) >= _LEAST_RUNS or (step_g_km <= _MOST_STEP_G_KM and clear)
    fewer = f"fewer than {_LEAST_RUNS} need steps of {_MOST_STEP_G_KM:g} g/km at most, and ends beyond 1 % of the fuel"
    span = f"The ends differ by {span_g_km:.1f} g/km; {_LEAST_SPAN_G_KM:g} g/km is required"
    return [
        judged("kco2.signs", rule, both_ways, None, None, "One run must discharge the battery, and one charge it"),
        judged("kco2.span", rule, span_g_km >= _LEAST_SPAN_G_KM, span_g_km, _LEAST_SPAN_G_KM, span),
        judged("kco2.count", rule, enough, len(runs), _LEAST_RUNS, f"{len(runs)} runs; {fewer}"),
    ]
