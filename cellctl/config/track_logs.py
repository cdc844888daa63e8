"""Finds the coastdowns in track logs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cellctl.errors import InputError
from cellctl.regulation.coastdown import gate_times_s
from cellctl.regulation.numbers import Floats, runs_of
from cellctl.regulation.refresh import refresh_of
from cellctl.regulation.signal import Signal
from cellctl.regulation.track import Extremes, TrackRun, Weather
from cellctl.tables.quantities import DRIVEN_SPEED, PRESSURE, TEMPERATURE, Columns, Quantity, check_keys
from cellctl.tables.table import read_table
from cellctl.tables.units import words_of

_WIND = Quantity("wind", "km/h", ("wind vent windgeschwindigkeit",), "direction richtung cross")
_DIRECTION = Quantity("direction", "", ("direction dir sens richtung",), "wind vent windrichtung")
# Quantity, option, our unit per the table reader's, and the range of GTR 15 Annex 4 §4.1.1.
_WEATHER = (
    (TEMPERATURE, "--temperature", 1.0, (1.0, 40.0)),
    (PRESSURE, "--pressure", 1.0, (60.0, 110.0)),
    (_WIND, "--wind", 1 / 3.6, (0.0, 4.999)),
)
KEYS = ("time", "speed", "direction", "temperature", "pressure", "wind")
_BRAKING_KMH_S = 4.3  # 1.2 m/s²: no road vehicle coasts down that fast
_MAX_STEP_S = 0.19
_LEAST_RENEWED_HZ = 6.0  # well under 10: a slow coastdown may repeat a value
_TURN_KMH = 2.0


def read_track_runs(
    paths: Sequence[Path],
    speeds_kmh: Floats,
    given: Sequence[float | None],
    unit: str | None,
    chosen: Mapping[str, str],
) -> tuple[list[TrackRun], list[str]]:
    """The runs in the order given, and notes for the user. `given` is the weather, where it was stated."""
    check_keys(chosen, KEYS)
    runs = [run for path in paths for run in _read(path, speeds_kmh, given, unit, chosen)]
    ways = list(dict.fromkeys(run.direction for run in runs))
    if ways == [""]:
        note = "No direction is stated, so the runs were taken to alternate in the order given"
        return [run._replace(direction="ab"[index % 2]) for index, run in enumerate(runs)], [note]
    if len(ways) != 2 or "" in ways:
        found = ", ".join(repr(way) for way in ways[:6])
        raise InputError(f"Every run needs one of two directions, but the logs have {found}.")
    return [run._replace(direction="ab"[ways.index(run.direction)]) for run in runs], []


def _read(
    path: Path, speeds_kmh: Floats, given: Sequence[float | None], unit: str | None, chosen: Mapping[str, str]
) -> list[TrackRun]:
    columns = Columns(read_table(path), chosen)
    time_s = columns.time_s("a coastdown")
    column = columns.require(DRIVEN_SPEED, "a coastdown")
    speed = Signal(time_s, columns.values(DRIVEN_SPEED, column, unit, "--speed-unit kmh, mph or m/s")).present()
    if len(speed.time_s) < 20 or np.median(np.diff(speed.time_s)) > 0.101:
        raise InputError(f"{path}: the speed must be logged at 10 Hz or more (GTR 15 Annex 4 §4.3.1.2).")
    if (renewed_hz := refresh_of(speed).rate_hz) < _LEAST_RENEWED_HZ:
        raise InputError(
            f"{path}: the speed takes a new value only {renewed_hz:.2g} times a second, and must do so 10 times."
        )
    runs: list[TrackRun] = []
    for coast in _coasts(speed):
        times_s = gate_times_s(coast, speeds_kmh)
        if len(gates := np.flatnonzero(np.isfinite(times_s))) < 2:
            continue
        rows = slice(*np.searchsorted(time_s, coast.time_s[[0, -1]]))
        direction = _direction(columns, rows)
        if runs and runs[-1].direction == direction and np.isnan(runs[-1].times_s[: gates[-1] + 1]).all():
            continue  # the rest of a run that braking has cut in two
        name = f"{path.name} from {coast.time_s[0]:.0f} s"
        runs.append(TrackRun(name, direction, times_s, *_weather(columns, rows, given, time_s[rows])))
    if not runs:
        raise InputError(f"{path}: holds no coastdown through two reference speeds or more.")
    return runs


def _coasts(speed: Signal) -> Iterator[Signal]:
    """Each fall in speed from a peak to a trough, cut where there is a gap or the brakes are used."""
    step_s = np.diff(speed.time_s, prepend=speed.time_s[0])
    for first, after in runs_of(step_s <= _MAX_STEP_S):
        time_s, speed_kmh = speed.time_s[first:after], speed.values[first:after]
        ahead_kmh, behind_kmh = (np.interp(time_s + shift_s, time_s, speed_kmh) for shift_s in (0.5, -0.5))
        for start, end in runs_of(behind_kmh - ahead_kmh < _BRAKING_KMH_S):
            for peak, trough in _falls(speed_kmh[start:end].tolist()):
                yield Signal(time_s[start + peak : start + trough + 1], speed_kmh[start + peak : start + trough + 1])


def _falls(speeds_kmh: list[float]) -> Iterator[tuple[int, int]]:
    peak = trough = 0
    for index, speed_kmh in enumerate(speeds_kmh):
        if speed_kmh >= speeds_kmh[peak] or speed_kmh > speeds_kmh[trough] + _TURN_KMH:
            if speeds_kmh[peak] - speeds_kmh[trough] > _TURN_KMH:
                yield peak, trough
            peak = trough = index
        elif speed_kmh <= speeds_kmh[trough]:
            trough = index
    if trough > peak:
        yield peak, trough


def _direction(columns: Columns, rows: slice) -> str:
    """From a column, or from an A or B in the file's name."""
    if column := columns.find(_DIRECTION):
        middle = (rows.start + rows.stop) // 2
        return column.texts[middle].casefold() if column.texts else f"{columns.table.numbers(column)[middle]:g}"
    return next((word for word in reversed(words_of(columns.table.path.stem)) if word in ("a", "b")), "")


def _weather(columns: Columns, rows: slice, given: Sequence[float | None], time_s: Floats) -> tuple[Weather, Extremes]:
    path, courses = columns.table.path, []
    for (quantity, option, scale, (low, high)), value in zip(_WEATHER, given, strict=True):
        course = np.full(len(time_s), np.nan if value is None else value)
        if value is None and (column := columns.find(quantity)):
            course = columns.values(quantity, column)[rows] * scale
            course = np.abs(course) if quantity is _WIND else course
        if not np.isfinite(course).any():
            raise InputError(f"{path}: has no {quantity.key} for its coastdown. Give it with {option}.")
        courses.append(course := np.interp(time_s, *Signal(time_s, course).present()))
        if not low <= (mean := course.mean()) <= high:
            raise InputError(f"{path}: a {quantity.key} of {mean:g} is outside the {low:g} to {high:.3g} allowed.")
    temperature_c, _, wind_m_s = courses
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    over_5_s, over_2_s = (sliding_window_view(wind_m_s, min(round(s * rate_hz), len(time_s))) for s in (5, 2))
    winds_m_s = over_5_s.mean(axis=1).max(), over_2_s.min(axis=1).max(), wind_m_s.max()
    weather = Weather(*(float(course.mean()) for course in courses))
    return weather, Extremes((temperature_c.min(), temperature_c.max()), *winds_m_s)
