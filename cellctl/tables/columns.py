"""Finds a table's columns by quantity, and keeps account of which were used."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from typing_extensions import TypedDict

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.tables.clock import DAY_S, elapsed_s, unpacked_s
from cellctl.tables.evidence import Evidence, Quantity
from cellctl.tables.quantities import TIME
from cellctl.tables.table import Choice, Column, Table
from cellctl.tables.timeline import Timeline, timeline
from cellctl.tables.units import parse_unit, split_unit, units_of
from cellctl.tables.vocabulary import POSITION

_MOST_LISTED = 20
_EPOCH_MS = (1e12, 5e12)  # since 1970: the years 2001 to 2128
_HEADERLESS = {"time": "1", "speed": "2", "gear": "2", "engine_speed": "1", "power": "2"}


class Used(TypedDict):
    key: str
    column: int | None  # None for the times that an MDF or TDMS file keeps with a channel
    title: str
    unit: str
    unit_from: str  # header, option or default


class UnclearError(InputError):
    """Several columns could be the quantity."""


class Columns:
    def __init__(self, table: Table, choice: Choice) -> None:
        self.table, self.choice = table, choice
        self.notes = list(table.notes)
        self.used: dict[str, Used] = {}
        self.chosen = dict(choice.columns)
        if len(table.columns) == 2 and not any(column.heading.title for column in table.columns):
            self.chosen = _HEADERLESS | self.chosen
        self._timelines: dict[Column, Timeline] = {}
        self._time: Column | None = None
        self._pair_with_times()

    def graded(self, quantity: Quantity) -> dict[Column, Evidence]:
        """Those with any evidence. One without a value does not count, unless it is all that there is."""
        found = {column: grade for column in self.table.columns if (grade := quantity.evidence(column.heading))}
        if len(found) < 2 or not quantity.unit:
            return found
        named = [column for column, grade in found.items() if grade > Evidence.UNIT]
        empty = [column for column in named if len(named) > 1 and not np.isfinite(column.values).any()]
        return {column: grade for column, grade in found.items() if column not in empty or empty == named}

    def find(self, quantity: Quantity, least: Evidence = Evidence.PLAIN) -> Column | None:
        """The one with the best evidence. A lesser rival is noted."""
        if quantity.key in self.chosen:
            return self.named(quantity.key)
        graded = self.graded(quantity)
        if (best := max(graded.values(), default=Evidence.NONE)) < least:
            for column in [column for column, grade in graded.items() if grade == Evidence.WEAK][:1]:
                self.notes.append(
                    f"Nothing shows that {column} is the {quantity.key} that is wanted, so it was not used. "
                    f"If it is, add {self.option(quantity.key, column)}"
                )
            return None
        column = self.only(quantity, [column for column, grade in graded.items() if grade == best])
        self.note_rivals(quantity, column, [each for each, grade in graded.items() if Evidence.PLAIN <= grade < best])
        return column

    def require(self, quantity: Quantity, of_what: str, least: Evidence = Evidence.WEAK) -> Column:
        if column := self.find(quantity, least):
            return column
        raise self.missing(quantity, of_what)

    def only(self, quantity: Quantity, rivals: list[Column]) -> Column:
        """A whole goes before its front and rear, and one quantity in two units is no rival of itself."""
        terms = {column: quantity.terms(column.heading) for column in rivals}
        rivals = [a for a in rivals if not any(terms[b] < terms[a] <= terms[b] | POSITION for b in rivals)]
        first, *others = rivals
        if all(terms[other] == terms[first] and _is_converted(first, other) for other in others):
            return first
        shown = " and ".join(map(str, rivals[:6])) + (f" and {len(rivals) - 6} more" if rivals[6:] else "")
        raise UnclearError(
            f"{self.table.path}: {shown} could each be the {quantity.key}. "
            f"Choose one with {self.option(quantity.key, first)}."
        )

    def note_rivals(self, quantity: Quantity, taken: Column, rivals: Sequence[Column]) -> None:
        if rivals:
            self.notes.append(
                f"The {quantity.key} is {taken}, not {' or '.join(map(str, rivals[:4]))}. "
                f"To change that, add {self.option(quantity.key, rivals[0])}"
            )

    def missing(self, quantity: Quantity, of_what: str) -> InputError:
        return InputError(
            f"{self.table.path}: {of_what} needs a {quantity.key} column. {self._listing(quantity)} "
            f"Name it with {self.choice.advice.on(quantity.key, 'NUMBER')}."
        )

    def option(self, key: str, column: Column, unit: str = "") -> str:
        return self.choice.advice.on(key, f"{column.number}@{unit}" if unit else column.number)

    def given_unit(self, quantity: Quantity) -> str:
        name, _, unit = self.chosen.get(quantity.key, "").rpartition("@")
        unit = unit.strip() if name and not self._matches(self.chosen[quantity.key]) else ""
        return unit or (self.choice.speed_unit if quantity.key == "speed" else None) or ""

    def values(self, quantity: Quantity, column: Column) -> Floats:
        """In our unit. The column is then on record as used."""
        values, stated, given = self.table.numbers(column), quantity.unit_in(column.heading), self.given_unit(quantity)
        if column.heading.kind == "clock" and quantity.unit == "s":
            self.use(quantity.key, column, "clock time")
            return values
        if quantity is TIME and (clock_s := _packed_clock_s(values, given or stated)) is not None:
            column.clock_zero_s = float(clock_s[0])
            self.use(quantity.key, column, "HHMMSS", "option" if given else "header" if stated else "default")
            return elapsed_s(clock_s)
        if quantity is TIME and not (given or stated) and _EPOCH_MS[0] < values[0] < _EPOCH_MS[1]:
            self.use(quantity.key, column, "ms", "default")
            return values / 1000
        remedy = self.choice.advice.speed_unit if quantity.key == "speed" else self.option(quantity.key, column, "UNIT")
        if not (stated or given or quantity.unit_implied):
            raise InputError(f"{self.table.path}: {column} states no unit. Give it with {remedy}.")
        parsed = parse_unit(stated) or parse_unit(given or stated or quantity.unit)
        if parsed is None or parsed.ours != quantity.unit:
            hint = "" if parsed else f" Give one of {', '.join(units_of(quantity.unit)[:6])} with {remedy}."
            raise InputError(f"{self.table.path}: {column}: {given or stated!r} is not a unit of {quantity.key}.{hint}")
        if given and parse_unit(given) != parsed:
            raise InputError(f"{self.table.path}: {column} is in {stated}, but {given} was given. Drop the option.")
        origin = "header" if parse_unit(stated) else "option" if given else "default"
        self.use(quantity.key, column, {"header": stated, "option": given, "default": quantity.unit}[origin], origin)
        return values * parsed.scale + parsed.offset

    def use(self, key: str, column: Column, unit: str = "", unit_from: str = "header") -> None:
        self.used[key] = Used(key=key, column=column.number or None, title=column.label, unit=unit, unit_from=unit_from)

    def time_column(self, column: Column | None, of_what: str) -> Column:
        if column and column.timed_by:
            return column.timed_by
        self._time = self._time or self._find_time(of_what)
        if column and column.length != self._time.length:
            raise InputError(f"{self.table.path}: {column} has not as many samples as the time, {self._time}.")
        return self._time

    def timeline(self, column: Column | None, of_what: str, is_subject: bool = True, spread: bool = True) -> Timeline:
        """Of a column. The first that asks for a time decides what becomes of rows that share one."""
        time = self.time_column(column, of_what)
        if time not in self._timelines:
            first = self.used.get("time")
            time_s = self.values(TIME, time)
            self.used = {"time": first or self.used.pop("time")} | {k: v for k, v in self.used.items() if k != "time"}
            self._timelines[time] = timeline(self.table, time, time_s, column if is_subject else None, spread)
            self.notes += self._timelines[time].notes
        return self._timelines[time]

    def _find_time(self, of_what: str) -> Column:
        if "time" in self.chosen and (column := self.named("time")):
            return column
        graded = self.graded(TIME)
        found = [column for column in graded if column.heading.kind != "text"] or list(graded)
        tests: Iterable[Callable[[Column], object]] = (
            lambda column: _rising_share(column.values) > 0,
            lambda column: graded[column] > Evidence.UNIT,
            lambda column: _rising_share(column.values) > 0.9,
            lambda column: column.heading.kind == "number",  # elapsed seconds go before a clock time beside them
            lambda column: graded[column] >= Evidence.PLAIN,
            lambda column: not column.values[0] > _EPOCH_MS[0] / 1000,  # and before a count since 1970
        )
        for test in tests:
            found = list(filter(test, found)) or found
        if not found or (graded[found[0]] == Evidence.UNIT and not _rising_share(found[0].values) > 0):
            raise self.missing(TIME, of_what)
        if all(np.array_equal(found[0].values, other.values) for other in found[1:]):
            return found[0]
        return self.only(TIME, found)

    def _pair_with_times(self) -> None:
        """Where each channel has a time column before it, all under one name."""
        columns = self.table.columns
        if self.table.row_numbers is None or "time" in self.chosen:
            return
        times = [column for column in columns if TIME.evidence(column.heading) >= Evidence.PLAIN]
        names = {frozenset(term for term in TIME.terms(time.heading) if len(term) > 1) for time in times}
        units = {(time.heading.kind, parse_unit(time.heading.unit)) for time in times}
        apart = np.diff([time.number for time in times], append=len(columns) + 1) > 1
        if len(times) > 1 and times[0].number <= 2 and len(names) == len(units) == 1 and apart.all():
            for column in columns:
                column.timed_by = next((time for time in reversed(times) if time.number <= column.number), times[0])

    def named(self, key: str) -> Column | None:
        """As the user chose it."""
        whole = self.chosen[key]
        name = (whole.rpartition("@")[0] or whole).strip()
        if whole.strip().casefold() == "none":
            return None
        found = self._matches(whole) or self._matches(name)
        if not found:
            raise InputError(f"{self.table.path}: has no column {name.casefold()!r} for the {key}. {self._listing()}")
        if not all(np.array_equal(found[0].values, other.values, equal_nan=True) for other in found[1:]):
            raise InputError(
                f"{self.table.path}: {' and '.join(map(str, found[:6]))} are each called {name!r}. "
                f"Choose one by its number, as in {self.option(key, found[0])}."
            )
        return found[0]

    def name_of(self, column: Column) -> str:
        """By which it would be found again."""
        title = column.heading.title
        return title if self._matches(title) == [column] else str(column.number)

    def _matches(self, name: str) -> list[Column]:
        ways: Iterable[Callable[[Column], Iterable[str]]] = (
            lambda column: [str(column.number)],
            lambda column: [column.heading.title],
            lambda column: [column.heading.name, column.label],
            lambda column: [*column.heading.more, *(split_unit(text)[0] for text in column.heading.more)],
        )
        name = name.strip().casefold()
        found = ([c for c in self.table.columns if name in map(str.casefold, way(c))] for way in ways)
        return next(filter(None, found), []) if name else []

    def _listing(self, quantity: Quantity | None = None) -> str:
        columns = self.table.columns
        if not any(column.heading.title for column in columns):
            return f"It has {len(columns)} columns and no header."
        shown = columns
        if quantity and len(columns) > _MOST_LISTED:  # those in its unit come first
            shown = sorted(columns, key=lambda column: not _is_in(column, quantity.unit))
        listed = ", ".join(f"{column.number} {column.label[:50]!r}" for column in shown[:_MOST_LISTED])
        return f"Its columns are {listed}{', ...' if len(columns) > _MOST_LISTED else ''}."


def _packed_clock_s(values: Floats, unit: str) -> Floats | None:
    """A time with no unit is a time of day if it leaps by 40 at each full minute."""
    clock_s = unpacked_s(values)
    if unit.lower().startswith("hhmmss"):
        return clock_s
    leaps = np.diff(np.floor(values / 100)) != 0
    if unit or not leaps.any() or not np.isfinite(clock_s).all() or len(values) < 30:
        return None
    steps_s = np.diff(clock_s) % DAY_S
    return clock_s if np.median(steps_s[leaps]) <= 2 * np.median(steps_s) <= 10 else None


def _is_in(column: Column, ours: str) -> bool:
    unit = parse_unit(column.heading.unit)
    return unit is not None and unit.ours == ours


def _is_converted(first: Column, other: Column) -> bool:
    a, b = parse_unit(first.heading.unit), parse_unit(other.heading.unit)
    if not (a and b and a != b and first.length == other.length):
        return False
    ours = (first.values * a.scale + a.offset, other.values * b.scale + b.offset)
    return bool(np.allclose(*ours, rtol=1e-3, atol=0.06 * (a.scale + b.scale), equal_nan=True))


def _rising_share(values: Floats) -> float:
    """Of its steps. 0 for one that often falls, which no time does."""
    steps = np.diff(values[np.isfinite(values)])
    return float(np.mean(steps > 0)) if len(steps) and np.mean(steps < 0) < 0.01 else 0.0


def in_words(used: Used) -> str:
    column = f"column {used['column']}" if used["column"] else used["title"]
    title = f" ({used['title']})" if used["column"] and used["title"] else ""
    how = {"header": "in", "option": "given as", "default": "taken as"}[used["unit_from"]]
    return f"{used['key']} is {column}{title}" + (f", {how} {used['unit']}" if used["unit"] else "")


def check_keys(chosen: Iterable[str], keys: Sequence[str], option: str = "--column") -> None:
    if unknown := set(chosen).difference(keys):
        raise InputError(f"{option}: {min(unknown)!r} is not one of {', '.join(keys)}.")
