"""A run's way from its journal to its run file."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from cellctl import __version__
from cellctl.config.plan import Plan
from cellctl.evaluation.verdict import judge
from cellctl.runfile.build import build_run_file
from cellctl.runfile.journal import JournalReader, Record, journal_of


def header_of(plan: Plan, simulated: bool, inputs: dict[str, Any], units: dict[str, dict[str, str]]) -> dict[str, Any]:
    attributes = {
        "simulated": simulated,
        "practice": plan.setup.practice,
        "procedure": plan.setup.procedure,
        "started_at": datetime.now().astimezone().isoformat(timespec="seconds"),
        "software": f"cellctl {__version__}",
    }
    return {"attributes": attributes, "inputs": plan.to_inputs() | inputs, "units": units}


def seal(path: Path) -> dict[str, Any]:
    """Build the run file from its journal, and remove the journal only after that has succeeded."""
    reader = JournalReader(journal_of(path))

    def records() -> Iterator[Record]:
        last_s = 0.0
        for record in reader:
            last_s = max(last_s, record.rows()[-1, 0] if record.numbers else record.head.get("time_s", 0.0))
            yield record
        if reader.lost_bytes:
            message = f"The journal's last {reader.lost_bytes} bytes were torn or damaged, and were cut off"
            yield Record({"type": "event", "time_s": last_s, "kind": "alarm", "message": message, "data": {}})

    results = build_run_file(records(), path, judge)
    reader.path.unlink()
    return results
