"""A user's cycle file, and a table of gears."""

import unicodedata
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.cycle import Cycle, Derivation, Phase
from cellctl.regulation.numbers import Floats, Ints
from cellctl.tables import vocabulary as v
from cellctl.tables.columns import Columns, check_keys, in_words
from cellctl.tables.evidence import Evidence, Quantity
from cellctl.tables.quantities import TARGET_SPEED
from cellctl.tables.reading import open_table
from cellctl.tables.speed import find_speed
from cellctl.tables.table import Advice, Choice, Column
from cellctl.tables.units import parse_unit
from cellctl.tables.vocabulary import words

MAX_DURATION_S = 30 * 3600
MAX_SPEED_KMH = 300
MAX_PHASES = 200
MAX_GRADE_PCT = 30
CYCLE_ADVICE = Advice(
    "--cycle-column {key}={value}", "Name one with --cycle-sheet NAME", "--cycle-unit kmh, mph or m/s"
)
_GEARS_ADVICE = Advice("a first row that reads time_s,gear", "Save the one you mean alone")
_KEYS = ("time", "speed", "phase", "gear", "clutch", "grade")
_PHASE = Quantity("phase", "", words("phase bag"), harmless=words("name id cycle"), against=v.TIME)
_GEAR = Quantity("gear", "", v.GEAR, whose=v.TARGET, against=words("ratio"))
_CLUTCH = Quantity("clutch", "", words("clutch kupplung embrayage"))
_DOWNHILL = words("downhill descent decline gefalle gefaelle descente")
_PCT_PER = {"ratio": 100.0, "m/m": 100.0, "‰": 0.1, "permille": 0.1}
_GRADE = Quantity(
    "grade",
    "",
    words("grade gradient grad slope incline inclination steigung neigung pente declivite") | _DOWNHILL,
    harmless=v.TARGET | words("road route fahrbahn strae strasse pct percent"),
)
_CLUTCH_WORDS = {"engaged": 0, "undefined": 0, "": 0, "disengaged": 1}


def read_cycle(path: Path, choice: Choice) -> Cycle:
    check_keys(choice.columns, _KEYS, "The cycle's columns")
    with open_table(path, choice) as table:
        columns = Columns(table, choice)
        column, rows, time_s, speed_kmh = _trace(columns)
        labels, grade_pct = _labels(columns, rows), _grade_pct(columns, column, rows)
        from_1, zero_s = time_s[0] == 1 and speed_kmh[0] == 0, 0.0
        if from_1:  # schedules that number their seconds from 1
            time_s, speed_kmh, labels = np.append(0.0, time_s), np.append(0.0, speed_kmh), labels[:1] + labels
            grade_pct = None if grade_pct is None else np.append(grade_pct[0], grade_pct)
        elif time_s[0] < 0:
            raise table.error(0, columns.time_column(column, "a cycle"), "a cycle cannot begin before time 0")
        elif zero_s := float(time_s[0]):
            time_s = np.round(time_s - zero_s, 9)
            columns.notes.append(f"Its time begins at {zero_s:.10g} s, which is taken as the cycle's second 0")
        if not 1 <= time_s[-1] <= MAX_DURATION_S:
            raise InputError(f"{path}: lasts {time_s[-1]:,.1f} s. A cycle may last from 1 to {MAX_DURATION_S:,} s.")
        if len(phases := phases_of(time_s, labels)) > MAX_PHASES:
            raise InputError(f"{path}: has {len(phases)} phases, and the limit is {MAX_PHASES}.")
        cycle = Cycle(path.stem, time_s, speed_kmh, phases, grade_pct=grade_pct)
        if len(table.columns) > 2 and columns.find(_GEAR, Evidence.WEAK):
            cycle = _with_gears(cycle, columns, rows, time_s[int(from_1) :])
        return replace(cycle, derivation=_account(columns, column) | Derivation(file_zero_s=zero_s))


def _trace(columns: Columns) -> tuple[Column, Ints, Floats, Floats]:
    """The speed's column, the rows that make up the cycle, and their times and speeds."""
    table = columns.table
    if not table.columns or not table.columns[0].timed_by:
        columns.time_column(None, "a cycle")
    if not (found := find_speed(columns, TARGET_SPEED)):
        raise columns.missing(TARGET_SPEED, "a cycle")
    column, speed_kmh = found.column, columns.values(TARGET_SPEED, found.column)
    line = columns.timeline(column, "a cycle", spread=False)
    length = len(speed_kmh) - int(np.isfinite(speed_kmh[::-1]).argmax())  # it ends where its column does
    time = columns.time_column(column, "a cycle")
    table.require(time, np.isfinite(time.values[:length]), "the time is missing")
    table.require(column, np.isfinite(speed_kmh[:length]), "the speed is missing")
    in_range = (speed_kmh[:length] >= 0) & (speed_kmh[:length] <= MAX_SPEED_KMH)
    table.require(column, in_range, f"the speed must lie between 0 and {MAX_SPEED_KMH} km/h")
    rows = line.row_indices
    if (rows >= length).any():
        columns.notes.append(f"The cycle ends with {column} in {table.place(length - 1)}, though the time goes on")
    rows = rows[rows < length]
    return column, rows, line.time_s[: len(rows)], speed_kmh[rows]


def _labels(columns: Columns, rows: Ints) -> list[str]:
    if not (column := columns.find(_PHASE, Evidence.WEAK)):
        return ["cycle"] * len(rows)
    columns.use("phase", column)
    if column.texts:
        return [column.texts[row] for row in rows]
    return [f"{value:g}".replace("nan", "") for value in columns.table.numbers(column)[rows]]


