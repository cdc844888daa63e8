"""Judges the measured cycle of a test, with the conditions that it was driven in."""

from cellctl.chassis.events import CycleStart
from cellctl.chassis.judging.conditions import check_conditions
from cellctl.chassis.judging.dyno import check_dynamometer
from cellctl.chassis.judging.engine import check_stall
from cellctl.chassis.judging.shifts import judge_shifts
from cellctl.chassis.judging.trace import Driven, judge_trace
from cellctl.chassis.plan import ChassisPlan
from cellctl.sdk import Check, Run, judged


def cycle_starts_s(run: Run, role: str = "measured") -> list[float]:
    return [start.start_s for start in CycleStart.all_in(run) if start.role == role]


def judge_measured_cycle(run: Run, plan: ChassisPlan) -> tuple[Driven | None, list[Check]]:
    if not (starts_s := cycle_starts_s(run)):
        return None, [judged("speed.complete", plan.rules.sampling.clause, False, 0, None, "The cycle never began")]
    driven = judge_trace(run, plan, plan.cycle, starts_s[0])
    driven_until_s = driven.start_s + float(driven.trace.time_s[max(driven.trace.known - 1, 0)])
    if plan.rules.shifts and plan.vehicle and plan.cycle.gear is not None:
        driven.results.missed_shifts, check = judge_shifts(run, plan, plan.rules.shifts, driven.trace, driven.start_s)
        driven.checks.append(check)
    span_s = (driven.start_s, driven_until_s)
    if plan.rules.type1 and plan.vehicle and plan.vehicle.powertrain == "ice":
        driven.checks.append(check_stall(run, plan, *span_s))
    return driven, driven.checks + check_conditions(run, plan.rules, [span_s]) + check_dynamometer(run, plan, *span_s)
