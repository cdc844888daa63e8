"""Finds the coastdowns in track logs."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellctl.config.gate_times import gate_runs
from cellctl.config.track_conditions import Given, Way, way_of, weather_of, with_directions
from cellctl.errors import InputError
from cellctl.regulation.coastdown import gate_times_s
from cellctl.regulation.numbers import Floats, runs_of
from cellctl.regulation.refresh import refresh_of, without_spikes
from cellctl.regulation.signal import Signal
from cellctl.regulation.track import TrackRun
from cellctl.tables.columns import Columns, check_keys, in_words
from cellctl.tables.quantities import TRACK_SPEED
from cellctl.tables.reading import open_table
from cellctl.tables.speed import find_speed
from cellctl.tables.table import Choice

KEYS = ("time", "speed", "direction", "temperature", "pressure", "wind")
_BRAKING_KMH_S = 4.3  # 1.2 m/s²: no road vehicle coasts down that fast
_MAX_STEP_S = 0.19
_LEAST_RENEWED_HZ = 6.0  # well under 10: a slow coastdown may repeat a value
_TURN_KMH = 2.0
_SPIKE_KMH = 2.0


class TrackRuns(NamedTuple):
    runs: list[TrackRun]  # in the order given
    notes: list[str]
    columns: list[str]  # those that were used, in words


def read_track_runs(
    paths: Sequence[Path], speeds_kmh: Floats, given: Given, choice: Choice, sheets: Sequence[str] = ()
) -> TrackRuns:
    check_keys(choice.columns, KEYS)
    found, notes, used = list[tuple[TrackRun, Way]](), list[str](), list[str]()
    parts = list(itertools.product(paths, dict.fromkeys(sheets) or [None]))
    for path, sheet in parts:
        with open_table(path, own := choice._replace(sheet=sheet)) as table:
            columns = Columns(table, own)
            runs = gate_runs(columns, speeds_kmh, given)
            runs = _logged_runs(columns, speeds_kmh, given) if runs is None else runs
        if not runs and len(parts) == 1:
            raise InputError(f"{path}: holds no coastdown through two reference speeds or more.")
        if not runs:
            columns.notes.append("holds no coastdown through two reference speeds or more, and was left out")
        found += runs
        notes += [f"{path.name}: {note}" for note in dict.fromkeys(columns.notes)]
        used += map(in_words, columns.used.values())
    if not found:
        raise InputError(f"None of the {len(paths)} logs holds a coastdown through two reference speeds or more.")
    directed, more = with_directions(found)
    return TrackRuns(directed, notes + more, list(dict.fromkeys(used)))


def _logged_runs(columns: Columns, speeds_kmh: Floats, given: Given) -> list[tuple[TrackRun, Way]]:
    path = columns.table.path
    if columns.table.columns and not columns.table.columns[0].timed_by:
        columns.time_column(None, "a coastdown")
    if not (found := find_speed(columns, TRACK_SPEED)):
        raise columns.missing(TRACK_SPEED, "a coastdown")
    speed_kmh, line = columns.values(TRACK_SPEED, found.column), columns.timeline(found.column, "a coastdown")
    columns.notes += filter(None, (found.doubt, line.doubt))
    speed = Signal(line.time_s, line.of(speed_kmh)).present()
    if len(speed.time_s) < 20 or np.median(np.diff(speed.time_s)) > 0.101:
        raise InputError(f"{path}: the speed must be logged at 10 Hz or more (GTR 15 Annex 4 §4.3.1.2).")
    if (renewed_hz := refresh_of(speed).rate_hz) < _LEAST_RENEWED_HZ:
        raise InputError(
            f"{path}: the speed takes a new value only {renewed_hz:.2g} times a second, and must do so 10 times."
        )
    speed, logged = without_spikes(speed, _SPIKE_KMH), speed
    for at_s in speed.time_s[speed.values != logged.values]:
        columns.notes.append(f"A spike in the speed at {at_s:.1f} s was left out")
    runs: list[tuple[TrackRun, Way]] = []
    for coast in _coasts(speed):
        times_s = gate_times_s(coast, speeds_kmh)
        if len(gates := np.flatnonzero(np.isfinite(times_s))) < 2:
            continue
        way = way_of(columns, coast.time_s)
        if runs and runs[-1][1].is_like(way) and np.isnan(runs[-1][0].times_s[: gates[-1] + 1]).all():
            continue  # the rest of a run that braking has cut in two
        name = f"{path.name} from {coast.time_s[0]:.0f} s"
        runs.append((TrackRun(name, "", times_s, *weather_of(columns, given, coast.time_s[:-1])), way))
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
