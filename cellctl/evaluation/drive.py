"""Judges a `drive`, or an imported log."""

from cellctl.config.plan import Plan
from cellctl.evaluation.battery import whole_log
from cellctl.evaluation.checks import Check, Findings, judged
from cellctl.evaluation.conditions import check_conditions
from cellctl.evaluation.diagnostics import diagnostic_scans
from cellctl.evaluation.dyno import check_dynamometer, dynamometer_section
from cellctl.evaluation.engine import check_stall
from cellctl.evaluation.shifts import judge_shifts
from cellctl.evaluation.trace import Driven, judge_trace
from cellctl.runfile.run import Run


def cycle_starts_s(run: Run, role: str = "measured") -> list[float]:
    return [event.data["start_s"] for event in run.events_of("cycle_start") if event.data["role"] == role]


def judge_measured_cycle(run: Run, plan: Plan) -> tuple[Driven | None, list[Check]]:
    if not (starts_s := cycle_starts_s(run)):
        return None, [judged("speed.complete", plan.rules.sampling.clause, False, 0, None, "The cycle never began")]
    driven = judge_trace(run, plan, plan.cycle, starts_s[0])
    driven_until_s = driven.start_s + float(driven.trace.time_s[max(driven.trace.known - 1, 0)])
    if plan.rules.shifts and plan.vehicle and plan.cycle.gear is not None:
        driven.results["missed_shifts"], check = judge_shifts(
            run, plan, plan.rules.shifts, driven.trace, driven.start_s
        )
        driven.checks.append(check)
    span_s = (driven.start_s, driven_until_s)
    if plan.rules.type1 and plan.vehicle and plan.vehicle.powertrain == "ice":
        driven.checks.append(check_stall(run, plan, *span_s))
    return driven, driven.checks + check_conditions(run, plan.rules, [span_s]) + check_dynamometer(run, plan, *span_s)


def judge_drive(run: Run, plan: Plan) -> Findings:
    driven, checks = judge_measured_cycle(run, plan)
    sections = {"trace": driven and driven.results, "dynamometer": dynamometer_section(run, plan)}
    return sections | {"obd": diagnostic_scans(run), "whole_log": whole_log(run)}, checks
