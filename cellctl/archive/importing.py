"""Another system's log into a run file."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellctl.archive.header import header_of
from cellctl.archive.placing import best_start, fitted_starts, stated_start_s
from cellctl.archive.verdict import Verdict, judge
from cellctl.chassis.plan import ChassisPlan
from cellctl.errors import InputError
from cellctl.logs.log import Log
from cellctl.runfile.build import build_run_file
from cellctl.runfile.journal import Record
from cellctl.runfile.run import file_sha256

_ROWS_A_RECORD = 2000


def place_cycle(log: Log, source: Path, plan: ChassisPlan, start: str | None, cycle_was_found: bool) -> float | None:
    """The log's time at which the cycle begins, from --start. What a fit found goes into the log's notes."""
    if not plan.cycle.is_a_trace:
        return log.span_s[0]
    if start is None and not cycle_was_found:
        return log.start_s
    if start not in (None, "auto"):
        return stated_start_s(log, start)

    def failures_at(start_s: float) -> set[str]:
        with tempfile.TemporaryDirectory() as folder:
            verdict = import_log(judged_part, source, plan, Path(folder) / "trial.h5", start_s)
        return {check.id for check in verdict.summary.checks_with("fail")}

    judged_part = replace(
        log, channels={name: each for name, each in log.channels.items() if not name.startswith("log")}
    )
    starts = fitted_starts(log, source, plan.cycle, own_first=start is None)
    best = best_start(starts, failures_at) if starts[1:] else starts[0]
    log.notes.append(best.note)
    return best.time_s


def import_log(log: Log, source: Path, plan: ChassisPlan, out: Path, start_s: float | None) -> Verdict:
    """`start_s` is the log's time at which the cycle begins; 0 if it is None."""
    first_s, last_s = log.span_s
    start_s = start_s or 0.0
    if plan.cycle.is_a_trace and not (first_s < start_s + plan.cycle.duration_s and last_s > start_s):
        raise InputError(
            f"{source}: runs from {first_s:.1f} to {last_s:.1f} s, so a cycle that starts at {start_s:g} s lies "
            "outside it. Give the cycle's start with --start S, or --start auto."
        )
    zero_s = min([start_s, *(float(time_s[0]) for time_s in log.time_s.values())])
    zero_s = zero_s if log.start_s is None else min(zero_s, 0.0)  # an export keeps its run time
    origin = {"file": source.name, "sha256": file_sha256(source), "zero_s": zero_s}
    about = {"start_s": start_s, "columns": log.mapping, "notes": log.notes}
    about |= {"used": list(log.used.values()), "doubts": log.doubts, "sheet": log.sheet}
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
        begins = f"Start of {plan.cycle.name}" if plan.cycle.is_a_trace else "Start of the log"
        yield event(start_s, "cycle_start", begins, start_s=start_s - zero_s, role="measured")
        if log.ecus:
            yield event(last_s, "diagnostics", "Diagnostics in the CAN recording", stage="before", ecus=log.ecus)
        yield event(last_s, "end", "End of the log")

    return build_run_file(records(), out, judge)
