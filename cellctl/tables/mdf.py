"""An ASAM MDF file, of version 3 or 4, as a table whose columns have times of their own."""

import contextlib
import gc
import io
import itertools
import logging
import shutil
import struct
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.tables.limits import MAX_CHANNELS, MAX_SAMPLES, over_the_limit
from cellctl.tables.table import Column, Heading, Kind, Table
from cellctl.tables.units import split_unit

SIGNATURES = (b"MDF     ", b"UnFinMF ")
Frame = tuple[float, int, bytes]  # time in s, identifier, data

_CAN_FRAMES = "CAN_DataFrame"
_BUS_EVENTS = ("CAN_", "LIN_", "FLX_", "ETH_")
_TIME = (0, 1)  # a master's sync type; others count angle, distance or rows
_READ_AT_ONCE_BYTES = 8_000_000


@dataclass(kw_only=True)
class MdfTable(Table):
    mdf: Any
    places: dict[Column, tuple[int, int]] = field(default_factory=dict)  # the group, and the channel in it

    @property
    def holds_can_frames(self) -> bool:
        return _CAN_FRAMES in self.mdf.channels_db

    def can_frames(self) -> list[Frame]:
        """The first of the recording, and then those whose identifier may be an OBD reply's. On the file's time."""
        frames: list[Frame] = []
        with _blamed_on(self.path):
            for group, _ in self.mdf.channels_db[_CAN_FRAMES]:
                if self.mdf.groups[group].channel_group.cycles_nr:
                    frames += _frames(self.mdf.get(_CAN_FRAMES, group=group, raw=True))
        return sorted(frames, key=lambda frame: frame[0])

    def read_ahead(self, columns: list[Column]) -> None:
        """A group's records hold all of its channels, so they are best gone through once."""
        with _blamed_on(self.path):
            signals = _select(self.mdf, [self.places[column] for column in columns]) if columns else []
            for column, signal in zip(columns, signals, strict=True):
                column.values = _samples(signal)


def _frames(signal: Any) -> Iterator[Frame]:
    identifiers = signal[f"{_CAN_FRAMES}.ID"].astype(np.int64) & 0x1FFFFFFF
    lengths, data = signal[f"{_CAN_FRAMES}.DataLength"], signal[f"{_CAN_FRAMES}.DataBytes"]
    diagnostic = (identifiers >> 8 == 0x7) | (identifiers >> 16 == 0x18DA)
    diagnostic[0] = True
    for at in np.flatnonzero(diagnostic):
        yield float(signal.timestamps[at]), int(identifiers[at]), bytes(data[at])[: lengths[at]]


@contextlib.contextmanager
def open_mdf(path: Path) -> Iterator[MdfTable]:
    from asammdf import MDF  # slow to import

    logging.getLogger("asammdf").disabled = True
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        with _blamed_on(path):
            if _count_channels(file) > MAX_CHANNELS:
                raise over_the_limit(path, MAX_CHANNELS, "channels")
            if unfinalised := _is_unfinalised(file):  # asammdf mends such a file in place
                original, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(original, file)
            file.seek(0)
            mdf = stack.enter_context(MDF(file, process_bus_logging=False))  # type: ignore[call-arg]
            mdf.configure(read_fragment_size=_READ_AT_ONCE_BYTES)
            table = MdfTable(path, [], mdf=mdf)
            for index in range(len(mdf.groups)):
                _add_group(table, index)
        if unfinalised:
            table.notes.append("The logger did not finalise this file, so a mended copy was read")
        yield table


def _is_unfinalised(file: BinaryIO) -> bool:
    file.seek(0)
    identification = file.read(64)
    file.seek(0)
    return identification.startswith(SIGNATURES[1]) or any(identification[60:62])


def _count_channels(file: BinaryIO) -> int:
    """By the links alone, up to just past the limit. Opening a file takes long if it has very many."""
    is_4 = file.read(9)[8:] == b"4"
    form, first_link = ("<Q", 24) if is_4 else ("<I", 4)

    def link(block: int, number: int) -> int:
        file.seek(block + first_link + number * struct.calcsize(form))
        return int(struct.unpack(form, file.read(struct.calcsize(form)))[0])

    def chain(block: int) -> Iterator[int]:
        while block:
            yield block
            block = link(block, 0)

    def blocks() -> Iterator[bool]:
        for data_group in chain(link(64, 0)):
            yield False
            for group in chain(link(data_group, 1)):
                yield False
                yield from (True for _ in chain(link(group, 1)))

    found = list(itertools.islice(blocks(), 3 * MAX_CHANNELS + 1))  # links that are damaged may form a ring
    return len(found) if len(found) > 3 * MAX_CHANNELS else sum(found)


def _add_group(table: MdfTable, index: int) -> None:
    mdf, path = table.mdf, table.path
    group, master = mdf.groups[index], mdf.masters_db.get(index)
    length = group.channel_group.cycles_nr
    is_bus = any(channel.name.startswith(_BUS_EVENTS) and "Frame" in channel.name for channel in group.channels)
    if length > MAX_SAMPLES:
        raise over_the_limit(path, MAX_SAMPLES, "samples in a channel")
    if master is None or not length or is_bus:
        return
    if getattr(group.channels[master], "sync_type", 1) not in _TIME:
        table.notes.append(f"Channel group {index + 1} is not recorded against time, and was left out")
        return
    title = f"the time of channel group {index + 1}"
    time = Column(0, Heading(title, "time", "s", "number"), lambda: _master_s(path, mdf, index), length)
    for number, channel in enumerate(group.channels):
        if number == master:
            continue
        name, unit = channel.name, mdf.get_channel_unit(group=index, index=number).strip()
        if not unit and name.endswith(("]", ")")):
            name, unit = split_unit(name)
        kind: Kind = "number" if _holds_numbers(mdf, group, number) else "text"
        load = partial(_channel, path, mdf, index, number)
        heading = Heading(channel.name, name, unit, kind)
        table.columns.append(Column(len(table.columns) + 1, heading, load, length, [channel.name], timed_by=time))
        table.places[table.columns[-1]] = (index, number)


def _holds_numbers(mdf: Any, group: Any, number: int) -> bool:
    numeric = (
        range(6) if mdf.version >= "4" else (0, 1, 2, 3, *range(9, 17))
    )  # integers and floats, in both byte orders
    return group.channels[number].data_type in numeric and not group.channel_dependencies[number]


def _master_s(path: Path, mdf: Any, group: int) -> Floats:
    with _blamed_on(path):
        return np.asarray(mdf.get_master(group), dtype=float)


def _channel(path: Path, mdf: Any, group: int, number: int) -> Floats:
    with _blamed_on(path):
        return _samples(_select(mdf, [(group, number)])[0])


def _select(mdf: Any, places: list[tuple[int, int]]) -> Any:
    return mdf.select([(None, *place) for place in places], ignore_value2text_conversions=True, copy_master=False)


def _samples(signal: Any) -> Floats:
    if signal.samples.ndim != 1 or signal.samples.dtype.kind not in "biuf":
        return np.full(len(signal.samples), np.nan)
    values: Floats = signal.samples.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
    return values


@contextlib.contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """asammdf has no error of its own for a damaged file. It prints its traceback, and fails again in __del__."""
    hook, sys.unraisablehook, why = sys.unraisablehook, lambda _: None, None
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    except InputError:
        raise
    except Exception as error:
        why = str(error)[:200]
    finally:
        if why is not None:
            gc.collect()
        sys.unraisablehook = hook
    if why is not None:
        raise InputError(f"{path}: is a damaged MDF file ({why}).")
