"""Opens a table of whichever format."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.tables import mdf, tdms, vbo, workbook
from cellctl.tables.body import data_rows
from cellctl.tables.cells import NumberReader
from cellctl.tables.clock import ClockReader
from cellctl.tables.layout import find_layout
from cellctl.tables.limits import HEAD_ROWS, MAX_BYTES, MAX_COLUMNS, over_the_limit
from cellctl.tables.rows import Row, text_rows
from cellctl.tables.table import Choice, Column, Table
from cellctl.tables.text import check_file

_CELLS_A_CHUNK = 200_000


def signature_of(path: Path) -> bytes:
    check_file(path, MAX_BYTES)
    with path.open("rb") as file:
        return file.read(8)


def is_binary_table(path: Path) -> bool:
    return signature_of(path).startswith((*mdf.SIGNATURES, tdms.SIGNATURE, workbook.XLSX, workbook.XLS))


@contextlib.contextmanager
def open_table(path: Path, choice: Choice) -> Iterator[Table]:
    """The format is told by the content. A channel of an MDF or TDMS file can be read only while it is open."""
    signature = signature_of(path)
    if signature.startswith((workbook.XLSX, workbook.XLS)):
        with workbook.open_sheet(path, signature.startswith(workbook.XLS), choice) as (sheet, rows):
            table = _from_rows(Table(path, [], sheet=sheet), rows)
        yield table
    elif choice.sheet is not None:
        raise InputError(f"{path}: is not a workbook, so it has no sheet {choice.sheet!r}.")
    elif signature in mdf.SIGNATURES:
        with mdf.open_mdf(path) as table:
            yield table
    elif signature.startswith(tdms.SIGNATURE):
        with tdms.open_tdms(path) as table:
            yield table
    elif vbo.is_vbo(path):
        vbo.mark_the_speed(table := _from_rows(Table(path, []), vbo.vbo_rows(path)))
        yield table
    else:
        yield _from_rows(Table(path, []), text_rows(path))


def _from_rows(table: Table, all_rows: Iterator[Row]) -> Table:
    rows = (row for row in all_rows if "".join(row[1]).strip())
    head = []
    for row in itertools.islice(rows, HEAD_ROWS):
        if len(row[1]) > MAX_COLUMNS:
            raise over_the_limit(table.path, MAX_COLUMNS, "columns")
        head.append(row)
    if not (layout := find_layout(head)):
        where = f" in its first {HEAD_ROWS} rows" if len(head) == HEAD_ROWS else ""
        where += f" on the sheet {table.sheet!r}" if table.sheet else ""
        raise InputError(f"{table.path}: holds no table with two or more columns of numbers{where}.")
    parts: list[list[Floats]] = [[] for _ in layout.headings]
    for heading, part in zip(layout.headings, parts, strict=True):
        table.columns.append(Column(len(table.columns) + 1, heading, partial(_joined, part), 0))
    data = data_rows(table, itertools.chain(head[layout.first_data_row :], rows), layout)
    reader, clocks = NumberReader(), {column: ClockReader() for column in table.columns}
    row_numbers: list[int] = []
    while chunk := list(itertools.islice(data, _CELLS_A_CHUNK // len(parts))):
        numbers, lines = zip(*chunk, strict=True)
        row_numbers += numbers
        by_column = list(zip(table.columns, zip(*lines, strict=True), parts, strict=True))
        for column, cells, _ in by_column:
            if column.heading.kind == "number":
                reader.learn(cells)
        for column, cells, part in by_column:
            part.append(_convert(column, cells, numbers, reader, clocks[column]))
    if not row_numbers:
        raise InputError(f"{table.path}: holds no rows of data.")
    for column in table.columns:
        if column.heading.kind == "clock":
            column.clock_zero_s = next(iter(column.values[np.isfinite(column.values)].tolist()), None)
            column.values -= column.clock_zero_s or 0.0
            column.values = column.values.round(6)
    table.row_numbers = np.array(row_numbers, dtype=np.int64)
    return table


def _joined(part: list[Floats]) -> Floats:
    values = np.concatenate(part)
    part.clear()
    return values


def _convert(
    column: Column, cells: Sequence[str], row_numbers: Sequence[int], reader: NumberReader, clock: ClockReader
) -> Floats:
    first, column.length = column.length, column.length + len(cells)
    values = np.full(len(cells), np.nan)
    if column.heading.kind == "text":
        column.texts += (cell.strip() for cell in cells)
        return values
    if column.heading.kind == "number" and (plain := reader.read_plain(cells)) is not None:
        return plain
    read = clock.read if column.heading.kind == "clock" else reader.read
    for index, cell in enumerate(cells):
        try:
            values[index] = read(cell)
        except ValueError as error:
            column.words[first + index] = cell.strip()
            column.problem = column.problem or f"row {row_numbers[index]}, {column}: {error}"
    return values
