"""Which excursions count, and whether the rules allow them."""

import numpy as np

from cellctl.chassis.judging.signals import brake_signal
from cellctl.chassis.results import JudgedExcursion
from cellctl.config.rules import TraceRules
from cellctl.regulation.trace import Excursion, Trace, at_mode_change, while_slowing
from cellctl.sdk import Check, Run, Signal, judged, listing, not_checked

_BRAKE_LEAD_S = 2.0  # braking this shortly before may be what took the car out of the band
_BRAKE_GAP_S = 1.0


def _named(excursions: list[Excursion]) -> str:
    return listing([f"{e.duration_s:.1f} s {e.side} at {e.start_s:.1f} s" for e in excursions])


def judge_excursions(
    run: Run, rules: TraceRules, trace: Trace, start_s: float
) -> tuple[list[JudgedExcursion], list[Check]]:
    brake = brake_signal(run)
    return check_excursions(trace.excursions(), rules, trace, Signal(brake.time_s - start_s, brake.values), start_s)


def check_excursions(
    excursions: list[Excursion], rules: TraceRules, trace: Trace, brake: Signal, start_s: float
) -> tuple[list[JudgedExcursion], list[Check]]:
    """`brake` is in cycle time."""

    def first_s(of: list[Excursion]) -> float | None:
        return start_s + of[0].start_s if of else None

    excuses = {excursion: _excuse(excursion, rules, trace, brake) for excursion in excursions}
    counted = [excursion for excursion, excuse in excuses.items() if excuse is None]
    checks = [_check_duration(counted, rules, start_s)]
    if rules.max_excursions is not None:
        message = f"{len(counted)} excursions; at most {rules.max_excursions} are allowed"
        passed = len(counted) <= rules.max_excursions
        message += "" if passed else f": {_named(counted)}"
        count = judged("trace.excursion_count", rules.clause, passed, len(counted), rules.max_excursions, message)
        checks.append(count.at(first_s(counted[rules.max_excursions :] or counted)))
    if rules.only_at_mode_change:
        stray = [e for e in counted if not at_mode_change(trace, e, rules.time_tolerance_s)]
        message = f"Away from a change of mode: {_named(stray)}" if stray else "No excursion away from a change of mode"
        checks.append(
            judged("trace.excursion_place", rules.clause, not stray, len(stray), 0, message).at(first_s(stray))
        )
    if doubtful := [excursion for excursion, excuse in excuses.items() if excuse == "slowing"]:
        why = f"Slowing early is allowed only without the brakes, which were not logged: {_named(doubtful)}"
        checks.append(not_checked("trace.unbraked_slowing", rules.clause, why).at(first_s(doubtful)))
    elif allowed := [excursion for excursion, excuse in excuses.items() if excuse == "unbraked_slowing"]:
        message = f"The car slowed early without the brakes: {_named(allowed)}"
        checks.append(judged("trace.unbraked_slowing", rules.clause, True, len(allowed), None, message))
    return [JudgedExcursion(**each._asdict(), excused=excuse) for each, excuse in excuses.items()], checks


def _excuse(excursion: Excursion, rules: TraceRules, trace: Trace, brake: Signal) -> str | None:
    if excursion.counted_s == 0:
        return "full_pedal"
    if not (rules.allow_unbraked_slowing and while_slowing(trace, excursion, rules.time_tolerance_s)):
        return None
    during_s = np.arange(excursion.start_s - _BRAKE_LEAD_S, excursion.start_s + excursion.duration_s, 0.1)
    braking = brake.at(during_s, _BRAKE_GAP_S)
    if (braking > 0).any():
        return None
    return "slowing" if np.isnan(braking).any() else "unbraked_slowing"


def _check_duration(counted: list[Excursion], rules: TraceRules, start_s: float) -> Check:
    limit_s = rules.max_excursion_s
    too_long = [excursion for excursion in counted if excursion.counted_s > limit_s]
    longest_s = max((excursion.counted_s for excursion in counted), default=0.0)
    message = f"No excursion lasts longer than {limit_s:g} s"
    if too_long:
        message = f"Outside the band for longer than {limit_s:g} s: {_named(too_long)}"
    check = judged("trace.excursion_duration", rules.clause, not too_long, longest_s, limit_s, message)
    worst = too_long[0] if too_long else max(counted, key=lambda each: each.counted_s, default=None)
    return check.at(start_s + worst.start_s) if worst else check
