"""Judges a dynamometer setting, from the raw speed."""

from itertools import pairwise

import numpy as np

from cellctl.chassis.events import CycleEnd, CycleStart, LoadSet
from cellctl.chassis.judging.coasts import Logged, check_coasting_rate, logged_coasts
from cellctl.chassis.judging.conditions import check_room
from cellctl.chassis.judging.rollers import check_rollers
from cellctl.config.dyno_setting import coastdown_speeds_kmh, setting_tolerance_n
from cellctl.procedures.coastdown.options import CoastdownPlan
from cellctl.procedures.coastdown.results import CoastdownResults, Setting, coastdowns_so_far
from cellctl.regulation import coastdown as rule
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Check, Findings, Run, doubted, judged

_WARM_UP_PCT = 90.0  # of the target distance; the text gives no tolerance for a warm-up
_PAUSE_S = 120.0  # as long as is allowed before the first


def judge_coastdown(run: Run, plan: CoastdownPlan) -> Findings[CoastdownResults]:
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
    made = coastdowns_so_far(target, speeds_kmh, tolerance_n, runs, verification, final)
    for entry, item in zip(made.runs + made.verification, logged, strict=True):
        entry.start_s, entry.end_s = item.start_s, item.end_s
    setting = Setting(
        **dict(made), method=method, inertia_kg=basis.inertia_kg, effective_mass_kg=basis.effective_mass_kg
    )
    checks = [_check_convergence(plan, speeds_kmh, tolerance_n, runs, final)]
    if final:
        checks.append(_check_verification(plan, speeds_kmh, tolerance_n, verification))
    if logged:
        warm_up_s = CycleStart.all_in(run)[0].time_s, CycleEnd.all_in(run)[0].time_s
        checks += [_check_warm_up(run, warm_up_s), *check_coasting_rate(run, plan, logged)]
        # A coastdown turns a wrong inertia or speed into a wrong force, and cannot see that itself.
        checks += check_rollers(run, plan.rules.cross_checks, *warm_up_s)
        delay_s = logged[0].start_s - warm_up_s[1]
        message = f"The first coastdown began {delay_s:.0f} s after the warm-up; 120 s is allowed"
        checks.append(judged("coastdown.delay", "GTR 15 Annex 4 §8.1.2", delay_s <= 120, delay_s, 120, message))
        checks += _check_pauses(run, logged)
        if plan.rules.room:
            checks.append(check_room(run, plan.rules.room, logged[0].start_s, logged[-1].end_s)[0])
    return CoastdownResults(trace=None, road_load=setting), checks


def _check_pauses(run: Run, logged: list[Logged]) -> list[Check]:
    """Coastdowns follow "immediately". A person who enters the load takes a while, in which the tyres cool."""
    if len(logged) < 2 or all(load.unconfirmed != "entered by hand" for load in LoadSet.all_in(run)):
        return []
    pause_s = max(later.start_s - earlier.end_s for earlier, later in pairwise(logged))
    message = f"Up to {pause_s:.0f} s passed between two coastdowns. Over {_PAUSE_S:g} s is not 'at once'"
    return [doubted("coastdown.pause", "GTR 15 Annex 4 §8.1.2", pause_s <= _PAUSE_S, pause_s, _PAUSE_S, message)]


def _check_warm_up(run: Run, span_s: tuple[float, float]) -> Check:
    time_s, target_kmh = run.signal("supervisor", "target_kmh").between(*span_s).present()
    driven_pct = float(100 * np.nansum(run.signal("dyno", "speed_kmh").at(time_s, 1.0)) / target_kmh.sum())
    message = f"The warm-up covered {driven_pct:.0f} % of its cycle's distance; {_WARM_UP_PCT:g} % is required"
    return judged(
        "coastdown.warm_up", "GTR 15 Annex 4 §7.3.4", driven_pct >= _WARM_UP_PCT, driven_pct, _WARM_UP_PCT, message
    )


def _worst_n(plan: CoastdownPlan, speeds_kmh: Floats, run: rule.Coastdown) -> tuple[float, str]:
    errors_n = run.errors_n(plan.car.target_load, speeds_kmh)
    at = int(np.abs(errors_n).argmax())
    return abs(float(errors_n[at])), f"{errors_n[at]:+z.1f} N from the target at {speeds_kmh[at]:g} km/h"


def _check_convergence(
    plan: CoastdownPlan, speeds_kmh: Floats, tolerance_n: float, runs: list[rule.Coastdown], final: RoadLoad | None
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


def _check_verification(plan: CoastdownPlan, speeds_kmh: Floats, limit_n: float, runs: list[rule.Coastdown]) -> Check:
    clause = plan.rules.dynamometer.setting_clause or "GTR 15 Annex 4 §8.1.3"
    if not (good := rule.accepted(runs)):
        return judged("coastdown.verified", clause, False, None, limit_n, "No good coastdown verified the setting")
    worst_n, where = _worst_n(plan, speeds_kmh, good[-1])
    message = f"The verification coastdown is at most {where}; ±{limit_n:g} N is allowed"
    return judged("coastdown.verified", clause, worst_n <= limit_n, worst_n, limit_n, message)
