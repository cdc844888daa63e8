"""Reads a log of whichever kind."""

from collections.abc import Mapping
from pathlib import Path

from cellctl.logs import mdf
from cellctl.logs.can_log import add_can_log, is_can_log
from cellctl.logs.columns import is_export, sort_columns
from cellctl.logs.known import KEYS
from cellctl.logs.log import Log
from cellctl.tables.quantities import TIME, Columns, check_keys
from cellctl.tables.rows import MAX_BYTES
from cellctl.tables.table import read_table
from cellctl.tables.text import check_file


def read_log(path: Path, speed_unit: str | None, chosen: Mapping[str, str], discharge_positive: bool = False) -> Log:
    check_keys(chosen, KEYS)
    check_file(path, MAX_BYTES)
    with path.open("rb") as file:
        is_mdf = file.read(8) in mdf.SIGNATURES
    if mdf.holds_can_frames(path) if is_mdf else is_can_log(path):
        add_can_log(log := Log(), path)
        log.notes.append(
            "A CAN recording holds no roller speed, so the trace cannot be judged. Add it to a log with --can"
        )
    elif is_mdf:
        table, times_s = mdf.read_mdf(path)
        log = sort_columns(table, lambda column: times_s[column.number], chosen, speed_unit)
    else:
        table = read_table(path)
        columns = Columns(table, {"time": "1", **chosen} if is_export(table) else chosen)
        time_s, time = columns.time_s("a log"), columns.require(TIME, "a log")
        log = sort_columns(table, lambda _: time_s, chosen, speed_unit, skip=time.number)
        log.mapping["time"] = chosen.get("time") or time.heading.title or str(time.number)
    if "current" in log.mapping:
        battery = log.channels["battery"]
        battery["current_a"] = battery["current_a"] * (-1 if discharge_positive else 1)
        if not discharge_positive:
            log.notes.append("Discharge is taken as negative. If the log has it positive, add --discharge-positive")
    return log
