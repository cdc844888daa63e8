"""Another system's log into a run file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellctl.archive.header import header_of
from cellctl.archive.verdict import Verdict, judge
from cellctl.chassis.plan import ChassisPlan
from cellctl.errors import InputError
from cellctl.logs.log import Log
from cellctl.logs.start import find_cycle
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.signal import Signal
from cellctl.runfile.build import build_run_file
from cellctl.runfile.journal import Record
from cellctl.runfile.run import file_sha256

_ROWS_A_RECORD = 2000


def place_cycle(log: Log, source: Path, cycle: Cycle, start: str | None) -> float | None:
    """The log's time at which the cycle begins, from --start. What `auto` found goes into the log's notes."""
    if start is None:
        return log.start_s
    if start != "auto":
        with contextlib.suppress(ValueError):
            return float(start.replace(",", "."))
        raise InputError(f"--start: {start!r} is neither seconds nor auto.")
    speed = Signal(log.time_s["dyno"], log.channels["dyno"]["speed_kmh"]) if "dyno" in log.time_s else Signal.empty()
    if not (matches := find_cycle(speed, cycle)):
        raise InputError(
            f"{source}: no part of it looks like {cycle.name}. Check --cycle and the unit, or give --start S."
        )
    first, *others = matches
    also = f"; it is also at {', '.join(f'{each.start_s:.1f}' for each in others)} s" if others else ""
    log.notes.append(
        f"{cycle.name} was found at {first.start_s:.1f} s, with {first.rms_kmh:.2f} km/h RMS error{also}. "
        "A fitted start hides a driver's steady lead or lag"
    )
    return first.start_s


def import_log(log: Log, source: Path, plan: ChassisPlan, out: Path, start_s: float | None) -> Verdict:
    """`start_s` is the log's time at which the cycle begins; 0 if it is None."""
    first_s, last_s = log.time_s.get("dyno", log.time_s.get("obd", np.array([0.0, 1.0])))[[0, -1]].tolist()
    start_s = start_s or 0.0
    if not (first_s < start_s + plan.cycle.duration_s and last_s > start_s):
        raise InputError(
            f"{source}: runs from {first_s:.1f} to {last_s:.1f} s, so a cycle that starts at {start_s:g} s lies "
            "outside it. Give the cycle's start with --start."
        )
    zero_s = min([start_s, *(float(time_s[0]) for time_s in log.time_s.values())])
    zero_s = zero_s if log.start_s is None else min(zero_s, 0.0)  # an export keeps its run time
    origin = {"file": source.name, "sha256": file_sha256(source), "zero_s": zero_s}
    about = {"start_s": start_s, "columns": log.mapping, "notes": log.notes}
    header = header_of(plan, log.simulated, {"imported": origin | about}, log.units)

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
        if log.ecus:
            yield event(last_s, "diagnostics", "Diagnostics in the CAN recording", stage="before", ecus=log.ecus)
        yield event(last_s, "end", "End of the log")

    return build_run_file(records(), out, judge)
