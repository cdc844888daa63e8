"""Finds the one speed that a table is about. A verdict rests on it, so a rival is never passed over in silence."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.signal import Signal
from cellctl.tables.columns import Columns
from cellctl.tables.evidence import Evidence, Quantity
from cellctl.tables.table import Column
from cellctl.tables.units import parse_unit
from cellctl.tables.vocabulary import SATELLITES

IsTarget = Callable[[Signal], bool]


class Found(NamedTuple):
    column: Column
    doubt: str | None = None


def find_speed(columns: Columns, quantity: Quantity, is_target: IsTarget | None = None) -> Found | None:
    """`is_target` says whether a speed in km/h only repeats the trace that was to be driven."""
    if quantity.key in columns.chosen:
        column = columns.named(quantity.key)
        return Found(column) if column else None
    graded = {column: grade for column, grade in columns.graded(quantity).items() if column.heading.kind != "text"}
    graded = graded or columns.graded(quantity)
    named = [column for column, grade in graded.items() if grade > Evidence.UNIT]
    if not named:
        return None
    if (own := columns.table.ground_speed) in named and own and quantity.whose >= SATELLITES and _moves(own):
        columns.note_rivals(quantity, own, [column for column in named if column is not own])
        return Found(own)
    if is_target and len(graded) > 1:
        named = _without_the_target(columns, quantity, named, graded, is_target)
    unnamed = [column for column, grade in graded.items() if grade == Evidence.UNIT]
    best = max(graded[column] for column in named)
    least = {Evidence.SURE: Evidence.PLAIN, Evidence.PLAIN: Evidence.WEAK}.get(best, Evidence.UNIT)
    rivals = [column for column in (*named, *unnamed) if graded[column] >= least]
    if len(rivals) > 1:
        rivals = [column for column in rivals if _moves(column)] or rivals
    if not set(rivals) & set(named):
        rivals = [*named, *rivals]
    column = columns.only(quantity, sorted(rivals, key=lambda each: -graded[each]))
    columns.note_rivals(quantity, column, [each for each in (*named, *unnamed) if each is not column])
    is_suspect = not quantity.suspect.isdisjoint(quantity.unsure_words(column.heading))
    if graded[column] >= Evidence.PLAIN and graded[column] == best and not is_suspect:
        return Found(column)
    return Found(column, f"Its name does not show that {column} is the speed that is wanted")


def _moves(column: Column) -> bool:
    values = column.values[np.isfinite(column.values)]
    return bool(len(values) and values.max() > values.min())


def _without_the_target(
    columns: Columns, quantity: Quantity, named: list[Column], graded: dict[Column, Evidence], is_target: IsTarget
) -> list[Column]:
    copies = [column for column in named if (speed := _signal(columns, quantity, column)) and is_target(speed)]
    for column in copies:
        columns.notes.append(f"{str(column).capitalize()} equals the cycle's own speed, so it is no measurement")
    others = sorted((column for column in graded if column not in copies), key=lambda column: -graded[column])
    if not (copies and others):
        return named
    if graded[others[0]] >= min(Evidence.PLAIN, max(graded[column] for column in copies)):
        return [column for column in named if column not in copies]
    raise InputError(
        f"{columns.table.path}: {copies[0]} equals the cycle's own speed, so it is no measurement. "
        f"If the driven speed is {' or '.join(map(str, others[:4]))}, add {columns.option(quantity.key, others[0])}."
    )


def _signal(columns: Columns, quantity: Quantity, column: Column) -> Signal | None:
    """A rough one, which leaves nothing on record."""
    time = columns.time_column(column, "a log")
    unit = parse_unit(quantity.unit_in(column.heading)) or parse_unit(columns.given_unit(quantity))
    time_unit = parse_unit(time.heading.unit) if time.heading.kind == "number" else None
    if not unit:
        return None
    time_s = time.values * (time_unit.scale if time_unit else 1.0)
    rising = np.diff(np.fmax.accumulate(time_s), prepend=-np.inf) > 0
    return Signal(time_s[rising], column.values[rising] * unit.scale)
