"""Reads a log of whichever kind."""

from collections.abc import Mapping
from pathlib import Path

from cellctl.errors import InputError
from cellctl.logs.can_log import add_can_log, add_frames, is_can_log
from cellctl.logs.columns import Purpose, Sorter, is_export
from cellctl.logs.known import KEYS
from cellctl.logs.log import Log
from cellctl.tables.columns import Columns, check_keys
from cellctl.tables.mdf import MdfTable
from cellctl.tables.reading import is_binary_table, open_table
from cellctl.tables.table import Choice, Table

_NO_ROLLER_SPEED = "A CAN recording holds no roller speed, so the trace cannot be judged. Add it to a log with --can"
_JUDGED = Purpose()


def read_log(
    path: Path,
    speed_unit: str | None,
    chosen: Mapping[str, str],
    discharge_positive: bool = False,
    *,
    sheet: str | None = None,
    purpose: Purpose = _JUDGED,
) -> Log:
    check_keys(chosen, KEYS)
    if not is_binary_table(path) and is_can_log(path):
        add_can_log(log := Log(), path)
        log.notes += [_NO_ROLLER_SPEED] if purpose.has_cycle else []
        return log
    choice = Choice(chosen, sheet, speed_unit)
    with open_table(path, choice) as table:
        log = _sorted(table, choice, purpose)
    if "current" in log.mapping:
        battery = log.channels["battery"]
        battery["current_a"] = battery["current_a"] * (-1 if discharge_positive else 1)
        if not discharge_positive:
            log.notes.append("Discharge is taken as negative. If the log has it positive, add --discharge-positive")
    return log


def _sorted(table: Table, choice: Choice, purpose: Purpose) -> Log:
    if is_export(table) and table.row_numbers is not None:
        choice = choice._replace(columns={"time": "1", **choice.columns})
    bus = table if isinstance(table, MdfTable) and table.holds_can_frames else None
    sorter = Sorter(Columns(table, choice), purpose)
    sorter.take_known(speed_needed=purpose.has_cycle and not bus)
    log = sorter.keep_the_rest()
    if bus:
        frames = bus.can_frames()
        first_s = frames[0][0] if frames and not log.time_s else 0.0
        if not add_frames(log, frames, -first_s):
            log.notes.append("Its CAN frames hold no OBD reply that cellctl can decode, and were left out")
    if not (log.time_s or log.ecus):
        what = "OBD reply that cellctl can decode" if bus else "channel of numbers against time"
        raise InputError(f"{table.path}: holds no {what}.")
    if not len(log.speed.time_s):
        advice = ". If a channel is one, name it with --column speed=NAME" if table.columns else ""
        log.notes.append((_NO_ROLLER_SPEED if purpose.has_cycle else "It has no speed, and so no distance") + advice)
    return log
