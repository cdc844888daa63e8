"""Adds to a finished run what is measured later. The raw data stays as it was."""

import contextlib
import json
import shutil
import time
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

import h5py

from cellctl.archive.remarks import REMARKS, AbortReason
from cellctl.archive.verdict import Verdict, judge, procedure_of, verify
from cellctl.catalogue.procedures import all_procedures
from cellctl.catalogue.summary import Summary
from cellctl.config.files import validate
from cellctl.errors import InputError
from cellctl.runfile.build import store_results
from cellctl.runfile.output import written_whole
from cellctl.runfile.run import Run, StoredAmendment
from cellctl.runtime.locks import try_lock
from cellctl.sdk.amendments import Amendment

_PATIENCE_S = 120.0


class DoubtError(InputError):
    """A typed figure looks like a slip. It was not recorded, but can be once a person is sure of it."""


def typed_kinds() -> dict[str, type[Amendment]]:
    """Of all procedures, by name."""
    return {each.name(): each for procedure in all_procedures().values() for each in procedure.amendments if each.TYPED}


def enter(path: Path, kind: str, typed: Mapping[str, object], sure: bool | None, source: str) -> Verdict:
    """Record typed figures. A correction keeps what it does not name.

    With `sure` false a person is there, and is asked about every doubt. With None, as from a script, only figures that
    look like a slip are held back: any other doubt is recorded, and shows in a check.
    """
    with Run(path) as run:
        verify(run)
        remark = _remark(run, kind, typed, source)
    if remark:
        return amend(path, remark)
    with Run(path) as run:
        before = judge(run)
        model = _model_for(run, before, kind)
        earlier = {key: value for key, value in (run.latest_amendment(kind) or {}).items() if key != "by"}
        named = {key: value for key, value in typed.items() if value is not None}
        amendment = validate(model, earlier | named | {"kind": kind}, source)
        run.amendments.append(_entry(amendment))
        doubts = _doubts(model, before.summary, judge(run).summary)
    if not sure and (asked := [text for check_id, text in doubts.items() if sure is False or check_id in model.SLIPS]):
        raise DoubtError(" ".join(text if text.endswith((".", "?")) else f"{text}." for text in asked))
    return amend(path, amendment)


def _remark(run: Run, kind: str, typed: Mapping[str, object], source: str) -> Amendment | None:
    """Unless the run's procedure has an amendment of its own by that name."""
    if kind not in REMARKS or any(each.name() == kind for each in procedure_of(run).amendments):
        return None
    if REMARKS[kind] is AbortReason and run.attributes["outcome"] != "aborted":
        raise InputError(f"{run.path}: {AbortReason.REFUSAL}.")
    return validate(REMARKS[kind], {**typed, "kind": kind}, source)


def _model_for(run: Run, verdict: Verdict, kind: str) -> type[Amendment]:
    for model in procedure_of(run).amendments:
        if model.name() == kind and model.TYPED and verdict.results and model.fits(verdict.results):
            return model
    if kind not in (kinds := typed_kinds()):
        raise InputError(f"amendment.kind: must be one of {', '.join([*kinds, *REMARKS])}.")
    raise InputError(f"{run.path}: {kinds[kind].REFUSAL}.")


def _doubts(model: type[Amendment], before: Summary, after: Summary) -> dict[str, str]:
    """By check: what the entry would fail, and what it leaves in doubt."""
    failed, about = {check.id for check in before.checks_with("fail")}, (*model.ABOUT, *model.SLIPS)
    return {
        check.id: check.message + (". That makes the test invalid" if check.status == "fail" else "")
        for check in after.checks
        if (check.status == "fail" and check.id not in failed) or (check.status != "pass" and check.id in about)
    }


def _entry(amendment: Amendment) -> StoredAmendment:
    entered_at = datetime.now().astimezone().isoformat(timespec="seconds")
    return {"entered_at": entered_at, "data": amendment.model_dump(mode="json")}


def amend(path: Path, amendment: Amendment) -> Verdict:
    """Every amendment is kept. Of several of one kind, the latest counts."""
    with _alone_with(path):
        return _amend(path, amendment)


@contextlib.contextmanager
def _alone_with(path: Path) -> Iterator[None]:
    """Of two processes that amended a run at once, the later would write over what the other added."""
    until_s = time.monotonic() + _PATIENCE_S
    while not (lock := try_lock(f"amend {path.resolve()}")):
        if time.monotonic() > until_s:
            raise InputError(f"{path}: is being amended by another program. Try again.")
        time.sleep(0.05)
    try:
        yield
    finally:
        lock.release()


def _amend(path: Path, amendment: Amendment) -> Verdict:
    with Run(path) as run:
        verify(run)
        procedure_of(run)
        amendments = [*run.amendments, _entry(amendment)]
    with written_whole(path) as draft:
        shutil.copyfile(path, draft)
        with h5py.File(draft, "r+", locking=False) as file:
            file[f"amendments/{len(amendments):04}"] = json.dumps(amendments[-1])
        return store_results(draft, judge)
