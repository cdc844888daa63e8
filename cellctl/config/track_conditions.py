"""The direction and the weather of each run on a track."""

import contextlib
import math
import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cellctl.errors import InputError
from cellctl.regulation.numbers import Flags, Floats, Ints
from cellctl.regulation.signal import Signal
from cellctl.regulation.track import Extremes, TrackRun, Weather
from cellctl.tables import vocabulary as v
from cellctl.tables.columns import Columns
from cellctl.tables.evidence import Evidence, Quantity
from cellctl.tables.quantities import PRESSURE, TEMPERATURE
from cellctl.tables.table import Column
from cellctl.tables.units import words_of
from cellctl.tables.vocabulary import words

Given = Sequence[float | None]  # temperature, pressure and wind, where the user stated them

_WIND = Quantity(
    "wind",
    "km/h",
    words("wind vent windgeschwindigkeit"),
    harmless=v.SPEED | words("along head headwind tail longitudinal parallel component mean average avg track du"),
    against=words("direction richtung cross crosswind quer seiten lateral transversal gust apparent relative"),
)
DIRECTION = Quantity(
    "direction",
    "",
    words("direction dir sens richtung heading course bearing kurs cap cog"),
    harmless=v.VEHICLE | v.SATELLITES | words("run true travel fahrt"),
    against=words("wind vent windrichtung") | v.DERIVED,
)
# Quantity, option, our unit per the table reader's, and the range of GTR 15 Annex 4 §4.1.1.
_WEATHER = (
    (TEMPERATURE, "--temperature", 1.0, (1.0, 40.0)),
    (PRESSURE, "--pressure", 1.0, (60.0, 110.0)),
    (_WIND, "--wind", 1 / 3.6, (0.0, 4.999)),
)
_ASKEW_DEG = 45.0
_WAYS = words(
    "a b n s e w north south east west nord sud ost ouest est northbound southbound eastbound westbound nb sb eb wb "
    "up down out back fwd rev forward reverse hin ruck zuruck aller retour"
)


class Way(NamedTuple):
    """What is known of a run's direction."""

    stated: str = ""  # by a column, or by an A or B in the file's name
    heading_deg: float = math.nan

    def is_like(self, other: "Way") -> bool:
        return self.stated == other.stated and not abs((self.heading_deg - other.heading_deg + 180) % 360 - 180) > 90


def way_named_in(text: str) -> str:
    """As in `Run 2 North` or `3-`."""
    sign = re.search(r"[+−-](?=\s*$|,)", text)
    return next((word for word in reversed(words_of(text)) if word in _WAYS), sign[0] if sign else "")


