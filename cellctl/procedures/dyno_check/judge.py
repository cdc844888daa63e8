"""Judges a check of the dynamometer, from the raw speed (GTR 15 Annex 5 §2.4)."""

import numpy as np

from cellctl.chassis.events import LoadSet
from cellctl.chassis.judging.coasts import check_coasting_rate, logged_coasts
from cellctl.chassis.plan import ChassisPlan
from cellctl.procedures.dyno_check.results import DynoCheckResults, FreeRun, Point, Points
from cellctl.regulation import coastdown as rule
from cellctl.regulation.trace import gaps
from cellctl.sdk import Check, Findings, Run, judged

_UNLOADED_KMH = np.arange(20.0, 131.0, 10.0)


def judge_dyno_check(run: Run, plan: ChassisPlan) -> Findings[DynoCheckResults]:
    loads = LoadSet.all_in(run)
    inertia_kg = loads[0].inertia_kg if loads else np.nan
    speed, free_runs = run.signal("dyno", "speed_kmh"), FreeRun.all_in(run)
    losses = []
    for event in free_runs:
        span_s = (event.start_s, event.time_s)
        whole = not gaps(*speed, *span_s, plan.rules.sampling.max_gap_s)
        error_n = rule.residual_force_n(speed.between(*span_s), inertia_kg) if whole else np.nan
        losses.append(Point(speed_kmh=event.speed_kmh, error_n=error_n, limit_n=9.0))
    unloaded, logged = [], list(logged_coasts(run))
    for item in logged:
        target_n = item.coast.setting.force_n(_UNLOADED_KMH)
        whole = not gaps(*speed, item.start_s, item.end_s, plan.rules.sampling.max_gap_s)
        forces_n = rule.gate_forces_n(
            inertia_kg if whole else np.nan, rule.gate_times_s(item.coast.speed.present(), _UNLOADED_KMH)
        )
        points = zip(_UNLOADED_KMH, forces_n - target_n, np.maximum(10.0, 0.02 * target_n), strict=True)
        unloaded = [Point(speed_kmh=v, error_n=error_n, limit_n=limit_n) for v, error_n, limit_n in points]
    checks = [
        _check_points("parasitic_losses", "§2.4.2", "The parasitic losses are", "their stored curve", losses),
        _check_points("unloaded_coastdown", "§2.4.3", "The unloaded coastdown is", "the load set", unloaded),
        *check_coasting_rate(run, plan, logged),
    ]
    return DynoCheckResults(trace=None, dyno_check=Points(parasitic_losses=losses, unloaded_coastdown=unloaded)), checks


def _check_points(name: str, paragraph: str, subject: str, reference: str, points: list[Point]) -> Check:
    check_id, clause = f"dyno.{name}", f"GTR 15 Annex 5 {paragraph}"
    if not points or any(np.isnan(point.error_n) for point in points):
        return judged(check_id, clause, False, None, None, f"{subject} not fully measured")
    worst = max(points, key=lambda point: abs(point.error_n) / point.limit_n)
    speed_kmh, error_n, limit_n = worst.speed_kmh, worst.error_n, worst.limit_n
    found = f"{error_n:+z.1f} N off {reference}, at {speed_kmh:g} km/h"
    message = f"{subject} {found}, which is the worst for its limit; ±{limit_n:.3g} N is allowed there"
    return judged(check_id, clause, abs(error_n) <= limit_n, abs(error_n), limit_n, message)
