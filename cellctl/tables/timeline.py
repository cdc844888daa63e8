"""A time that increases from row to row, out of one that may repeat."""

from dataclasses import dataclass, field

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Flags, Floats, Ints
from cellctl.tables.table import Column, Table

_FEW_SPREAD = 10


@dataclass
class Timeline:
    time_s: Floats
    rows: Ints | slice  # those that are kept
    firsts: Ints | None = None  # among those, the first of each time, where some share one
    notes: list[str] = field(default_factory=list)
    doubt: str | None = None

    def of(self, values: Floats) -> Floats:
        """Of rows that share a time, the first that has a value."""
        values = values[self.rows]
        if self.firsts is None:
            return values
        places = np.where(np.isnan(values), len(values), np.arange(len(values)))
        return np.append(values, np.nan)[np.minimum.reduceat(places, self.firsts)]

    @property
    def row_indices(self) -> Ints:
        """Of the first row at each time."""
        rows = np.arange(len(self.time_s)) if isinstance(self.rows, slice) else self.rows
        return rows if self.firsts is None else rows[self.firsts]


def timeline(table: Table, time: Column, time_s: Floats, subject: Column | None, spread: bool) -> Timeline:
    """Rows that share a time and differ in `subject` are spread up to the next time, or else refused."""
    length = len(time_s) - int(np.isfinite(time_s[::-1]).argmax())  # a column may end before the others
    time_s, notes = time_s[:length], []
    if headed := spread and _begins_with_a_heading(time_s):
        time_s = np.append(-np.inf, time_s[1:])
        notes.append(f"{table.place(0).capitalize()} has figures but no time that fits, and was taken as a heading")
    table.require(time, ~np.isnan(time_s), "the time is missing")
    if not headed and (np.diff(time_s) > 0).all():
        return Timeline(time_s, slice(length))
    values = subject.values[:length] if subject else np.zeros(length)
    copies = _copies(table, time, time_s, values)
    rows = np.flatnonzero(~copies)[int(headed) :]
    if copies.any():
        notes.append(f"{copies.sum()} rows that repeat earlier ones were left out")
    line = Timeline(time_s[rows], rows, notes=notes)
    return _without_repeats(table, time, line, values[rows], spread)


def _without_repeats(table: Table, time: Column, line: Timeline, values: Floats, spread: bool) -> Timeline:
    time_s, rows, notes = line.time_s, line.row_indices, line.notes
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    counts = np.diff(firsts, append=len(rows))
    differing = np.fmax.reduceat(values, firsts) > np.fmin.reduceat(values, firsts)
    if len(firsts) < len(rows) / 2 and table.columns[0].heading.title and not table.columns[-1].heading.title:
        raise InputError(
            f"{table.path}: its rows have more cells than its header, and its time repeats. "
            "With decimal commas, separate the cells by semicolons or tabs."
        )
    if differing.any() and not (spread and len(firsts) > 1):
        raise table.error(rows[firsts[differing.argmax()] + 1], time, "the time does not increase")
    doubt = None
    if differing.any():
        coarse = np.median(counts) > 1  # then rows that are alike are samples too, as at a standstill
        time_s = _spread(time_s, firsts, counts, np.ones_like(differing) if coarse else differing)
        where = (
            f"Most rows share their time with others in {time}" if coarse else _sharing(table, rows, firsts[differing])
        )
        text = f"{where} but differ in value, so they were spaced evenly"
        if coarse or (counts[differing] - 1).sum() > _FEW_SPREAD:
            doubt = f"{text}. A gap among them would not show"
        else:
            notes.append(text)
        firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
        counts = np.diff(firsts, append=len(rows))
    if (counts > 1).any():
        notes.append(f"{_sharing(table, rows, firsts[counts > 1])} in {time}, and were read as one")
    return Timeline(time_s[firsts], rows, firsts, notes, doubt)


def _begins_with_a_heading(time_s: Floats) -> bool:
    """A header may end in a row of rates or channel numbers, which looks like data."""
    rest_rises = len(time_s) > 10 and (np.diff(time_s[1:11]) >= 0).all()
    return bool(rest_rises and not time_s[0] <= time_s[1])


def _sharing(table: Table, rows: Ints, firsts: Ints) -> str:
    more = f", and rows in {len(firsts) - 1} more places," if len(firsts) > 1 else ""
    return f"{table.place(rows[firsts[0]]).capitalize()} and the next{more} share a time"


def _copies(table: Table, time: Column, time_s: Floats, values: Floats) -> Flags:
    """Rows that go back in time, which they may only to repeat what a logger has already written."""
    latest_s = np.maximum.accumulate(time_s)
    back = time_s < latest_s
    original = np.searchsorted(latest_s, time_s)
    same = (time_s[original] == time_s) & (
        (values[original] == values) | (np.isnan(values[original]) & np.isnan(values))
    )
    if (wrong := back & ~same).any():
        at = int(back.argmax())
        problem = f"the time does not increase: it goes back from {latest_s[at]:.12g} to {time_s[at]:.12g} s"
        if wrong.sum() > _FEW_SPREAD and time_s[at] <= time_s[0] + 1:
            problem += ". If a second recording begins there, save each in a file of its own"
        raise table.error(at, time, problem)
    return back


def _spread(time_s: Floats, firsts: Ints, counts: Ints, which: Flags) -> Floats:
    stamps_s = time_s[firsts]
    usual_s = float(np.median(np.diff(stamps_s) / counts[:-1]))
    room_s = np.diff(stamps_s, append=np.inf)
    steps_s = np.where(room_s < 1.9 * usual_s * counts, room_s / counts, usual_s)  # a long gap stays a gap
    if which.all() and counts[0] < np.median(counts):  # the log began part way through its first second
        steps_s[0], stamps_s[0] = usual_s, stamps_s[1] - usual_s * counts[0]
    place = np.arange(len(time_s)) - np.repeat(firsts, counts)
    spread_s: Floats = np.repeat(stamps_s, counts) + place * np.repeat(steps_s * which, counts)
    spread_s -= spread_s[0] - time_s[0]
    return spread_s.round(6)
