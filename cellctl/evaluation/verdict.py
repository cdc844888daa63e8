"""The results of a whole run."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.config.rules import Rules
from cellctl.errors import InputError
from cellctl.evaluation.checks import OWN, Check, Findings, judged
from cellctl.evaluation.coastdown import judge_coastdown
from cellctl.evaluation.drive import judge_drive
from cellctl.evaluation.dyno_check import judge_dyno_check
from cellctl.evaluation.electric.judge import judge_range
from cellctl.evaluation.final import in_cubic_metres
from cellctl.evaluation.timing import timing
from cellctl.evaluation.type1 import judge_type1
from cellctl.plain import plain
from cellctl.presentation.headline import exceeded_limits
from cellctl.runfile.run import Run

CUT_OFF = "The recording was cut off before the run ended"
JUDGES: dict[str, Callable[[Run, Plan], Findings]] = {
    "drive": judge_drive,
    "coastdown": judge_coastdown,
    "dyno-check": judge_dyno_check,
    "type1": judge_type1,
    "range": judge_range,
}


def evaluate(path: str | Path, rules: Rules | None = None) -> dict[str, Any]:
    """Checks and results from the file alone, once its raw data has been verified."""
    with Run(path) as run:
        verify(run)
        return judge(run, rules)


def verify(run: Run) -> None:
    try:
        stored = [run.attributes.get(name) for name in ("raw_sha256", "amendments_sha256")]
        intact = [run.raw_sha256(), run.amendments_sha256()] == stored
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{run.path}: is damaged ({error}).") from None
    if not intact:
        raise InputError(f"{run.path}: its raw data does not match its hash. The file was changed or damaged.")


def judge(run: Run, rules: Rules | None = None) -> dict[str, Any]:
    plan = Plan.from_inputs(run.inputs, run.path)
    plan = replace(plan, rules=rules) if rules else plan
    if (procedure := plan.setup.procedure) not in JUDGES:
        raise InputError(f"{run.path}: holds the procedure {procedure!r}, which this cellctl does not know.")
    with np.errstate(all="ignore"):  # missing data is NaN, and says so in the checks
        return _results(run, plan, *JUDGES[procedure](run, plan))


def judge_or_explain(run: Run) -> dict[str, Any]:
    """For a run that is being saved: a bug in the evaluation must not cost its data."""
    try:
        return judge(run)
    except Exception as error:
        check = judged("evaluation", OWN, False, None, None, f"The run could not be evaluated: {error!r}")
        return _results(run, Plan.from_inputs(run.inputs, run.path), {}, [check])


def _results(run: Run, plan: Plan, sections: dict[str, Any], checks: list[Check]) -> dict[str, Any]:
    reason, procedure = _abort_reason(run), plan.setup.procedure
    failed = any(check.status == "fail" for check in checks)
    if plan.vehicle and plan.vehicle.fuel == "natural-gas":
        sections = in_cubic_metres(sections)
    results = {
        "outcome": "aborted" if reason else "invalid" if failed else "valid",
        "abort_reason": reason,
        "open_checks": sum(check.status == "not_checked" for check in checks),
        "exceeded_limits": exceeded_limits(sections),
        "simulated": bool(run.attributes["simulated"]),
        "practice": plan.setup.practice,
        "replay": run.inputs.get("replay"),
        "imported": run.inputs.get("imported"),
        "procedure": procedure,
        "rules": plan.rules.name,
        "cycle": None if procedure == "dyno-check" else plan.cycle.name,
        "cycle_title": None if procedure == "dyno-check" else plan.cycle_title,
        "vehicle": None if procedure == "dyno-check" else plan.vehicle and plan.vehicle.name,
        "started_at": run.attributes.get("started_at"),
        "cycle_derivation": plan.cycle.derivation,
        "checks": checks,
        **sections,
        "alarms": [{"time_s": event.time_s, "message": event.message} for event in run.events_of("alarm")],
        "amendments": run.amendments,
        "timing": timing(run),
    }
    if truths := run.events_of("truth"):
        results["truth"] = {key: value for event in truths for key, value in event.data.items()}
    return dict(plain(results))


def _abort_reason(run: Run) -> str | None:
    if run.events_of("test_complete"):  # only the recharge was left
        return None
    if aborted := run.events_of("aborted"):
        return aborted[0].message or "Aborted"
    return None if run.events_of("end") else CUT_OFF
