"""What the analysis view asks of a run."""

from pathlib import Path

import numpy as np

from cellctl.archive.curves import DERIVED, Curves
from cellctl.archive.opening import stored_or_judged, told_events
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
            "vehicle": " ".join([results.vehicle or "", *results.marks]).strip(),
            "checks": [check for check in results.checks if check.status != "pass"],
            "zero_s": curves.whole_cycles[0][0] if curves.whole_cycles else 0.0,
            "phases": curves.phases(),
            "excursions": curves.excursions(),
            "events": [each for each in told_events(run) if each["kind"] != "excursion"],
        }


def write_signals(path: Path, channels: list[str], out: Path) -> dict[str, object]:
    """Times and values of each in turn, in NumPy's format. Ten hours as JSON would take seconds."""
    with Run(path) as run, out.open("wb") as file:
        curves = Curves(run)
        for key in channels:
            np.save(file, np.array(curves.signal(*key.split("/", 1)).present(), dtype=float))
    return {}
