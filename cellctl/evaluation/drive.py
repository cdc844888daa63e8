"""Judges a `drive`, or an imported log."""

from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.conditions import check_conditions
from cellctl.evaluation.trace import Driven, judge_trace
from cellctl.runfile.run import Run

Findings = tuple[dict[str, Any], list[Check]]


def cycle_starts_s(run: Run, role: str = "measured") -> list[float]:
    return [event.data["start_s"] for event in run.events_of("cycle_start") if event.data["role"] == role]


def judge_measured_cycle(run: Run, plan: Plan) -> tuple[Driven | None, list[Check]]:
    if not (starts_s := cycle_starts_s(run)):
        return None, [judged("speed.complete", plan.rules.sampling.clause, False, 0, None, "The cycle never began")]
    driven = judge_trace(run, plan, plan.cycle, starts_s[0])
    driven_until_s = driven.start_s + float(driven.trace.time_s[max(driven.trace.known - 1, 0)])
    return driven, driven.checks + check_conditions(run, plan.rules, driven.start_s, driven_until_s)


def judge_drive(run: Run, plan: Plan) -> Findings:
    driven, checks = judge_measured_cycle(run, plan)
    why = "The dynamometer's setting was not confirmed by a coastdown"
    checks.append(not_checked("dyno.setting", plan.rules.dynamometer.clause, why))
    return {"trace": driven and driven.results}, checks
