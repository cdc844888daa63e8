"""The judge of both kinds of range test."""

from cellctl.chassis.judging.diagnostics import diagnostics
from cellctl.chassis.judging.dyno import dynamometer_section
from cellctl.chassis.judging.trace import judge_trace
from cellctl.gas.results import fuel_unit_of
from cellctl.procedures.electric_range.judge.depleting import judge_depleting
from cellctl.procedures.electric_range.judge.pure import judge_pure_electric
from cellctl.procedures.electric_range.judge.segments import clause, segments_of
from cellctl.procedures.electric_range.plan import RangePlan
from cellctl.procedures.electric_range.results import RangeResults
from cellctl.sdk import Findings, Run, judged


def judge_range(run: Run, plan: RangePlan) -> Findings[RangeResults]:
    scans, obd_checks = diagnostics(run, plan)
    results = RangeResults(
        trace=None,
        dynamometer=dynamometer_section(run, plan),
        obd=scans,
        electric=None,
        fuel_unit=fuel_unit_of(plan.car),
    )
    if not (segments := segments_of(run, plan)):
        return results, [judged("range.complete", clause("§3"), False, 0, None, "No cycle began")]
    if plan.car.powertrain == "pev":
        results.electric, checks = judge_pure_electric(run, plan, segments)
    else:
        results.electric, results.limits, checks = judge_depleting(run, plan, segments)
    results.trace = judge_trace(run, plan, plan.cycle, segments[0].start_s).results
    return results, checks + obd_checks
