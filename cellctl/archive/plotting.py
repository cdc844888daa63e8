"""What the analysis view asks of a run."""

from pathlib import Path

import numpy as np

from cellctl.archive.curves import DERIVED, Curves
from cellctl.archive.opening import stored_or_judged, told_events
from cellctl.runfile.run import Run
from drivers.obd_pids import first_channel


def _channels(run: Run, curves: Curves) -> dict[str, tuple[str, str, str]]:
    """Device, name and unit, by key. The first ECU's go without its address, so that different cars compare."""
    units = {DERIVED: curves.derived} | {
        device: (curves.derived if device == DERIVED else {}) | names for device, names in run.channels.items()
    }

    def key_of(device: str, name: str) -> str:
        quantity, names = name.split("_", 2)[-1], units[device]
        return f"{device}/{quantity if quantity not in names and first_channel(names, quantity) == name else name}"

    return {key_of(device, name): (device, name, unit) for device in units for name, unit in units[device].items()}


def outline_of(path: Path) -> dict[str, object]:
    """All times are run times."""
    with Run(path) as run:
        curves, results = Curves(run), stored_or_judged(run).summary
        return {
            "channels": {key: unit for key, (*_, unit) in _channels(run, curves).items()},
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
        known = _channels(run, curves := Curves(run))
        for key in channels:
            np.save(file, np.array(curves.signal(*known[key][:2]).present(), dtype=float))
    return {}
