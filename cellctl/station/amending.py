"""Adds to a finished run what is measured later. The raw data stays as it was."""

import json
import shutil
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py

from cellctl.config.amendments import Amendment, Recharge, Weighing
from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.evaluation.electric.sustaining import read_sustaining
from cellctl.evaluation.verdict import evaluate, judge
from cellctl.runfile.build import store_results
from cellctl.runfile.output import written_whole
from cellctl.runfile.run import Run


def amend(path: Path, amendment: Amendment) -> dict[str, Any]:
    """Every amendment is kept. Of several of one kind, the latest counts."""
    results, now = evaluate(path), datetime.now().astimezone()
    if isinstance(amendment, Recharge) and not results.get("electric"):
        raise InputError(f"{path}: is not a range test, so it has no recharge.")
    if isinstance(amendment, Weighing):
        if not results.get("emissions"):
            raise InputError(f"{path}: is not a completed emission test, so it has no filter.")
        if amendment.hours_after_test is None and not results["simulated"]:
            since_s = (now - datetime.fromisoformat(results["started_at"])).total_seconds()
            hours = (since_s - results["trace"]["start_s"] - results["trace"]["duration_s"]) / 3600
            amendment = amendment.model_copy(update={"hours_after_test": max(hours, 0.0)})
    with Run(path) as run:
        amendments = [
            *run.amendments,
            {"entered_at": now.isoformat(timespec="seconds"), "data": amendment.model_dump()},
        ]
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
