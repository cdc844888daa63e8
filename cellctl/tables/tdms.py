"""An NI TDMS file as a table. A channel is timed by a channel of its group, or else by its waveform's properties."""

import contextlib
import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.tables.evidence import Evidence
from cellctl.tables.limits import MAX_CHANNELS, MAX_SAMPLES, over_the_limit
from cellctl.tables.quantities import TIME
from cellctl.tables.table import Column, Heading, Kind, Table
from cellctl.tables.text import blamed_on
from cellctl.tables.units import split_unit

SIGNATURE = b"TDSm"
_DAMAGED = "is a damaged TDMS file"
_UNSET = np.datetime64("1905")  # LabVIEW's clock begins in 1904


@contextlib.contextmanager
def open_tdms(path: Path) -> Iterator[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)
    with path.open("rb") as file:  # given a path, it would trust an index file beside it
        with blamed_on(path, _DAMAGED):
            tdms = TdmsFile.open(file)
            groups = [[channel for channel in group.channels() if len(channel)] for group in tdms.groups()]
            if sum(map(len, groups)) > MAX_CHANNELS:
                raise over_the_limit(path, MAX_CHANNELS, "channels")
            if any(len(channel) > MAX_SAMPLES for group in groups for channel in group):
                raise over_the_limit(path, MAX_SAMPLES, "samples in a channel")
            zero = min((start for group in groups for channel in group if (start := _start(channel))), default=None)
            table = Table(path, [])
            for group in groups:
                _add_group(table, group, zero)
            if tdms.file_status.incomplete_final_segment:
                table.notes.append("The file was cut off while it was written, and is read as far as it goes")
        yield table


def _start(channel: Any) -> np.datetime64 | None:
    start = channel[0] if channel.dtype.kind == "M" else channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _UNSET else None


def _add_group(table: Table, channels: list[Any], zero: np.datetime64 | None) -> None:
    columns = []
    for number, channel in enumerate(channels, len(table.columns) + 1):
        stated = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
        name, unit = (channel.name, str(stated).strip()) if stated else split_unit(channel.name)
        kind: Kind = "clock" if channel.dtype.kind == "M" else "number" if channel.dtype.kind in "biuf" else "text"
        heading = Heading(channel.name, name, unit, kind, (channel.group_name,))
        columns.append(Column(number, heading, partial(_values, table.path, channel, zero), len(channel), [name]))
    times = [each for each in columns if each.heading.kind == "clock" or TIME.evidence(each.heading) >= Evidence.PLAIN]
    times = [each for each in times if each.heading.kind == "number"] or times
    waveforms: dict[tuple[float, float, int], Column] = {}
    for column, channel in zip(columns, channels, strict=True):
        if len(times) == 1 and times[0].length == column.length:
            column.timed_by = times[0]
        elif step_s := channel.properties.get("wf_increment"):
            since_s = (start - zero) / np.timedelta64(1, "s") if zero and (start := _start(channel)) else 0.0
            key = (float(since_s + channel.properties.get("wf_start_offset", 0.0)), float(step_s), column.length)
            heading = Heading(f"the waveform time of {channel.name}", "time", "s", "number")
            column.timed_by = waveforms.setdefault(key, Column(0, heading, partial(_waveform_s, *key), column.length))
    table.columns += columns


def _waveform_s(start_s: float, step_s: float, length: int) -> Floats:
    return np.round(start_s + step_s * np.arange(length, dtype=np.float64), 9)


def _values(path: Path, channel: Any, zero: np.datetime64 | None) -> Floats:
    with blamed_on(path, _DAMAGED):
        data = channel[:]
        if data.dtype.kind == "M":
            data = (data - (zero or data[0])) / np.timedelta64(1, "s")
        return np.asarray(data, dtype=float) if data.dtype.kind in "biuf" else np.full(len(data), np.nan)
