"""Judges a dynamometer setting, and a check of the dynamometer, from the raw speed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cellctl.config.dyno_setting import coastdown_speeds_kmh
from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, Findings, judged
from cellctl.evaluation.conditions import check_room
from cellctl.evaluation.signals import brake_signal, obd_signal
from cellctl.regulation import coastdown as rule
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad
from cellctl.regulation.trace import gaps
from cellctl.runfile.run import Run

_UNLOADED_KMH = np.arange(20.0, 131.0, 10.0)


class _Logged(NamedTuple):
    role: str
    start_s: float
    end_s: float
    coast: rule.Coast


def _coasts(run: Run) -> Iterator[_Logged]:
    signals = run.signal("dyno", "speed_kmh"), obd_signal(run, "engine_speed_rpm"), brake_signal(run)
    for start, end in zip(run.events_of("coast_start"), run.events_of("coast_end"), strict=False):
        parts = (signal.between(start.time_s, end.time_s) for signal in signals)
        yield _Logged(start.data["role"], start.time_s, end.time_s, rule.Coast(RoadLoad(*start.data["set"]), *parts))


def judge_coastdown(run: Run, plan: Plan) -> Findings:
    rules, basis, target, method = plan.rules.dynamometer, plan.known.basis, plan.car.target_load, plan.setup.method
    speeds_kmh = coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle)
    logged = list(_coasts(run))
    runs: list[rule.Coastdown] = []
    verification: list[rule.Coastdown] = []
    for item in logged:
        found = rule.analyse(item.coast, speeds_kmh, basis.effective_mass_kg, plan.car.idle_rpm, runs)
        (runs if item.role == "adjustment" else verification).append(found)
    final = rule.final_setting(method, target, speeds_kmh, rules.tolerance_n, runs)
    section = rule.summary(target, speeds_kmh, rules.tolerance_n, runs, verification, final)
    for entry, item in zip(section["runs"] + section["verification"], logged, strict=True):
        entry |= {"start_s": item.start_s, "end_s": item.end_s}
    section |= {"method": method, "inertia_kg": basis.inertia_kg, "effective_mass_kg": basis.effective_mass_kg}
    checks = [_check_convergence(plan, speeds_kmh, runs, final)]
    if final:
        checks.append(_check_verification(plan, speeds_kmh, verification))
    if logged:
        delay_s = logged[0].start_s - run.events_of("cycle_end")[0].time_s
        message = f"The first coastdown began {delay_s:.0f} s after the warm-up; 120 s is allowed"
        checks.append(judged("coastdown.delay", "GTR 15 Annex 4 §8.1.2", delay_s <= 120, delay_s, 120, message))
        if plan.rules.room:
            checks.append(check_room(run, plan.rules.room, logged[0].start_s, logged[-1].end_s)[0])
    return {"trace": None, "road_load": section}, checks


def _worst_n(plan: Plan, speeds_kmh: Floats, run: rule.Coastdown) -> tuple[float, str]:
    errors_n = run.errors_n(plan.car.target_load, speeds_kmh)
    at = int(np.abs(errors_n).argmax())
    return abs(float(errors_n[at])), f"{errors_n[at]:+.1f} N from the target at {speeds_kmh[at]:g} km/h"


def _check_convergence(plan: Plan, speeds_kmh: Floats, runs: list[rule.Coastdown], final: RoadLoad | None) -> Check:
    good, fixed = rule.accepted(runs), plan.setup.method == "fixed"
    clause = "GTR 15 Annex 4 §8.1.3.4." + ("1" if fixed else "2")
    message = f"The setting rests on {len(good)} coastdowns"
    if not final:
        tolerance = f"±{plan.rules.dynamometer.tolerance_n:g} N"
        message = f"Only {len(good)} of {rule.FIXED_RUNS} coastdowns were good"
        if not fixed:
            message = f"No two consecutive coastdowns of {len(runs)} were within {tolerance}"
            message += f"; the last was {_worst_n(plan, speeds_kmh, good[-1])[1]}" if good else ""
        if reasons := [run.rejected for run in runs if run.rejected]:
            message += f". {len(reasons)} were rejected, the last because {reasons[-1]}"
    return judged("coastdown.converged", clause, bool(final), len(good), None, message)


def _check_verification(plan: Plan, speeds_kmh: Floats, runs: list[rule.Coastdown]) -> Check:
    limit_n, clause = plan.rules.dynamometer.tolerance_n, "GTR 15 Annex 4 §8.1.3"
    if not (good := rule.accepted(runs)):
        return judged("coastdown.verified", clause, False, None, limit_n, "No good coastdown verified the setting")
    worst_n, where = _worst_n(plan, speeds_kmh, good[-1])
    message = f"The verification coastdown is at most {where}; ±{limit_n:g} N is allowed"
    return judged("coastdown.verified", clause, worst_n <= limit_n, worst_n, limit_n, message)


def judge_dyno_check(run: Run, plan: Plan) -> Findings:
    loads = run.events_of("dyno_load")
    inertia_kg = loads[0].data["inertia_kg"] if loads else np.nan
    speed, free_runs = run.signal("dyno", "speed_kmh"), run.events_of("free_run")
    losses = []
    for event in free_runs:
        span_s = (event.data["start_s"], event.time_s)
        whole = not gaps(*speed, *span_s, plan.rules.sampling.max_gap_s)
        error_n = rule.residual_force_n(speed.between(*span_s), inertia_kg) if whole else np.nan
        losses.append({"speed_kmh": event.data["speed_kmh"], "error_n": error_n, "limit_n": 9.0})
    unloaded = []
    for item in _coasts(run):
        target_n = item.coast.setting.force_n(_UNLOADED_KMH)
        whole = not gaps(*speed, item.start_s, item.end_s, plan.rules.sampling.max_gap_s)
        forces_n = rule.gate_forces_n(
            inertia_kg if whole else np.nan, rule.gate_times_s(item.coast.speed.present(), _UNLOADED_KMH)
        )
        points = zip(_UNLOADED_KMH, forces_n - target_n, np.maximum(10.0, 0.02 * target_n), strict=True)
        unloaded = [{"speed_kmh": v, "error_n": error_n, "limit_n": limit_n} for v, error_n, limit_n in points]
    checks = [
        _check_points("parasitic_losses", "§2.4.2", "The parasitic losses are", "their stored curve", losses),
        _check_points("unloaded_coastdown", "§2.4.3", "The unloaded coastdown is", "the load set", unloaded),
    ]
    return {"trace": None, "dyno_check": {"parasitic_losses": losses, "unloaded_coastdown": unloaded}}, checks


def _check_points(name: str, paragraph: str, subject: str, reference: str, points: list[dict[str, Any]]) -> Check:
    check_id, clause = f"dyno.{name}", f"GTR 15 Annex 5 {paragraph}"
    if not points or any(np.isnan(point["error_n"]) for point in points):
        return judged(check_id, clause, False, None, None, f"{subject} not fully measured")
    speed_kmh, error_n, limit_n = max(points, key=lambda point: abs(point["error_n"]) / point["limit_n"]).values()
    message = f"{subject} at most {error_n:+.1f} N off {reference}, at {speed_kmh:g} km/h; ±{limit_n:.3g} N is allowed"
    return judged(check_id, clause, abs(error_n) <= limit_n, abs(error_n), limit_n, message)
