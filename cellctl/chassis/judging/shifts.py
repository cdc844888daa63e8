"""When each gear was really engaged, from engine speed over roller speed."""

import math
from dataclasses import replace

import numpy as np

from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import MissedShift
from cellctl.config.rules import ShiftRules
from cellctl.regulation.numbers import runs_of
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.sdk import Check, Run, judged, listing, not_checked

_EARLY_S, _LATE_S = 3.0, 5.0  # how far either side of a shift its gear is looked for
_RATIO_ERROR = 0.06
_CLEAR_OF_IDLE = 1.25  # nearer to idle, the clutch may slip and the ratio tells nothing
_MAX_GAP_S = 0.5


def judge_shifts(
    run: Run, plan: ChassisPlan, rules: ShiftRules, trace: Trace, start_s: float
) -> tuple[list[MissedShift], Check]:
    cycle, ratios = trace.cycle, np.array(plan.car.gearbox.ratios_rpm_per_kmh)
    assert cycle.gear is not None
    assert cycle.clutch_pressed is not None
    engine_rpm = obd_signal(run, "engine_speed_rpm").at(trace.time_s + start_s, _MAX_GAP_S)
    if not len(ratios) or np.isnan(engine_rpm + trace.driven_kmh).any():
        why = "Shifts cannot be timed without the gear ratios, and engine and roller speed throughout"
        return [], not_checked("gears.shifts", rules.clause, why, rules.tolerance_s)
    misfit = np.abs(engine_rpm / np.outer(ratios, np.maximum(trace.driven_kmh, 1.0)) - 1)
    engaged = np.where(misfit.min(axis=0) < _RATIO_ERROR, misfit.argmin(axis=0) + 1, 0)
    changes = np.flatnonzero(np.diff(cycle.gear, prepend=-1, append=-1)).tolist()
    missed, timed = [], 0
    for before, first, after in zip(changes, changes[1:], changes[2:], strict=False):
        gear, released = int(cycle.gear[first]), first + np.flatnonzero(~cycle.clutch_pressed[first:after])
        if not (gear and len(released)):
            continue
        due_s, done_s = float(cycle.time_s[first]), float(cycle.time_s[released[0]])
        until_s = min(done_s + _LATE_S, float(cycle.time_s[after - 1]) + 1)
        slowest_kmh = min(cycle.speed_at(due_s), cycle.speed_at(done_s + 1))
        if ratios[gear - 1] * slowest_kmh < _CLEAR_OF_IDLE * plan.car.idle_rpm:
            continue
        timed += 1
        from_s = max(due_s - _EARLY_S, float(cycle.time_s[before]) + 0.5)
        spans = runs_of(engaged[round(from_s * RATE_HZ) : round(until_s * RATE_HZ)] == gear)
        at_s = from_s + max(spans, key=lambda span: span[1] - span[0])[0] / RATE_HZ if spans else math.nan
        off_s = round(at_s - min(max(at_s, due_s), done_s), 1)
        if not abs(off_s) <= rules.tolerance_s:
            missed.append(MissedShift(time_s=due_s, gear=gear, off_s=off_s))
    return missed, _check(missed, timed, rules).at(start_s + missed[0].time_s if missed else None)


def _check(missed: list[MissedShift], timed: int, rules: ShiftRules) -> Check:
    message = f"All {timed} shifts that engine speed can show were within {rules.tolerance_s:g} s"
    if missed:
        how = ["not engaged" if math.isnan(shift.off_s) else f"{shift.off_s:+z.1f} s" for shift in missed]
        named = [f"gear {shift.gear} at {shift.time_s:g} s {text}" for shift, text in zip(missed, how, strict=True)]
        message = f"{len(missed)} of {timed} shifts were more than {rules.tolerance_s:g} s off: {listing(named, 6)}"
    check = judged("gears.shifts", rules.clause, not missed, len(missed), 0, message)
    return replace(check, status="not_checked") if missed and not rules.voids_test else check
