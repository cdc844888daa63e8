"""The results of a whole run."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.archive.remarks import AbortReason
from cellctl.archive.timing import timing
from cellctl.archive.view import View, bare_view, view_of
from cellctl.catalogue.procedures import added_procedures, blaming, code_of, installed, shipped_procedures, stored_plan
from cellctl.catalogue.summary import Alarm, Code, Entry, Outcome, Summary
from cellctl.config.rules import Rules
from cellctl.errors import InputError
from cellctl.runfile.run import Run
from cellctl.sdk.checks import OWN, Check, check_possible, judged, not_checked
from cellctl.sdk.plan import About
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.results import Result
from cellctl.sdk.site import PastRun

CUT_OFF = "The recording was cut off before the run ended"
_AFTER_THE_SECTIONS = ("alarms", "amendments", "timing", "truth", "code")


@dataclass(frozen=True)
class Verdict:
    summary: Summary
    sections: Mapping[str, object]  # the procedure's results as JSON
    view: View
    results: Result | None = None  # the same, typed. None if the procedure did not judge the run

    def to_json(self) -> dict[str, Any]:
        summary = self.summary.to_json()
        last = {key: summary.pop(key) for key in _AFTER_THE_SECTIONS if key in summary}
        return {**summary, **self.sections, **last}


def evaluate(path: str | Path, rules: Rules | None = None) -> dict[str, Any]:
    """Checks and results from the file alone, once its raw data has been verified."""
    with Run(path) as run:
        return verdict_of(run, rules).to_json()


def past_run(path: Path) -> PastRun:
    with Run(path) as run:
        results = verdict_of(run).to_json()
        return PastRun(path, run.attributes["raw_sha256"], run.inputs, results)


def verdict_of(run: Run, rules: Rules | None = None) -> Verdict:
    """Judged again if its procedure is there and works, and else as it is stored."""
    verify(run)
    try:
        return judge(run, rules, None if rules else run.attributes.get("outcome"))
    except InputError as error:
        if rules or (not _recorded_code(run) and run.inputs["setup"]["procedure"] in shipped_procedures()):
            raise
        stored = stored_verdict(run)
        stored.summary.not_judged_again = str(error).replace(f"{run.path}: holds", "It holds")
        return stored


def verify(run: Run) -> None:
    try:
        stored = [run.attributes.get(name) for name in ("raw_sha256", "amendments_sha256")]
        intact = [run.raw_sha256(), run.amendments_sha256()] == stored
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{run.path}: is damaged ({error}).") from None
    if not intact:
        raise InputError(f"{run.path}: its raw data does not match its hash. The file was changed or damaged.")


def stored_verdict(run: Run) -> Verdict:
    if run.attributes.get("results_sha256") not in (None, run.results_sha256()):
        raise InputError(f"{run.path}: its stored results do not match their hash. The file was changed or damaged.")
    results = run.results
    summary = Summary.from_json(results)
    sections = {key: value for key, value in results.items() if key not in Summary.model_fields}
    view = View.model_validate(run.view) if run.view else bare_view(summary.procedure, sections)
    return Verdict(summary, sections, view)


def procedure_of(run: Run) -> AnyProcedure:
    name, recorded = run.inputs["setup"]["procedure"], _recorded_code(run)
    procedure = installed(name)
    if procedure and (code_of(procedure) or not recorded):  # a shipped one of the same name is another procedure
        return procedure
    source = f" of {recorded.source}" if recorded else ""
    absent = f"{run.path}: holds the procedure {name!r}{source}, which is not installed here."
    raise InputError(" ".join([absent, *added_procedures().trouble]))


def judge(run: Run, rules: Rules | None = None, stored_outcome: str | None = None) -> Verdict:
    """`stored_outcome` is what the same rules and amendments gave before."""
    procedure = procedure_of(run)
    with blaming(procedure), np.errstate(all="ignore"):  # missing data is NaN, and says so in the checks
        plan = stored_plan(procedure, run)
        plan = plan.judged_by(rules) if rules else plan
        results, checks = procedure.judge(run, plan)
        if not isinstance(results, procedure.results):
            raise TypeError(f"its judge gave {type(results).__name__}, not {procedure.results.__name__}")
        checks = list(checks) or [not_checked("procedure.checks", OWN, "The procedure checks nothing")]
        checks += check_possible(results)
        checks += _check_code(run, procedure, _outcome(run, checks), stored_outcome)
        summary = _summary(run, procedure.bench.about(plan), checks, results.over_limits())
        verdict = Verdict(summary, results.to_json(), view_of(procedure, plan, results), results)
        json.dumps([verdict.to_json(), verdict.view.to_json()])  # what cannot be stored must not cost the run file
        return verdict


def judge_or_explain(run: Run) -> Verdict:
    """For a run that is being saved: a bug in the evaluation must not cost its data."""
    try:
        return judge(run)
    except Exception as error:
        why = str(error).removeprefix(f"{run.path}: ") if isinstance(error, InputError) else repr(error)
    about, view = About(), View(title=run.inputs["setup"]["procedure"])
    with contextlib.suppress(Exception):
        plan = stored_plan(procedure := procedure_of(run), run)
        about, view = procedure.bench.about(plan), view_of(procedure, plan, None)
    check = judged("evaluation", OWN, False, None, None, f"The run could not be evaluated: {why}")
    return Verdict(_summary(run, about, [check], []), {}, view)


def _recorded_code(run: Run) -> Code | None:
    return next((Code.model_validate(each) for each in run.inputs.get("code", ()) if each["kind"] == "procedure"), None)


def _check_code(run: Run, procedure: AnyProcedure, outcome: Outcome, stored_outcome: str | None) -> list[Check]:
    """A judge that was edited since may pass what the first one failed. So may one that reads another file."""
    if (now := code_of(procedure)) is None:
        return []
    then, doubts = _recorded_code(run), []
    if then is None or then.sha256 != now.sha256:
        doubts.append(f"{now.source}, or a file that it imports, is not the code that recorded this run")
    if stored_outcome not in (None, outcome):
        doubts.append(f"The run was {stored_outcome} when it was saved")
    return [not_checked("procedure.code", OWN, ". ".join(doubts))] if doubts else []


def _outcome(run: Run, checks: list[Check]) -> Outcome:
    if _abort_reason(run):
        return "aborted"
    return "invalid" if any(check.status == "fail" for check in checks) else "valid"


def _summary(run: Run, about: About, checks: list[Check], exceeded_limits: list[str]) -> Summary:
    truths = run.events_of("truth")
    return Summary(
        outcome=_outcome(run, checks),
        abort_reason=_abort_reason(run),
        open_checks=sum(check.status == "not_checked" for check in checks),
        exceeded_limits=exceeded_limits,
        simulated=bool(run.attributes["simulated"]),
        practice=about.practice,
        replay=run.inputs.get("replay"),
        imported=run.inputs.get("imported"),
        procedure=run.inputs["setup"]["procedure"],
        rules=about.rules,
        cycle=about.cycle,
        cycle_title=about.cycle_title,
        vehicle=about.vehicle,
        started_at=run.attributes.get("started_at"),
        cycle_derivation=dict(about.cycle_derivation),
        checks=checks,
        alarms=[Alarm(time_s=event.time_s, message=event.message) for event in run.events_of("alarm")],
        amendments=[Entry.model_validate(each) for each in run.amendments],
        timing=timing(run),
        truth={key: value for event in truths for key, value in event.data.items()} if truths else None,
        code=run.inputs.get("code"),
    )


def _abort_reason(run: Run) -> str | None:
    if run.events_of("test_complete"):  # what was left does not bear on the verdict
        return None
    aborted = run.events_of("aborted")
    if not aborted and run.events_of("end"):
        return None
    reason = (aborted[0].message or "Aborted") if aborted else CUT_OFF
    given = run.latest_amendment(AbortReason.name())
    return f"{reason}: {given['text']}" if given and "text" in given else reason