def way_of(columns: Columns, time_s: Floats, row: int | None = None) -> Way:
    """Over the times of a run, or from one row."""
    named = next((word for word in reversed(words_of(columns.table.path.stem)) if word in ("a", "b")), "")
    labels = [each.texts[row] for each in columns.table.columns[:2] if row is not None and each.texts]
    named = next(
        filter(None, map(way_named_in, [*labels, (columns.choice.sheet and columns.table.sheet) or ""])), named
    )
    stated, heading_deg = "", math.nan
    for column in _direction_columns(columns):
        rows = _rows(columns, column, time_s) if row is None else np.array([row])
        middle = int(rows[len(rows) // 2])
        if column.heading.kind == "text":
            stated = way_named_in(column.texts[middle]) or column.texts[middle].casefold()
        elif _is_in_degrees(column):
            mean = np.nanmean(np.exp(1j * np.radians(columns.table.numbers(column)[rows])))
            heading_deg = float(np.degrees(np.angle(mean)) % 360)
        else:
            stated = f"{columns.table.numbers(column)[middle]:g}"
        columns.use("direction", column, "degrees" if _is_in_degrees(column) else "")
    return Way(stated or named, math.nan if stated else heading_deg)


def _rows(columns: Columns, column: Column, time_s: Floats) -> Ints:
    """Those in force at the times."""
    line = columns.timeline(column, "a coastdown", is_subject=False)
    return line.row_indices[np.maximum(np.searchsorted(line.time_s, time_s, side="right") - 1, 0)]


def _direction_columns(columns: Columns) -> list[Column]:
    """A heading, and a column that states the direction, are no rivals."""
    if "direction" in columns.chosen:
        return list(filter(None, [columns.named("direction")]))
    graded = columns.graded(DIRECTION)
    found = [column for column in graded if graded[column] >= Evidence.PLAIN] or list(graded)
    found = [column for column in found if column.heading.kind == "text" or np.isfinite(column.values).any()]
    stating = [column for column in found if not _is_in_degrees(column)]
    return [columns.only(DIRECTION, stating)] if stating else found[:1]


def _is_in_degrees(column: Column) -> bool:
    compass = not {"heading", "course", "bearing", "kurs", "cap", "cog"}.isdisjoint(words_of(column.heading.name))
    if column.heading.kind == "text":
        return False
    values = np.unique(column.values[np.isfinite(column.values)])
    return bool(np.abs(values).max(initial=0) > 2) if compass else len(values) > 10


def with_directions(found: list[tuple[TrackRun, Way]]) -> tuple[list[TrackRun], list[str]]:
    """Each run as a or b, and notes."""
    askew = _askew(np.array([way.heading_deg for _, way in found]))
    notes = [
        f"{run.name} heads {way.heading_deg:.0f}°, which is not along the track, and was left out"
        for run, way in compress(found, askew)
    ]
    runs, ways = (list(each) for each in zip(*compress(found, ~askew), strict=True))
    stated = [way.stated for way in ways]
    if by_heading := _by_heading(ways):
        if all(stated) and len(set(zip(stated, by_heading, strict=True))) > 2:
            raise InputError("The A and B in the names of the files disagree with the headings in them.")
        stated = by_heading
    elif not any(stated):
        stated = ["ab"[index % 2] for index in range(len(runs))]
        notes.append("No direction is stated, so the runs were taken to alternate in the order given")
    kinds = list(dict.fromkeys(stated))
    if (len(kinds) != 2 and len(runs) > 1) or "" in kinds:
        listed = ", ".join(repr(kind) for kind in kinds[:6])
        raise InputError(f"Every run needs one of two directions, but the logs have {listed}.")
    return [run._replace(direction="ab"[kinds.index(way)]) for run, way in zip(runs, stated, strict=True)], notes


def _askew(headings_deg: Floats) -> Flags:
    """Those off the line that most runs lie along, as on the way back to the pits."""
    off_deg = np.abs((headings_deg[:, None] - headings_deg + 90) % 180 - 90)
    askew: Flags = off_deg[(off_deg <= _ASKEW_DEG).sum(axis=1).argmax()] > _ASKEW_DEG
    return askew


def _by_heading(ways: list[Way]) -> list[str]:
    headings_deg = np.array([way.heading_deg for way in ways])
    if not np.isfinite(headings_deg).all() or not headings_deg.any():  # a logger with no compass writes 0
        return []
    turn_deg = np.abs((headings_deg - headings_deg[0] + 180) % 360 - 180)
    if turn_deg.max() < 90:
        raise InputError(
            f"All {len(ways)} runs along the track head about {headings_deg[0]:.0f}°, and both directions are required "
            "(GTR 15 Annex 4 §4.3.1.4.2). If the heading is wrong, add --column direction=none."
        )
    return ["a" if each < 90 else "b" for each in turn_deg]


def weather_of(columns: Columns, given: Given, time_s: Floats, row: int | None = None) -> tuple[Weather, Extremes]:
    """Over the times of a run, or from one row."""
    path, courses = columns.table.path, []
    for (quantity, option, scale, (low, high)), value in zip(_WEATHER, given, strict=True):
        course = Signal(time_s, np.full(len(time_s), np.nan if value is None else value))
        if value is not None:
            columns.notes += _overridden(columns, quantity, scale, f"{option} {value:g}")
        elif column := columns.find(quantity):
            values = columns.values(quantity, column) * scale
            values = np.abs(values) if quantity is _WIND else values
            if row is None:
                line = columns.timeline(column, "a coastdown", is_subject=False)
                course = Signal(line.time_s, line.of(values)).between(time_s[0], time_s[-1])
            else:
                course = Signal(time_s, np.full(len(time_s), values[row]))
        if not np.isfinite(course.values).any():
            raise InputError(
                f"{path}: has no {quantity.key} for its coastdown. Give it with {option}, "
                f"or name its column with --column {quantity.key}=NUMBER."
            )
        courses.append(filled := np.interp(time_s, *course.present()))
        if not low <= (mean := filled.mean()) <= high:
            raise InputError(f"{path}: a {quantity.key} of {mean:g} is outside the {low:g} to {high:.3g} allowed.")
    temperature_c, _, wind_m_s = courses
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    over_5_s, over_2_s = (sliding_window_view(wind_m_s, min(round(s * rate_hz), len(time_s))) for s in (5, 2))
    winds_m_s = over_5_s.mean(axis=1).max(), over_2_s.min(axis=1).max(), wind_m_s.max()
    weather = Weather(*(float(course.mean()) for course in courses))
    return weather, Extremes((temperature_c.min(), temperature_c.max()), *winds_m_s)


def _overridden(columns: Columns, quantity: Quantity, scale: float, option: str) -> list[str]:
    trial = Columns(columns.table, columns.choice)  # so that the column is not on record as used
    with contextlib.suppress(InputError):
        if (column := trial.find(quantity)) and np.isfinite(values := trial.values(quantity, column) * scale).any():
            return [f"{option} stands in for {column}, which has {np.nanmin(values):.4g} to {np.nanmax(values):.4g}"]
    return []
