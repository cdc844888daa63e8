"""Sorts a table's columns into devices and channels."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from cellctl.errors import InputError
from cellctl.logs.known import OPTIONAL, SPEED, Known
from cellctl.logs.log import Log
from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal
from cellctl.tables.quantities import Columns
from cellctl.tables.table import Column, Table
from cellctl.tables.units import words_of

TimeOf = Callable[[Column], Floats]
_EXPORTED = re.compile(r"([a-z][a-z0-9_]*)\.([a-z][a-z0-9_]*)")


def sort_columns(
    table: Table, time_of: TimeOf, chosen: Mapping[str, str], speed_unit: str | None, skip: int = 0
) -> Log:
    """`skip` is the number of the time's column, if the table has one."""
    log = Log()
    left = {column.number: column for column in table.columns if column.number != skip}
    if "speed" not in chosen and is_export(table):
        _take_exported(log, table, left, time_of)
    else:
        columns = Columns(table, chosen)
        speed = columns.require(SPEED.quantity, "a log")
        speed_kmh = columns.values(SPEED.quantity, speed, speed_unit, "--speed-unit kmh, mph or m/s")
        table.require(speed, ~_implausible(SPEED, speed_kmh), "no vehicle has this speed")
        _take(log, SPEED, left.pop(speed.number, speed), time_of, speed_kmh, chosen, speed_unit)
        for known in OPTIONAL:
            if found := _optional(log, columns, known, chosen.get(known.quantity.key), left):
                _take(log, known, left.pop(found[0].number, found[0]), time_of, found[1], chosen)
    for column in left.values():
        _keep(log, column, time_of(column))
    return log


def is_export(table: Table) -> bool:
    return any(column.heading.name == "dyno.speed_kmh" for column in table.columns)


def _implausible(known: Known, values: Floats) -> np.ndarray:
    return (values < known.plausible[0]) | (values > known.plausible[1])


def _optional(
    log: Log, columns: Columns, known: Known, choice: str | None, left: Mapping[int, Column]
) -> tuple[Column, Floats] | None:
    """A column that was asked for must be sound. One that was only found is left as it is otherwise."""
    key, table = known.quantity.key, columns.table
    if choice == "none":
        return None
    try:
        column = columns.find(known.quantity)
        if column is None or (not choice and column.number not in left):
            return None
        if column.problem and not choice:
            log.notes.append(f"{column.problem}; such cells were left empty")
            column.problem = None
        values = columns.values(known.quantity, column, None, f"--column {key}={column.number}@UNIT")
        bad = _implausible(known, values)
        if choice or bad.mean() > 0.5:
            low, high = known.plausible
            table.require(column, ~bad, f"the {key} is outside {low:g} to {high:g} {known.quantity.unit}")
    except InputError as error:
        if choice:
            raise
        log.notes.append(f"{str(error).removeprefix(f'{table.path}: ')} The {key} is not judged")
        return None
    if bad.any():
        log.notes.append(f"{column}: {bad.sum()} values that no {key} can have were left empty")
    return column, np.where(bad, np.nan, values)


def _take(
    log: Log,
    known: Known,
    column: Column,
    time_of: TimeOf,
    values: Floats,
    chosen: Mapping[str, str],
    unit: str | None = None,
) -> None:
    """A device has one time base: that of its first channel."""
    key, own_s = known.quantity.key, time_of(column)
    time_s = log.time_s.get(known.device, own_s)
    if time_s is not own_s and not np.array_equal(time_s, own_s):
        values = Signal(own_s, values).resampled(time_s)
    log.add(known.device, known.channel, time_s, values)
    unit = chosen.get(key, "").partition("@")[2] or unit
    log.mapping[key] = (column.heading.title or str(column.number)) + (f"@{unit}" if unit else "")


def _take_exported(log: Log, table: Table, left: dict[int, Column], time_of: TimeOf) -> None:
    """A file from `cellctl export` names each column device.channel."""
    for column in list(left.values()):
        if not (match := _EXPORTED.fullmatch(column.heading.name)):
            continue
        (device, name), time_s, values = match.groups(), time_of(column), table.numbers(column)
        del left[column.number]
        if device != "run":
            log.add(device, name, time_s, values, column.heading.unit or "1")
        elif name == "simulated":
            log.simulated = bool(np.any(values == 1))
        elif name == "cycle_time_s":
            log.start_s = round(float(time_s[0] - values[0]), 6)


def _keep(log: Log, column: Column, time_s: Floats) -> None:
    if column.heading.kind == "text":
        log.notes.append(f"{column} holds text, and was left out")
        return
    if column.problem:
        log.notes.append(f"{column.problem}; such cells were left empty")
    others = [device for device in log.time_s if device.split("_")[0] == "log"]
    fresh = f"log_{len(others) + 1}" if others else "log"
    device = next((name for name in others if log.time_s[name] is time_s), fresh)
    name = re.sub(r"^(?=\d)", "c_", "_".join(words_of(column.heading.name))[:50])
    if not name or name == "time_s" or name in log.channels.get(device, ()):
        name = f"{name or 'column'}_{column.number}"
    log.add(device, name, time_s, column.values, column.heading.unit or "unknown")
