"""Sorts a table's columns into devices and channels."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from cellctl.errors import InputError
from cellctl.logs.known import OPTIONAL, SPEED, Known
from cellctl.logs.log import Log
from cellctl.regulation.numbers import Flags, Floats
from cellctl.regulation.signal import Signal
from cellctl.tables.columns import Columns
from cellctl.tables.limits import MAX_COLUMNS, MAX_VALUES
from cellctl.tables.quantities import ANY_SPEED, ROLLER_SPEED
from cellctl.tables.speed import IsTarget, find_speed
from cellctl.tables.table import Column, Table
from cellctl.tables.units import words_of

_EXPORTED = re.compile(r"([a-z][a-z0-9_]*)\.([a-z][a-z0-9_]*)")
_MOST_NOTES = 8


class Purpose(NamedTuple):
    has_cycle: bool = True
    is_target: IsTarget | None = None
    keep: Sequence[str] = ()  # patterns for the other columns that are wanted; without any, all are


def is_export(table: Table) -> bool:
    return any(column.heading.name == "dyno.speed_kmh" for column in table.columns)


class Sorter:
    def __init__(self, columns: Columns, purpose: Purpose) -> None:
        self._columns, self._table, self._purpose = columns, columns.table, purpose
        self._left = dict.fromkeys(self._table.columns)
        self._times: set[Column] = set()
        self.log = Log(notes=columns.notes, sheet=self._table.sheet)

    def take_known(self, speed_needed: bool) -> None:
        if "speed" not in self._columns.chosen and is_export(self._table):
            self._take_exported()
            return
        self._take_speed(speed_needed)
        for known in OPTIONAL:
            if found := self._optional(known):
                self._take(known, *found)

    def keep_the_rest(self) -> Log:
        kept, notes = self._to_keep(), list[str]()
        self._table.read_ahead([column for column in kept if column.heading.kind != "text"])
        for column in kept:
            if note := self._keep(column):
                notes.append(note)
        notes = list(dict.fromkeys(notes))
        more = [f"{len(notes) - _MOST_NOTES} more columns have such notes"] if notes[_MOST_NOTES:] else []
        self.log.notes += notes[:_MOST_NOTES] + more
        taken = {"time", "speed", *self.log.mapping}
        self.log.used = {key: used for key, used in self._columns.used.items() if key in taken}
        if (time := self.log.used.get("time")) and time["column"] and self._table.row_numbers is not None:
            column = self._table.columns[time["column"] - 1]
            self.log.clock_zero_s = column.clock_zero_s
            if not column.timed_by:
                self.log.mapping["time"] = self._columns.choice.columns.get("time") or self._columns.name_of(column)
        return self.log

    def _series(self, column: Column, values: Floats, is_subject: bool = False) -> Signal:
        line = self._columns.timeline(column, "a log", is_subject)
        self._times.add(self._columns.time_column(column, "a log"))
        if line.doubt and line.doubt not in self.log.doubts:
            self.log.doubts.append(line.doubt)
        return Signal(line.time_s, line.of(values))

    def _take_speed(self, needed: bool) -> None:
        columns, quantity = self._columns, ROLLER_SPEED if self._purpose.has_cycle else ANY_SPEED
        if self._table.row_numbers is not None and not self._table.columns[0].timed_by:
            columns.time_column(None, "a log")  # its lack is the first thing to say
        if not (found := find_speed(columns, quantity, self._purpose.is_target)):
            if needed:
                raise columns.missing(quantity, "a log")
            return
        speed_kmh = columns.values(quantity, found.column)
        self._table.require(found.column, ~_implausible(SPEED, speed_kmh), "no vehicle has this speed")
        if not np.isfinite(speed_kmh).any():
            raise InputError(f"{self._table.path}: {found.column} is empty. Name the speed with --column speed=NUMBER.")
        self._take(SPEED, found.column, self._series(found.column, speed_kmh, is_subject=True))
        if found.doubt and self._purpose.has_cycle:
            self.log.doubts.append(f"{found.doubt}. If it is, add {columns.option('speed', found.column)}")

    def _optional(self, known: Known) -> tuple[Column, Signal] | None:
        """A column that was asked for must be sound. One that was only found is left as it is otherwise."""
        columns, quantity, key = self._columns, known.quantity, known.quantity.key
        asked = key in columns.choice.columns
        if key in columns.chosen and not asked:  # a table of two nameless columns has nothing more
            return None
        try:
            column = columns.find(quantity)
            if column is None or not (asked or (column in self._left and _has_values(column))):
                return None
            if column.problem and not asked:
                self.log.notes.append(f"{column.problem}; such cells were left empty")
                column.problem = None
            values = columns.values(quantity, column)
            bad = _implausible(known, values)
            if asked or bad.mean() > 0.5:
                low, high = known.plausible
                self._table.require(column, ~bad, f"the {key} is outside {low:g} to {high:g} {quantity.unit}")
            signal = self._series(column, np.where(bad, np.nan, values))
        except InputError as error:
            if asked:
                raise
            self.log.notes.append(f"{self._cause(error)}. The {key} is not judged")
            return None
        if bad.any():
            self.log.notes.append(f"{column}: {bad.sum()} values that no {key} can have were left empty")
        if not asked and known.channel == "temperature_c" and (unknown := quantity.unsure_words(column.heading)):
            self.log.doubts.append(
                f"{unknown[0]!r} in its name leaves it unsure that {column} is the cell's air. "
                f"If it is, add {columns.option(key, column)}"
            )
        return column, signal

    def _cause(self, error: InputError) -> str:
        return str(error).removeprefix(f"{self._table.path}: ").rstrip(".")

    def _take(self, known: Known, column: Column, signal: Signal) -> None:
        """A device has one time base: that of its first channel."""
        key, (own_s, values) = known.quantity.key, signal
        time_s = self.log.time_s.get(known.device, own_s)
        if time_s is not own_s and not np.array_equal(time_s, own_s):
            values = signal.resampled(time_s)
        self.log.add(known.device, known.channel, time_s, values)
        unit = self._columns.given_unit(known.quantity)
        self.log.mapping[key] = self._columns.name_of(column) + (f"@{unit}" if unit else "")
        self._left.pop(column, None)

    def _take_exported(self) -> None:
        """A file from `cellctl export` names each column device.channel."""
        exported = {column: match for column in self._left if (match := _EXPORTED.fullmatch(column.heading.name))}
        self._table.read_ahead(list(exported))
        for column in sorted(exported, key=lambda column: column.heading.name != "dyno.speed_kmh"):
            device, name = exported[column].groups()
            time_s, values = self._series(column, self._table.numbers(column), is_subject=True)
            del self._left[column]
            if device != "run":
                self.log.add(device, name, time_s, values, column.heading.unit or "1")
            elif name == "simulated":
                self.log.simulated = bool(np.any(values == 1))
            elif name == "cycle_time_s":
                self.log.start_s = round(float(time_s[0] - values[0]), 6)
            if (device, name) == (SPEED.device, SPEED.channel):
                self._columns.use("speed", column, "km/h")

    def _to_keep(self) -> list[Column]:
        others = [column for column in self._left if column not in self._times and column.timed_by is not column]
        if patterns := self._purpose.keep:
            for pattern in (
                each for each in patterns if not any(_fits(column, each) for column in self._table.columns)
            ):
                raise InputError(f"--keep: {self._table.path} has no column like {pattern!r}.")
            others = [column for column in others if any(_fits(column, pattern) for pattern in patterns)]
        if len(others) <= MAX_COLUMNS and sum(column.length for column in others) <= MAX_VALUES:
            return others
        limit = f"{MAX_COLUMNS} channels and {MAX_VALUES:,} values"
        if patterns:
            raise InputError(f"--keep: fits {len(others)} channels of {self._table.path}, and the limit is {limit}.")
        self.log.notes.append(
            f"Its {len(others)} other channels were left out, since at most {limit} are kept. "
            "Name those that you want with --keep PATTERN"
        )
        return []

    def _keep(self, column: Column) -> str | None:
        """Gives a note if not all of it is kept."""
        if column.heading.kind == "text":
            return f"{column} holds text, and was left out"
        try:
            time_s, values = self._series(column, column.values)
        except InputError as error:
            if not self.log.time_s and not column.timed_by:
                raise
            return f"{self._cause(error)}. Channels with that time were left out"
        if column in self._times:
            return None
        log = self.log
        others = [device for device in log.time_s if device.split("_")[0] == "log"]
        fresh = f"log_{len(others) + 1}" if others else "log"
        device = next((name for name in others if log.time_s[name] is time_s), fresh)
        name = re.sub(r"^(?=\d)", "c_", "_".join(words_of(column.heading.name))[:50])
        if not name or name == "time_s" or name in log.channels.get(device, ()):
            name = f"{name or 'column'}_{column.number}"
        log.add(device, name, time_s, values, column.heading.unit or "unknown")
        return column.problem and f"{column.problem}; such cells were left empty"


def _has_values(column: Column) -> bool:
    return column.heading.kind == "text" or bool(column.problem) or bool(np.isfinite(column.values).any())


def _fits(column: Column, pattern: str) -> bool:
    names = (str(column.number), column.heading.title.casefold(), column.heading.name.casefold())
    return any(name == pattern.casefold() or fnmatchcase(name, pattern.casefold()) for name in names)


def _implausible(known: Known, values: Floats) -> Flags:
    return (values < known.plausible[0]) | (values > known.plausible[1])
