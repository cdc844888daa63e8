"""A whole table, column by column."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats, Ints
from cellctl.tables.cells import NumberReader, clock_s, elapsed_s
from cellctl.tables.layout import Heading, Layout, find_layout, is_comment
from cellctl.tables.rows import HEAD_ROWS, MAX_COLUMNS, Row, read_rows

_CELLS_A_CHUNK = 200_000


@dataclass
class Column:
    number: int  # from 1
    heading: Heading
    values: Floats = field(default_factory=lambda: np.empty(0))
    texts: list[str] = field(default_factory=list)
    words: dict[int, str] = field(default_factory=dict)  # by index, the cells among numbers that are none
    problem: str | None = None  # its first bad cell. It matters only if the column is needed.

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.heading.title[:60]})" if self.heading.title else "")


@dataclass
class Table:
    path: Path
    columns: list[Column]
    row_numbers: Ints

    def numbers(self, column: Column) -> Floats:
        if column.problem:
            raise InputError(f"{self.path}: {column.problem}.")
        if column.heading.kind == "text":
            raise self.error(0, column, f"{column.texts[0][:40]!r} is not a number")
        return column.values

    def error(self, index: int, column: Column, problem: str) -> InputError:
        return InputError(f"{self.path}: row {self.row_numbers[index]}, {column}: {problem}.")

    def require(self, column: Column, good: np.ndarray, problem: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), column, problem)


def read_table(path: Path) -> Table:
    rows = (row for row in read_rows(path) if "".join(row[1]).strip())
    head = list(itertools.islice(rows, HEAD_ROWS))
    if any(len(cells) > MAX_COLUMNS for _, cells in head):
        raise InputError(f"{path}: has more than {MAX_COLUMNS} columns, which is the limit.")
    layout = find_layout(head)
    if layout is None:
        raise InputError(f"{path}: holds no table with two or more columns of numbers.")
    columns = [Column(number, heading) for number, heading in enumerate(layout.headings, 1)]
    data = _data_rows(path, itertools.chain(head[layout.first_data_row :], rows), layout)
    reader = NumberReader()
    row_numbers: list[int] = []
    parts: list[list[Floats]] = [[] for _ in columns]
    while chunk := list(itertools.islice(data, _CELLS_A_CHUNK // len(columns))):
        numbers, lines = zip(*chunk, strict=True)
        row_numbers += numbers
        by_column = list(zip(columns, zip(*lines, strict=True), parts, strict=True))
        for column, cells, _ in by_column:
            if column.heading.kind == "number":
                reader.learn(cells)
        for column, cells, part in by_column:
            part.append(_convert(column, cells, numbers, len(row_numbers) - len(numbers), reader))
    for column, part in zip(columns, parts, strict=True):
        column.values = np.concatenate(part)
        part.clear()
        if column.heading.kind == "clock":
            column.values = elapsed_s(column.values)
    return Table(path, columns, np.array(row_numbers, dtype=np.int64))


def _data_rows(path: Path, rows: Iterator[Row], layout: Layout) -> Iterator[Row]:
    width = len(layout.headings)
    for number, cells in rows:
        if is_comment(cells) or cells[0] == "#" or cells == layout.header:
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip() and not is_comment(cells[width:]):
                raise InputError(
                    f"{path}: row {number} has {len(cells)} cells, but the table has {width} columns. "
                    "With decimal commas, separate the cells by semicolons or tabs."
                )
            cells = (cells + [""] * width)[:width]
        yield number, cells


def _convert(
    column: Column, cells: Sequence[str], row_numbers: Sequence[int], first: int, reader: NumberReader
) -> Floats:
    values = np.full(len(cells), np.nan)
    if column.heading.kind == "text":
        column.texts += (cell.strip() for cell in cells)
        return values
    if column.heading.kind == "number" and (plain := reader.read_plain(cells)) is not None:
        return plain
    read = clock_s if column.heading.kind == "clock" else reader.read
    for index, cell in enumerate(cells):
        try:
            values[index] = read(cell)
        except ValueError as error:
            column.words[first + index] = cell.strip()
            column.problem = column.problem or f"row {row_numbers[index]}, {column}: {error}"
    return values
