"""What a run file says of its run before the first sample."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from cellctl import __version__
from cellctl.sdk.plan import Plan


def header_of(
    plan: Plan, simulated: bool, inputs: Mapping[str, object], units: dict[str, dict[str, str]]
) -> dict[str, Any]:
    attributes = {
        "simulated": simulated,
        "practice": plan.about().practice,
        "replay": "replay" in inputs,
        "procedure": plan.setup.procedure,
        "started_at": datetime.now().astimezone().isoformat(timespec="seconds"),
        "software": f"cellctl {__version__}",
    }
    return {"attributes": attributes, "inputs": {**plan.to_inputs(), **inputs}, "units": units}
