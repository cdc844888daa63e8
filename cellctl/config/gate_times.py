"""Coastdowns as the times that they took from one speed to the next: a row for each run, or a row for each gate."""

import re
from typing import NamedTuple

import numpy as np

from cellctl.config.track_conditions import Given, Way, way_named_in, way_of, weather_of
from cellctl.errors import InputError
from cellctl.regulation.coastdown import HALF_GATE_KMH
from cellctl.regulation.numbers import Floats
from cellctl.regulation.track import TrackRun
from cellctl.tables.columns import Columns, Used
from cellctl.tables.evidence import Evidence
from cellctl.tables.quantities import ANY_SPEED, TIME
from cellctl.tables.table import Column, Table
from cellctl.tables.units import parse_unit, split_unit

_FIGURE = r"(\d{1,3}(?:[.,]\d+)?)"
_UNIT = r"[\s_(\[]*(km/?h|kph|mph)?[)\]]?"
_GATE = re.compile(
    rf"(?:[^\W\d]{{1,4}}[\s_]*)?{_FIGURE}(?:{_UNIT}\s*(?:-+>?|–|→|to|bis|à|\.\.+|_|/|\s)[\s_]*{_FIGURE})?{_UNIT}(?:\s*[(\[]s(?:ec)?[)\]])?",
    re.IGNORECASE,
)
_LEAST_GATES = 3
_MOST_ROWS = 200
_ANY_SECOND_S = np.array([0.0, 1.0])
_DERIVED = re.compile(
    r"[Øø⌀σΣ]|\b(mean|average|avg|harm\w*|mittel\w*|mw|moy\w*|sd|std\w*|sigma|precision|force|total|sum|min|max)\b",
    re.IGNORECASE,
)


class _Gate(NamedTuple):
    high: float
    low: float  # the same, where one speed is given
    unit: str


def _gate(text: str) -> _Gate | None:
    if not (match := _GATE.fullmatch(text.strip())) or re.match(r"(?i)run|ch|lauf|test|pair|[ab][\s_]*\d", text):
        return None
    speeds = [float(each.replace(",", ".")) for each in (match[1], match[3] or match[1])]
    return _Gate(max(speeds), min(speeds), match[2] or match[4] or "")


def gate_runs(columns: Columns, speeds_kmh: Floats, given: Given) -> list[tuple[TrackRun, Way]] | None:
    """None if the table is not one of gate times."""
    table = columns.table
    if table.row_numbers is None or len(table.row_numbers) > _MOST_ROWS:
        return None
    source = ", ".join(filter(None, (table.path.name, table.sheet)))
    across = {column: gate for column in table.columns if (gate := _gate(column.heading.title))}
    if len(across) >= _LEAST_GATES:
        gates, used = list(across.values()), list(across)
        times_s = np.column_stack([_seconds(table, column) for column in across])
        names = [f"{source}, {table.place(row)}" for row in range(len(times_s))]
        for row in range(len(times_s)):
            if any(
                _DERIVED.search(each.words.get(row, "") + "".join(each.texts[row : row + 1]))
                for each in table.columns[:2]
            ):
                times_s[row] = np.nan
                columns.notes.append(f"{table.place(row).capitalize()} was not taken as a run")
        ways = [way_of(columns, _ANY_SECOND_S, row) for row in range(len(times_s))]
        unit, rows = next((each.heading.unit for each in across if _is_speed(each.heading.unit)), ""), range(len(names))
    elif down := _gates_by_row(columns):
        gates, unit, used = down
        times_s = np.array([_seconds(table, column) for column in used])
        names, ways = [f"{source}, {column}" for column in used], [_way_in(column) for column in used]
        rows = range(0)
    else:
        return None
    if (times_s < 0).any():
        run, _ = np.argwhere(times_s < 0)[0]
        raise InputError(f"{names[run]}: has a time below 0.")
    times_s = _at_reference_speeds(columns, _in_kmh(columns, gates, unit), times_s, speeds_kmh)
    title = f"columns {used[0].number} to {used[-1].number}"
    columns.used["gate time"] = Used(key="gate time", column=None, title=title, unit="s", unit_from="default")
    return [
        (TrackRun(name, "", each_s, *weather_of(columns, given, _ANY_SECOND_S, at if rows else 0)), way)
        for at, (name, each_s, way) in enumerate(zip(names, times_s, ways, strict=True))
        if np.isfinite(each_s).any()
    ]


def _seconds(table: Table, column: Column) -> Floats:
    """No gate takes a thousand seconds, so 5,855 has a decimal comma."""
    if not (column.words and all(re.fullmatch(r"\d+,\d{3}", word) for word in column.words.values())):
        return table.numbers(column)
    times_s = column.values.copy()
    times_s[list(column.words)] = [float(word.replace(",", ".")) for word in column.words.values()]
    return times_s


def _is_speed(unit: str) -> bool:
    parsed = parse_unit(unit)
    return parsed is not None and parsed.ours == "km/h"


