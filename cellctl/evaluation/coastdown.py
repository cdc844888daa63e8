"""Judges a dynamometer setting, from the raw speed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellctl.config.dyno_setting import coastdown_speeds_kmh, setting_tolerance_n
from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, Findings, judged
from cellctl.evaluation.conditions import check_room
from cellctl.evaluation.cross.rollers import check_rollers
from cellctl.evaluation.sampling import check_rate
from cellctl.evaluation.signals import brake_signal, obd_signal
from cellctl.regulation import coastdown as rule
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run

_WARM_UP_PCT = 90.0  # of the target distance; the text gives no tolerance for a warm-up


class Logged(NamedTuple):
    role: str
    start_s: float
    end_s: float
    coast: rule.Coast


def logged_coasts(run: Run) -> Iterator[Logged]:
    signals = run.signal("dyno", "speed_kmh"), obd_signal(run, "engine_speed_rpm"), brake_signal(run)
    for start, end in zip(run.events_of("coast_start"), run.events_of("coast_end"), strict=False):
        parts = (signal.between(start.time_s, end.time_s) for signal in signals)
        yield Logged(start.data["role"], start.time_s, end.time_s, rule.Coast(RoadLoad(*start.data["set"]), *parts))


def judge_coastdown(run: Run, plan: Plan) -> Findings:
    basis, target, method = plan.known.basis, plan.car.target_load, plan.setup.method
    speeds_kmh = coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle)
    tolerance_n = setting_tolerance_n(plan.car, plan.rules, speeds_kmh)
    logged = list(logged_coasts(run))
    runs: list[rule.Coastdown] = []
    verification: list[rule.Coastdown] = []
    for item in logged:
        found = rule.analyse(item.coast, speeds_kmh, basis.effective_mass_kg, plan.car.idle_rpm, runs)
        (runs if item.role == "adjustment" else verification).append(found)
    final = rule.final_setting(method, target, speeds_kmh, tolerance_n, runs)
    section = rule.summary(target, speeds_kmh, tolerance_n, runs, verification, final)
    for entry, item in zip(section["runs"] + section["verification"], logged, strict=True):
        entry |= {"start_s": item.start_s, "end_s": item.end_s}
    section |= {"method": method, "inertia_kg": basis.inertia_kg, "effective_mass_kg": basis.effective_mass_kg}
    checks = [_check_convergence(plan, speeds_kmh, tolerance_n, runs, final)]
    if final:
        checks.append(_check_verification(plan, speeds_kmh, tolerance_n, verification))
    if logged:
        warm_up_s = run.events_of("cycle_start")[0].time_s, run.events_of("cycle_end")[0].time_s
        checks += [_check_warm_up(run, warm_up_s), *check_coasting_rate(run, plan, logged)]
        # A coastdown turns a wrong inertia or speed into a wrong force, and cannot see that itself.
        checks += check_rollers(run, plan.rules.cross_checks, *warm_up_s)
        delay_s = logged[0].start_s - warm_up_s[1]
        message = f"The first coastdown began {delay_s:.0f} s after the warm-up; 120 s is allowed"
        checks.append(judged("coastdown.delay", "GTR 15 Annex 4 §8.1.2", delay_s <= 120, delay_s, 120, message))
        if plan.rules.room:
            checks.append(check_room(run, plan.rules.room, logged[0].start_s, logged[-1].end_s)[0])
    return {"trace": None, "road_load": section}, checks


def check_coasting_rate(run: Run, plan: Plan, logged: list[Logged]) -> list[Check]:
    """From the run's start, because a coastdown alone may change too slowly to show the rate."""
    speed = run.signal("dyno", "speed_kmh").between(0.0, logged[-1].end_s).present() if logged else Signal.empty()
    return [check_rate(speed, plan.rules)] if len(speed.time_s) > 1 else []


def _check_warm_up(run: Run, span_s: tuple[float, float]) -> Check:
    time_s, target_kmh = run.signal("supervisor", "target_kmh").between(*span_s).present()
    driven_pct = float(100 * np.nansum(run.signal("dyno", "speed_kmh").at(time_s, 1.0)) / target_kmh.sum())
    message = f"The warm-up covered {driven_pct:.0f} % of its cycle's distance; {_WARM_UP_PCT:g} % is required"
    return judged(
        "coastdown.warm_up", "GTR 15 Annex 4 §7.3.4", driven_pct >= _WARM_UP_PCT, driven_pct, _WARM_UP_PCT, message
    )


def _worst_n(plan: Plan, speeds_kmh: Floats, run: rule.Coastdown) -> tuple[float, str]:
    errors_n = run.errors_n(plan.car.target_load, speeds_kmh)
    at = int(np.abs(errors_n).argmax())
    return abs(float(errors_n[at])), f"{errors_n[at]:+.1f} N from the target at {speeds_kmh[at]:g} km/h"


def _check_convergence(
    plan: Plan, speeds_kmh: Floats, tolerance_n: float, runs: list[rule.Coastdown], final: RoadLoad | None
) -> Check:
    good, fixed = rule.accepted(runs), plan.setup.method == "fixed"
    clause = "GTR 15 Annex 4 §8.1.3.4." + ("1" if fixed else "2")
    message = f"The setting rests on {len(good)} coastdowns"
    if not final:
        message = f"Only {len(good)} of {rule.FIXED_RUNS} coastdowns were good"
        if not fixed:
            message = f"No two consecutive coastdowns of {len(runs)} were within ±{tolerance_n:g} N"
            message += f"; the last was {_worst_n(plan, speeds_kmh, good[-1])[1]}" if good else ""
        if reasons := [run.rejected for run in runs if run.rejected]:
            message += f". {len(reasons)} were rejected, the last because {reasons[-1]}"
    return judged("coastdown.converged", clause, bool(final), len(good), None, message)


def _check_verification(plan: Plan, speeds_kmh: Floats, limit_n: float, runs: list[rule.Coastdown]) -> Check:
    clause = plan.rules.dynamometer.setting_clause or "GTR 15 Annex 4 §8.1.3"
    if not (good := rule.accepted(runs)):
        return judged("coastdown.verified", clause, False, None, limit_n, "No good coastdown verified the setting")
    worst_n, where = _worst_n(plan, speeds_kmh, good[-1])
    message = f"The verification coastdown is at most {where}; ±{limit_n:g} N is allowed"
    return judged("coastdown.verified", clause, worst_n <= limit_n, worst_n, limit_n, message)
