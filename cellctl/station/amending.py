"""Adds to a finished run what is measured later. The raw data stays as it was."""

import json
import shutil
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py

from cellctl.config.amendments import ENTERED, Amendment
from cellctl.config.files import validate
from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.evaluation.electric.sustaining import read_sustaining
from cellctl.evaluation.verdict import judge, verify
from cellctl.runfile.build import store_results
from cellctl.runfile.output import written_whole
from cellctl.runfile.run import Run

_SLIPS = ("pm.weighing",)
_ABOUT_THE_ENTRY = {"weighing": ("pm.weighing", "pm.room"), "recharge": ("recharge.energy",)}


class DoubtError(InputError):
    """A typed figure looks like a slip. It was not recorded, but can be once a person is sure of it."""


def enter(path: Path, kind: str, typed: dict[str, Any], sure: bool | None, source: str) -> dict[str, Any]:
    """Record typed figures. A correction keeps what it does not name.

    With `sure` false a person is there, and is asked about every doubt. With None, as from a script, only weights that
    look like a slip are held back: any other doubt is recorded, and shows in a check.
    """
    with Run(path) as run:
        verify(run)
        earlier = {key: value for key, value in (run.latest_amendment(kind) or {}).items() if key != "by"}
        named = {key: value for key, value in typed.items() if value is not None}
        before = judge(run)
        _require_place(path, before, kind)
        amendment = validate(ENTERED[kind], earlier | named | {"kind": kind}, source)
        run.amendments.append(_entry(amendment))
        doubts = _doubts(before, judge(run))
    if not sure and (asked := [text for check_id, text in doubts.items() if sure is False or check_id in _SLIPS]):
        raise DoubtError(" ".join(text if text[-1] in ".?" else f"{text}." for text in asked))
    return amend(path, amendment)


def _doubts(before: dict[str, Any], after: dict[str, Any]) -> dict[str, str]:
    """By check: what the entry would fail, and what it leaves in doubt."""
    failed = {check["id"] for check in before["checks"] if check["status"] == "fail"}
    return {
        check["id"]: check["message"] + (". That makes the test invalid" if check["status"] == "fail" else "")
        for check in after["checks"]
        if (check["status"] == "fail" and check["id"] not in failed)
        or (check["status"] != "pass" and check["id"] in _ABOUT_THE_ENTRY[after["amendments"][-1]["data"]["kind"]])
    }


def _require_place(path: Path, results: dict[str, Any], kind: str) -> None:
    if kind == "recharge" and not results.get("electric"):
        raise InputError(f"{path}: is not a range test, so it has no recharge.")
    if kind == "weighing" and not results.get("emissions"):
        raise InputError(f"{path}: is not a completed emission test, so it has no filter.")


def _entry(amendment: Amendment) -> dict[str, Any]:
    return {"entered_at": datetime.now().astimezone().isoformat(timespec="seconds"), "data": amendment.model_dump()}


def amend(path: Path, amendment: Amendment) -> dict[str, Any]:
    """Every amendment is kept. Of several of one kind, the latest counts."""
    with Run(path) as run:
        verify(run)
        amendments = [*run.amendments, _entry(amendment)]
    with written_whole(path) as draft:
        shutil.copyfile(path, draft)
        with h5py.File(draft, "r+", locking=False) as file:
            file[f"amendments/{len(amendments):04}"] = json.dumps(amendments[-1])
        return store_results(draft, judge)


def amend_with_sustaining(path: Path, sustaining: Path) -> dict[str, Any]:
    with Run(path) as run:
        plan, simulated = Plan.from_inputs(run.inputs, path), run.attributes["simulated"]
    if plan.setup.procedure != "range" or plan.car.powertrain != "ovc-hev":
        raise InputError(f"{path}: is not the range test of a plug-in hybrid.")
    return amend(path, read_sustaining(sustaining, plan, simulated))