def _gates_by_row(columns: Columns) -> tuple[list[_Gate], str, list[Column]] | None:
    """The first columns hold the gates, as text, as one speed or as two. Each further one is a run."""
    first, *others = columns.table.columns
    if first.heading.kind == "text":
        gates, heads = [gate for text in first.texts if (gate := _gate(text))], [first]
    elif TIME.evidence(first.heading) < Evidence.PLAIN and _are_speeds(first):
        heads = [first, *(each for each in others[:2] if _are_speeds(each) and np.ptp(each.values - first.values) == 0)]
        speeds = np.array([each.values for each in heads])
        gates = [_Gate(high, low, "") for high, low in zip(speeds.max(axis=0), speeds.min(axis=0), strict=True)]
    else:
        return None
    others = [each for each in others if each not in heads and each.heading.kind == "number"]
    if not (len(gates) == first.length >= _LEAST_GATES and len(others) > 1 and (runs := _only_runs(columns, others))):
        return None
    units = [first.heading.unit, *(split_unit(text)[1] for text in (first.heading.title, *first.heading.more))]
    return gates, next(filter(_is_speed, units), ""), runs


def _are_speeds(column: Column) -> bool:
    steps = np.diff(column.values)
    is_named = ANY_SPEED.evidence(column.heading) or _is_speed(column.heading.unit) or not column.heading.unit
    return bool(is_named and len(steps) and np.ptp(steps) == 0 and abs(steps[0]) >= 5)


def _only_runs(columns: Columns, candidates: list[Column]) -> list[Column]:
    """Without means, forces and the like. Where runs are numbered, a column with no number is not one."""
    runs = [each for each in candidates if not (_DERIVED.search(each.label) or _has_another_unit(each))]
    numbered = [each for each in runs if re.search(r"\d", each.label)]
    runs = numbered if len(numbered) > 1 else runs
    if others := [str(each) for each in candidates if each not in runs]:
        columns.notes.append(f"Not taken as runs: {', '.join(others)}")
    return runs


def _has_another_unit(column: Column) -> bool:
    unit = parse_unit(column.heading.unit)
    return column.heading.title.endswith((")", "]")) and unit is not None and unit.ours != "s"


def _way_in(column: Column) -> Way:
    """A row of N and S under the titles reads like one of units."""
    below = "" if column.heading.unit in ("s", "sec") else column.heading.unit
    return Way(way_named_in(re.sub(r"\s*[(\[]s(ec)?[)\]]", "", column.label)) or way_named_in(below))


def _in_kmh(columns: Columns, gates: list[_Gate], unit: str) -> list[tuple[float, float]]:
    stated = next((gate.unit for gate in gates if gate.unit), unit) or columns.choice.speed_unit
    if not (parsed := parse_unit(stated or "")) or parsed.ours != "km/h":
        raise InputError(f"{columns.table.path}: its gates state no unit of speed. Give it with --speed-unit kmh.")
    return [(round(gate.high * parsed.scale, 3), round(gate.low * parsed.scale, 3)) for gate in gates]


def _at_reference_speeds(
    columns: Columns, gates_kmh: list[tuple[float, float]], times_s: Floats, speeds_kmh: Floats
) -> Floats:
    """Narrower gates are added up. Single speeds are reference speeds, or else those passed at the times given."""
    if all(high == low for high, low in gates_kmh):
        marks_kmh = np.array([high for high, _ in gates_kmh])
        if np.isin(marks_kmh % 10, HALF_GATE_KMH).any():
            order = np.argsort(-marks_kmh)
            gates_kmh = list(zip(marks_kmh[order][:-1], marks_kmh[order][1:], strict=True))
            times_s = np.diff(times_s[:, order], axis=1)
        else:
            gates_kmh = [(each + HALF_GATE_KMH, each - HALF_GATE_KMH) for each in marks_kmh]
    found_s = np.full((len(times_s), len(speeds_kmh)), np.nan)
    for at, speed_kmh in enumerate(speeds_kmh):
        high_kmh, low_kmh = speed_kmh + HALF_GATE_KMH, speed_kmh - HALF_GATE_KMH
        parts = [index for index, gate in enumerate(gates_kmh) if gate == (high_kmh, low_kmh)][:1]
        parts = parts or [index for index, (high, low) in enumerate(gates_kmh) if low_kmh <= low and high <= high_kmh]
        if sum(gates_kmh[index][0] - gates_kmh[index][1] for index in parts) == 2 * HALF_GATE_KMH:
            found_s[:, at] = np.where(times_s[:, parts] > 0, times_s[:, parts], np.nan).sum(axis=1)
    if np.isfinite(found_s).any(axis=0).sum() < 2:
        raise InputError(
            f"{columns.table.path}: has gates such as {gates_kmh[0][0]:g} to {gates_kmh[0][1]:g} km/h. The rules need "
            f"times from 5 km/h above to 5 km/h below {', '.join(f'{each:g}' for each in speeds_kmh)} km/h."
        )
    return found_s