def _grade_column(columns: Columns, speed: Column) -> Column | None:
    """Among cycles side by side, a gradient belongs to the speed before it."""
    if "grade" in columns.chosen:
        return columns.named("grade")
    speeds = [each.number for each in columns.graded(TARGET_SPEED)]
    own = [
        each
        for each in columns.graded(_GRADE)
        if max((number for number in speeds if number < each.number), default=speed.number) == speed.number
    ]
    return columns.only(_GRADE, own) if own else None


def _grade_pct(columns: Columns, speed: Column, rows: Ints) -> Floats | None:
    if not (column := _grade_column(columns, speed)):
        return None
    table, values = columns.table, columns.table.numbers(column)[rows]
    if not np.nan_to_num(values).any():
        return None
    stated, given = column.heading.unit, columns.given_unit(_GRADE)
    name = given or stated
    unit = parse_unit(name)
    if name.lower() in _PCT_PER:
        grade_pct = _PCT_PER[name.lower()] * values
    elif unit and unit.ours in ("%", "°"):
        grade_pct = values if unit.ours == "%" else 100 * np.tan(np.radians(values))
    else:
        advice = f"Add {columns.option('grade', column, '%')}, or @deg, @permille or @ratio in place of @%"
        if "grade" in columns.chosen:
            raise InputError(f"{table.path}: {column} is in no known unit of gradient. {advice}.")
        columns.notes.append(f"The gradient in {column} has no known unit, so the road is taken as level. {advice}")
        return None
    if given and parse_unit(stated) not in (None, unit):
        raise InputError(f"{table.path}: {column} is in {stated}, but {given} was given. Drop the option.")
    for good, problem in (
        (np.isfinite(values), "the gradient is missing"),
        (np.abs(grade_pct) <= MAX_GRADE_PCT, f"the gradient must lie within ±{MAX_GRADE_PCT} %"),
    ):
        if not good.all():
            raise table.error(rows[good.argmin()], column, problem)
    if _GRADE.terms(column.heading) & _DOWNHILL:
        grade_pct = -grade_pct
        columns.notes.append(f"By its name, {column} counts downhill as positive")
    columns.use("grade", column, name, "option" if given else "header")
    return grade_pct


def _account(columns: Columns, speed: Column) -> Derivation:
    """A column that was passed over is named, since it may be a gradient by another name."""
    used = {each["column"] for each in columns.used.values()} | {speed.number}
    others = [each for each in columns.table.columns[:50] if each.number not in used and each.timed_by is not each]
    notes = list(columns.notes)
    if unused := [str(each) for each in others if any(each.texts) or np.nan_to_num(each.values).any()]:
        notes.append(f"Not used: {', '.join(unused[:8])}{', ...' if unused[8:] else ''}")
    return Derivation(columns=list(map(in_words, columns.used.values())), notes=notes)


def with_gear_table(cycle: Cycle, path: Path) -> Cycle:
    """From a table of time, gear and perhaps clutch."""
    choice = Choice(advice=_GEARS_ADVICE)
    with open_table(path, choice) as table:
        columns = Columns(table, choice)
        columns.time_column(None, "a gear table")
        column = columns.require(_GEAR, "a gear table")
        line = columns.timeline(column, "a gear table", spread=False)
        zero_s = cycle.derivation.get("file_zero_s", 0.0)  # a table that begins as late goes by the same time
        time_s = line.time_s - (zero_s if line.time_s[0] >= zero_s else 0.0)
        if time_s[0] >= cycle.duration_s:
            raise InputError(f"{path}: begins at {time_s[0]:g} s, after the cycle's end at {cycle.duration_s:g} s.")
        return _with_gears(cycle, columns, line.row_indices, time_s)


def _with_gears(cycle: Cycle, columns: Columns, rows: Ints, time_s: Floats) -> Cycle:
    """Each row holds until the next."""
    table, column = columns.table, columns.require(_GEAR, "a gear table")
    gears = np.array([_gear(text) for text in column.texts]) if column.texts else column.values.copy()
    gears[[row for row, text in column.words.items() if _gear(text) == 0]] = 0
    within = slice(rows[-1] + 1)
    table.require(column, np.isin(gears[within], np.arange(21)), "a gear must be a whole number from 0, or N, to 20")
    columns.use("gear", column)
    pressed = np.zeros(len(gears), dtype=bool)
    if clutch := columns.find(_CLUTCH, Evidence.WEAK):
        words = [_CLUTCH_WORDS.get(text.lower(), -1) for text in clutch.texts]
        values = np.array(words) if words else table.numbers(clutch)
        problem = "the clutch must be 1 or 'disengaged' for pressed, else 0 or 'engaged'"
        table.require(clutch, np.isin(values[within], (0, 1)), problem)
        columns.use("clutch", clutch)
        pressed = values == 1
    at = np.searchsorted(time_s, cycle.time_s, side="right")
    gear = np.append(0, gears[rows]).astype(np.int64)[at]
    return replace(cycle, gear=gear, clutch_pressed=np.append(False, pressed[rows])[at])


def _gear(text: str) -> int:
    return 0 if text.upper() in ("N", "NEUTRAL") else int(text) if text.isdecimal() else -1


def phases_of(time_s: Floats, labels: list[str]) -> tuple[Phase, ...]:
    """A phase ends with its last row. A row with no label goes on with the phase above it."""
    phases: list[Phase] = []
    rows = 0
    for label, group in groupby(labels):
        rows += len(list(group))
        end_s = float(time_s[rows - 1])
        if phases and _same(label) in ("", _same(phases[-1].name)):
            phases[-1] = phases[-1]._replace(end_s=end_s)
        elif end_s > 0 or (label and labels[rows : rows + 1] == [""]):
            phases.append(Phase(label or "cycle", phases[-1].end_s if phases else 0.0, end_s))
    return tuple(phases)


def _same(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")
