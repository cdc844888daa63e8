"""What the analysis view asks of a run."""

import base64
from pathlib import Path

import numpy as np

from cellctl.archive.curves import DERIVED, Curves
from cellctl.archive.opening import stored_or_judged, told_events
from cellctl.regulation.numbers import Floats
from cellctl.runfile.run import Run


def outline_of(path: Path) -> dict[str, object]:
    """All times are run times."""
    with Run(path) as run:
        curves, results = Curves(run), stored_or_judged(run).summary
        units = {DERIVED: curves.derived} | {
            device: (curves.derived if device == DERIVED else {}) | names for device, names in run.channels.items()
        }
        return {
            "channels": {f"{device}/{name}": unit for device, names in units.items() for name, unit in names.items()},
            "title": run.attributes.get("test_number") or path.stem,
            "vehicle": results.vehicle or "",
            "checks": [check for check in results.checks if check.status != "pass"],
            "zero_s": curves.whole_cycles[0][0] if curves.whole_cycles else 0.0,
            "phases": curves.phases(),
            "excursions": curves.excursions(),
            "events": [each for each in told_events(run) if each["kind"] != "excursion"],
        }


def signals_of(path: Path, channels: list[str]) -> dict[str, object]:
    """Each as two arrays of bytes, since ten hours as JSON numbers would take seconds."""
    with Run(path) as run:
        curves = Curves(run)
        return {"signals": {key: list(map(_packed, curves.signal(*key.split("/", 1)).present())) for key in channels}}


def _packed(values: Floats) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f8").data).decode()
