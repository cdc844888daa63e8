"""Another system's log into a run file."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.evaluation.verdict import judge
from cellctl.regulation.numbers import Floats
from cellctl.runfile.build import build_run_file
from cellctl.runfile.journal import Record
from cellctl.station.recording import header_of
from cellctl.tables.quantities import DRIVEN_SPEED, TIME, Columns
from cellctl.tables.table import read_table
from cellctl.tables.units import words_of

_ROWS_A_RECORD = 2000
_PLAUSIBLE_KMH = (-20, 400)


@dataclass
class Log:
    """Channels by device, on the log's own time."""

    time_s: dict[str, Floats] = field(default_factory=dict)
    channels: dict[str, dict[str, Floats]] = field(default_factory=dict)
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, device: str, name: str, time_s: Floats, values: Floats, unit: str = "") -> None:
        self.time_s[device] = time_s
        self.channels.setdefault(device, {})[name] = values
        if unit:
            self.units.setdefault(device, {})[name] = unit


def read_log(path: Path, speed_unit: str | None, chosen: Mapping[str, str]) -> Log:
    table = read_table(path)
    columns = Columns(table, chosen)
    time_s = columns.time_s("a log")
    speed = columns.require(DRIVEN_SPEED, "a log")
    speed_kmh = columns.values(DRIVEN_SPEED, speed, speed_unit, "--speed-unit kmh, mph or m/s")
    low_kmh, high_kmh = _PLAUSIBLE_KMH
    table.require(speed, ~((speed_kmh < low_kmh) | (speed_kmh > high_kmh)), "no vehicle has this speed")
    log = Log()
    log.add("dyno", "speed_kmh", time_s, speed_kmh)
    used = {speed.number, columns.require(TIME, "a log").number}
    for column in table.columns:
        if column.number in used:
            continue
        if column.heading.kind == "text":
            log.notes.append(f"{column} holds text, and was left out")
            continue
        if column.problem:
            log.notes.append(f"{column.problem}; such cells were left empty")
        name = re.sub(r"^(?=\d)", "c_", "_".join(words_of(column.heading.name))[:60])
        if not name or name == "time_s" or name in log.channels.get("log", ()):
            name = f"{name or 'column'}_{column.number}"
        log.add("log", name, time_s, column.values, column.heading.unit or "unknown")
    return log


def import_log(log: Log, source: Path, plan: Plan, out: Path, start_s: float | None) -> dict[str, Any]:
    """`start_s` is the log's time at which the cycle begins; 0 if it is None."""
    first_s, last_s = log.time_s["dyno"][[0, -1]].tolist()
    start_s = start_s or 0.0
    if not (first_s < start_s + plan.cycle.duration_s and last_s > start_s):
        raise InputError(
            f"{source}: runs from {first_s:.1f} to {last_s:.1f} s, so a cycle that starts at {start_s:g} s lies "
            "outside it. Give the cycle's start with --start."
        )
    zero_s = min(start_s, *(float(time_s[0]) for time_s in log.time_s.values()))
    with source.open("rb") as file:
        origin = {"file": source.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest(), "zero_s": zero_s}
    header = header_of(plan, False, {"imported": origin | {"notes": log.notes}}, log.units)

    def event(time_s: float, kind: str, message: str, **data: object) -> Record:
        return Record({"type": "event", "time_s": time_s - zero_s, "kind": kind, "message": message, "data": data})

    def records() -> Iterator[Record]:
        yield Record({"type": "header", **header})
        for device, channels in log.channels.items():
            columns = [log.time_s[device] - zero_s, *channels.values()]
            for at in range(0, len(columns[0]), _ROWS_A_RECORD):
                rows = np.column_stack([values[at : at + _ROWS_A_RECORD] for values in columns])
                yield Record(
                    {"type": "samples", "device": device, "names": list(channels)}, rows.astype("<f8").tobytes()
                )
        yield event(start_s, "cycle_start", f"Start of {plan.cycle.name}", start_s=start_s - zero_s, role="measured")
        yield event(last_s, "end", "End of the log")

    return build_run_file(records(), out, judge)
