"""Whether the roller speed was measured throughout, and as often as the rules demand."""

import math
from dataclasses import replace

import numpy as np

from cellctl.config.rules import Rules
from cellctl.regulation.numbers import runs_of
from cellctl.regulation.refresh import refresh_of
from cellctl.regulation.trace import RATE_HZ, Trace, gaps
from cellctl.sdk import Check, Signal, judged, listing

Holes = list[tuple[float, float]]  # start and length

_CLOCK_ERROR = 0.01  # a logger's nominal 10 Hz may be this much slower
_COARSE_KMH = 0.99  # whole km/h cannot show ten new values a second


def check_sampling(speed: Signal, trace: Trace, rules: Rules) -> tuple[list[Check], Holes]:
    """In cycle time. Also the gaps across which nothing may be calculated."""
    duration_s, clause = trace.cycle.duration_s, rules.sampling.clause
    measured = len(speed.present().between(0.0, duration_s).time_s) > 1  # else it is all one gap, bridged
    covered_s = trace.time_s[np.isfinite(trace.driven_kmh) & measured]
    first_s, last_s = (float(covered_s[0]), float(covered_s[-1])) if len(covered_s) else (0.0, 0.0)
    complete = len(covered_s) == len(trace.time_s)
    extent = "the whole cycle" if complete else f"only {first_s:.1f} to {last_s:.1f} s of the cycle's {duration_s:g} s"
    checks = [judged("speed.complete", clause, complete, last_s - first_s, duration_s, f"The speed covers {extent}")]
    within = speed.present().between(first_s, last_s)
    if not len(steps_s := np.diff(within.time_s)):
        return checks, []
    rate = check_rate(within, rules)
    if rate.status == "pass" and (held := _held(within, trace, rules.cross_checks.held_s)):
        rate = rate.left_open(f"The speed stood still while the trace moved, and then jumped: {_named(held)}").at(
            held[0][0]
        )
    holes = gaps(*speed, first_s, last_s, longest_s := _longest_step_s(within, rules))
    worst_s = max([float(steps_s.max()), *(length_s for _, length_s in holes)])
    message = f"Gaps in the speed: {_named(holes)}" if holes else "No gap in the speed"
    gapless = judged("speed.gaps", clause, not holes, worst_s, longest_s, message).at(holes[0][0] if holes else None)
    if holes and _are_harmless(holes, speed.present(), trace, rules):
        gapless = replace(gapless, status="not_checked", message=f"{message}. Each is brief, and within the band")
        holes = []
    return [*checks, rate, gapless], holes


def check_rate(speed: Signal, rules: Rules) -> Check:
    """New values are counted, not polls. `speed` has two samples or more, and no NaN."""
    needed_hz, clause, steps_s = rules.sampling.min_rate_hz, rules.sampling.clause, np.diff(speed.time_s)
    logged_hz = 1 / float(steps_s[steps_s <= _longest_step_s(speed, rules) + 1e-6].mean())
    enough, required = logged_hz >= needed_hz * (1 - _CLOCK_ERROR), f"at least {needed_hz:g} Hz is required"
    check = judged(
        "speed.rate", clause, enough, logged_hz, needed_hz, f"Speed logged at {logged_hz:.3g} Hz; {required}"
    )
    if not enough:
        return check
    refresh, own = refresh_of(speed), rules.cross_checks
    if refresh.slowest_hz < own.slowest_refresh_share * needed_hz <= refresh.rate_hz:
        message = f"Speed logged at {logged_hz:.3g} Hz, but at times renewed at {refresh.slowest_hz:.3g} Hz; {required}"
        return judged(check.id, clause, False, refresh.slowest_hz, needed_hz, message)
    if refresh.rate_hz < own.refresh_share * logged_hz:
        message = f"Speed logged at {logged_hz:.3g} Hz, and renewed at {refresh.rate_hz:.3g} Hz; {required}"
        enough = refresh.rate_hz >= own.refresh_share * needed_hz
        return judged(check.id, clause, enough, refresh.rate_hz, needed_hz, message)
    if refresh.stalled_share > own.stalled_share:
        return check.left_open(f"The speed came in bursts: {100 * refresh.stalled_share:.0f} % of its values were late")
    if math.isnan(refresh.rate_hz) and refresh.resolution >= _COARSE_KMH:
        return check.left_open(f"The speed has steps of {refresh.resolution:.2g} km/h, too coarse to show its rate")
    return check


def _longest_step_s(speed: Signal, rules: Rules) -> float:
    """A log that is slow throughout fails on its rate, and is not also one long row of gaps."""
    return max(rules.sampling.max_gap_s, 1.9 * float(np.median(np.diff(speed.time_s))))


def _named(holes: Holes) -> str:
    return listing([f"{length_s:.2f} s at {at_s:.1f} s" for at_s, length_s in holes])


def _are_harmless(holes: Holes, speed: Signal, trace: Trace, rules: Rules) -> bool:
    own = rules.cross_checks
    if len(holes) > own.open_gaps or any(length_s > own.open_gap_s + _CLOCK_ERROR / RATE_HZ for _, length_s in holes):
        return False
    sides_s = np.array([(at_s, at_s + length_s) for at_s, length_s in holes]).ravel()
    speed_kmh = np.interp(sides_s, *speed)
    lower_kmh, upper_kmh = (np.interp(sides_s, trace.time_s, edge) for edge in (trace.lower_kmh, trace.upper_kmh))
    return bool(((speed_kmh >= lower_kmh) & (speed_kmh <= upper_kmh)).all())


def _held(speed: Signal, trace: Trace, least_s: float) -> Holes:
    """Where one value was repeated while the car moved on: a gap that the device hides."""
    time_s, speed_kmh = speed
    found = []
    for first, last in runs_of(np.diff(speed_kmh) == 0):
        length_s = float(time_s[last] - time_s[first])
        if length_s < least_s or speed_kmh[first] < 1 or last + 1 == len(time_s):
            continue
        moved_kmh = abs(trace.cycle.speed_at(float(time_s[last])) - trace.cycle.speed_at(float(time_s[first])))
        if min(moved_kmh, abs(speed_kmh[last + 1] - speed_kmh[last])) > 1:
            found.append((float(time_s[first]), length_s))
    return found
