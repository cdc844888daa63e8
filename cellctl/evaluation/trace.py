"""The driven trace of one cycle: distances, indices and the checks on them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.config.rules import IndexRules, SamplingRules
from cellctl.config.vehicle import Obd
from cellctl.evaluation.checks import Check, judged, listing, not_checked
from cellctl.evaluation.excursions import judge_excursions
from cellctl.evaluation.signals import obd_signal
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.indices import Indices, indices
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import RATE_HZ, Trace, gaps
from cellctl.runfile.run import Run

_CLOCK_ERROR = 0.01  # a logger's nominal 10 Hz may be this much slower
_UNKNOWN = Indices(*[math.nan] * 6)


@dataclass
class Driven:
    start_s: float
    trace: Trace
    results: dict[str, Any]
    checks: list[Check]

    @property
    def end_s(self) -> float:
        return self.start_s + self.trace.cycle.duration_s


def read_trace(run: Run, plan: Plan, cycle: Cycle, start_s: float) -> Trace:
    trace = Trace(cycle, plan.rules.trace.speed_tolerance_kmh, plan.rules.trace.time_tolerance_s)
    speed, pedal = run.signal("dyno", "speed_kmh"), obd_signal(run, "pedal_pct")
    full_pct = (plan.vehicle.obd if plan.vehicle else Obd()).full_pedal_pct
    trace.add_pedal(pedal.time_s - start_s, pedal.values >= full_pct)
    # After an abort the driver no longer follows the trace.
    speed = speed.between(-math.inf, min((event.time_s for event in run.events_of("aborted")), default=math.inf))
    trace.add_speed(speed.time_s - start_s, speed.values)
    trace.finish()
    return trace


def judge_trace(run: Run, plan: Plan, cycle: Cycle, start_s: float) -> Driven:
    trace = read_trace(run, plan, cycle, start_s)
    speed = run.signal("dyno", "speed_kmh")
    sampling, holes = _check_sampling(Signal(speed.time_s - start_s, speed.values), trace, plan.rules.sampling)
    whole = _period(plan, trace, holes, 0.0, cycle.duration_s)
    excursions, checks = judge_excursions(run, plan.rules.trace, trace, start_s)
    if plan.rules.indices:
        checks += check_indices(whole["iwr_pct"], whole["rmsse_kmh"], plan.rules.indices)
    if any(check.status == "fail" for check in sampling):
        checks = [check.left_open(f"{check.id} is not known, because speed data is missing") for check in checks]
    if plan.setup.practice and not plan.rules.trace.show_band:
        message = "Practice run: the driver saw the tolerances, so it cannot count as a test"
        checks.append(judged("trace.band_hidden", plan.rules.trace.clause, False, None, None, message))
    phases = [phase._asdict() | _period(plan, trace, holes, phase.start_s, phase.end_s) for phase in cycle.phases]
    results = {"start_s": start_s, "duration_s": cycle.duration_s, **whole, "excursions": excursions, "phases": phases}
    return Driven(start_s, trace, results, sampling + checks)


def _period(
    plan: Plan, trace: Trace, holes: list[tuple[float, float]], start_s: float, end_s: float
) -> dict[str, float]:
    """J2951 rates each phase as a trace of its own."""
    span = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ) + 1)
    target_kmh, driven_kmh = trace.target_kmh[span], trace.driven_kmh[span]
    distance_km, rated = math.nan, _UNKNOWN
    if len(driven_kmh) and np.isfinite(driven_kmh).all() and not any(a < end_s and a + n > start_s for a, n in holes):
        distance_km = float(np.trapezoid(driven_kmh)) / RATE_HZ / 3600
        car = plan.vehicle
        mass_kg, load = (car.test_mass_kg, car.target_load) if car else (math.nan, None)
        rated = indices(target_kmh, trace.rated_kmh()[span], mass_kg, load)
    target_km = float(np.trapezoid(target_kmh)) / RATE_HZ / 3600
    return {"distance_km": distance_km, "target_distance_km": target_km, **rated._asdict()}


def _check_sampling(speed: Signal, trace: Trace, rules: SamplingRules) -> tuple[list[Check], list[tuple[float, float]]]:
    duration_s, clause = trace.cycle.duration_s, rules.clause
    covered_s = trace.time_s[np.isfinite(trace.driven_kmh)]
    first_s, last_s = (float(covered_s[0]), float(covered_s[-1])) if len(covered_s) else (0.0, 0.0)
    complete = len(covered_s) == len(trace.time_s)
    extent = "the whole cycle" if complete else f"only {first_s:.1f} to {last_s:.1f} s of the cycle's {duration_s:g} s"
    checks = [judged("speed.complete", clause, complete, last_s - first_s, duration_s, f"The speed covers {extent}")]
    steps_s = np.diff(speed.present().between(first_s, last_s).time_s)
    if not len(steps_s):
        return checks, []
    # A log that is slow throughout fails on its rate, and is not also one long row of gaps.
    longest_s = max(rules.max_gap_s, 1.9 * float(np.median(steps_s)))
    rate_hz = 1 / float(steps_s[steps_s <= longest_s + 1e-6].mean())
    fast_enough = rate_hz >= rules.min_rate_hz * (1 - _CLOCK_ERROR)
    message = f"Speed logged at {rate_hz:.3g} Hz; at least {rules.min_rate_hz:g} Hz is required"
    checks.append(judged("speed.rate", clause, fast_enough, rate_hz, rules.min_rate_hz, message))
    holes = gaps(*speed, first_s, last_s, longest_s)
    named = listing([f"{length_s:.2f} s at {at_s:.1f} s" for at_s, length_s in holes])
    worst_s = max([float(steps_s.max()), *(length_s for _, length_s in holes)])
    message = f"Gaps in the speed: {named}" if holes else "No gap in the speed"
    checks.append(judged("speed.gaps", clause, not holes, worst_s, longest_s, message))
    return checks, holes


def check_indices(iwr_pct: float, rmsse_kmh: float, rules: IndexRules) -> list[Check]:
    (low_pct, high_pct), below_kmh = rules.iwr_pct, rules.rmsse_below_kmh
    iwr = f"IWR {iwr_pct:+.2f} %; {low_pct:+.1f} to {high_pct:+.1f} % is allowed"
    rmsse = f"RMSSE {rmsse_kmh:.3f} km/h; it must be under {below_kmh:g} km/h"
    checks = [
        judged("trace.iwr", rules.clause, low_pct <= iwr_pct <= high_pct, iwr_pct, rules.iwr_pct, iwr),
        judged("trace.rmsse", rules.clause, rmsse_kmh < below_kmh, rmsse_kmh, below_kmh, rmsse),
    ]
    return [
        not_checked(check.id, check.clause, f"{name} cannot be calculated", check.limit) if math.isnan(value) else check
        for check, name, value in zip(checks, ("IWR", "RMSSE"), (iwr_pct, rmsse_kmh), strict=True)
    ]
