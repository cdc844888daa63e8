"""Judges a `range` run."""

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Findings, judged
from cellctl.evaluation.diagnostics import diagnostics
from cellctl.evaluation.dyno import dynamometer_section
from cellctl.evaluation.electric.depleting import judge_depleting
from cellctl.evaluation.electric.pure import judge_pure_electric
from cellctl.evaluation.electric.segments import clause, segments_of
from cellctl.evaluation.trace import judge_trace
from cellctl.runfile.run import Run


def judge_range(run: Run, plan: Plan) -> Findings:
    """`trace` is that of the first cycle."""
    scans, obd_checks = diagnostics(run, plan)
    common = {"trace": None, "electric": None, "dynamometer": dynamometer_section(run, plan), "obd": scans}
    if not (segments := segments_of(run, plan)):
        return common, [judged("range.complete", clause("§3"), False, 0, None, "No cycle began")]
    sections, checks = (judge_pure_electric if plan.car.powertrain == "pev" else judge_depleting)(run, plan, segments)
    first = judge_trace(run, plan, plan.cycle, segments[0].start_s)
    return common | sections | {"trace": first.results}, checks + obd_checks
