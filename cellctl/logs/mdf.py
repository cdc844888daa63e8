"""An ASAM MDF log as a table whose columns each have their own times."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.tables.layout import Heading
from cellctl.tables.rows import MAX_COLUMNS
from cellctl.tables.table import Column, Table

SIGNATURES = (b"MDF     ", b"UnFinMF ")
_MAX_VALUES = 400_000_000


def holds_can_frames(path: Path) -> bool:
    with _opened(path) as mdf:
        return "CAN_DataFrame" in mdf.channels_db


def read_mdf(path: Path) -> tuple[Table, dict[int, Floats]]:
    """The times are by column number."""
    columns: list[Column] = []
    times_s: dict[int, Floats] = {}
    with _opened(path) as mdf:
        sizes = [(len(group.channels) - 1, group.channel_group.cycles_nr) for group in mdf.groups]
        if sum(count for count, _ in sizes) > MAX_COLUMNS or sum(count * rows for count, rows in sizes) > _MAX_VALUES:
            raise InputError(
                f"{path}: has more than {MAX_COLUMNS} channels or {_MAX_VALUES:,} values, which is the limit."
            )
        for index, group in enumerate(mdf.groups):
            master = mdf.masters_db.get(index)
            if master is None or not group.channel_group.cycles_nr:
                continue
            time_s = np.asarray(mdf.get_master(index), dtype=float)
            if not np.all(np.diff(time_s, prepend=-np.inf) > 0):
                raise InputError(f"{path}: the time of channel group {index + 1} does not increase.")
            wanted = [(None, index, number) for number in range(len(group.channels)) if number != master]
            for signal in mdf.select(wanted, ignore_value2text_conversions=True, copy_master=False):
                columns.append(_column(len(columns) + 1, signal))
                times_s[len(columns)] = time_s
    return Table(path, columns, np.arange(1, max(map(len, times_s.values()), default=0) + 1)), times_s


def _column(number: int, signal: Any) -> Column:
    if signal.samples.ndim != 1 or signal.samples.dtype.kind not in "biuf":
        return Column(number, Heading(signal.name, signal.name, "", "text"), texts=[signal.name])
    values = signal.samples.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
    return Column(number, Heading(signal.name, signal.name, signal.unit.strip(), "number"), values)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from asammdf import MDF  # slow to import

    logging.getLogger("asammdf").disabled = True
    try:
        with path.open("rb") as file, contextlib.redirect_stdout(sys.stderr), MDF(file) as mdf:
            yield mdf
    except InputError:
        raise
    except Exception as error:  # asammdf has no error type of its own for a damaged file
        raise InputError(f"{path}: is a damaged MDF file ({str(error)[:200]}).") from None
