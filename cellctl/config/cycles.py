"""Shipped cycles, and a user's cycle file."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from cellctl.config.files import locate, named_files
from cellctl.errors import InputError
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.nedc import nedc
from cellctl.regulation.numbers import Floats
from cellctl.regulation.wltc import CHECKSUMS_KMH
from cellctl.tables.quantities import TARGET_SPEED, TIME, Columns, Quantity, check_keys
from cellctl.tables.table import read_table

MAX_DURATION_S = 30 * 3600
MAX_SPEED_KMH = 300
MAX_PHASES = 200
_PHASE = Quantity("phase", "", ("phase bag",), "time zeit temps")
_GEAR = Quantity("gear", "", ("gear gang rapport",), "ratio")
_CLUTCH = Quantity("clutch", "", ("clutch kupplung embrayage",))
_CLUTCH_WORDS = {"engaged": 0, "undefined": 0, "": 0, "disengaged": 1}


def cycle_names() -> list[str]:
    return [*named_files("cycles"), "nedc"]


def load_cycle(name: str, unit: str | None = None, columns: Mapping[str, str] | None = None) -> Cycle:
    if name == "nedc":
        return nedc()
    path = locate(name, "cycles", "cycle", also=["nedc"])
    return read_wltc(path) if name in CHECKSUMS_KMH else read_cycle(path, unit, columns)


def read_wltc(path: Path) -> Cycle:
    """The shipped tables are plain, so they skip the general reader and are held to their checksums."""
    try:
        times, speeds, labels = zip(*(line.split(",") for line in path.read_text().split()[1:]), strict=True)
        time_s, speed_kmh = np.array(times, dtype=float), np.array(speeds, dtype=float)
    except ValueError:
        raise InputError(f"{path}: the table is damaged. Reinstall cellctl.") from None
    phases = _phases(time_s, list(labels))
    sums_kmh = tuple(round(float(speed_kmh[int(p.start_s) + 1 : int(p.end_s) + 1].sum()), 1) for p in phases)
    if sums_kmh != CHECKSUMS_KMH[path.stem] or speed_kmh[0] or (time_s != np.arange(len(time_s))).any():
        raise InputError(f"{path}: does not match the checksums of GTR 15 Table A1/13. Reinstall cellctl.")
    return Cycle(path.stem, time_s, speed_kmh, phases)


def read_cycle(path: Path, unit: str | None, chosen: Mapping[str, str] | None) -> Cycle:
    check_keys(chosen or (), ("time", "speed", "phase", "gear", "clutch"), "The cycle's columns")
    table = read_table(path)
    columns = Columns(table, chosen)
    time_s = columns.time_s("a cycle")
    column = columns.require(TARGET_SPEED, "a cycle")
    speed_kmh = columns.values(TARGET_SPEED, column, unit, "--cycle-unit kmh, mph or m/s")
    table.require(column, np.isfinite(speed_kmh), "the speed is missing")
    in_range = (speed_kmh >= 0) & (speed_kmh <= MAX_SPEED_KMH)
    table.require(column, in_range, f"the speed must lie between 0 and {MAX_SPEED_KMH} km/h")
    phase_column = columns.find(_PHASE)
    labels = ["cycle"] * len(time_s)
    if phase_column:
        labels = phase_column.texts or [f"{value:g}".replace("nan", "") for value in table.numbers(phase_column)]
    if time_s[0] == 1 and speed_kmh[0] == 0:  # schedules that number their seconds from 1
        time_s, speed_kmh, labels = np.append(0.0, time_s), np.append(0.0, speed_kmh), labels[:1] + labels
    if time_s[0] != 0:
        raise table.error(0, columns.require(TIME, "a cycle"), "a cycle must begin at time 0")
    if not 1 <= time_s[-1] <= MAX_DURATION_S:
        raise InputError(f"{path}: lasts {time_s[-1]:,.1f} s. A cycle may last from 1 to {MAX_DURATION_S:,} s.")
    phases = _phases(time_s, labels)
    if len(phases) > MAX_PHASES:
        raise InputError(f"{path}: has {len(phases)} phases, and the limit is {MAX_PHASES}.")
    cycle = Cycle(path.stem, time_s, speed_kmh, phases)
    return with_gears(cycle, columns) if len(table.columns) > 2 and columns.find(_GEAR) else cycle


def with_gears(cycle: Cycle, columns: Columns) -> Cycle:
    """From a table of time, gear and perhaps clutch. Each row holds until the next."""
    table, column = columns.table, columns.require(_GEAR, "a gear table")
    gears = np.array([_gear(text) for text in column.texts]) if column.texts else column.values.copy()
    gears[[row for row, text in column.words.items() if _gear(text) == 0]] = 0
    table.require(column, np.isin(gears, np.arange(21)), "a gear must be a whole number from 0, or N, to 20")
    pressed = np.zeros(len(gears), dtype=bool)
    if clutch := columns.find(_CLUTCH):
        values = (
            np.array([_CLUTCH_WORDS.get(text.lower(), -1) for text in clutch.texts])
            if clutch.texts
            else table.numbers(clutch)
        )
        table.require(
            clutch, np.isin(values, (0, 1)), "the clutch must be 1 or 'disengaged' for pressed, else 0 or 'engaged'"
        )
        pressed = values == 1
    row = np.searchsorted(columns.time_s("a gear table"), cycle.time_s, side="right")
    return replace(cycle, gear=np.append(0, gears).astype(np.int64)[row], clutch_pressed=np.append(False, pressed)[row])


def _gear(text: str) -> int:
    return 0 if text.upper() in ("N", "NEUTRAL") else int(text) if text.isdecimal() else -1


def _phases(time_s: Floats, labels: list[str]) -> tuple[Phase, ...]:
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
