"""Where the data of a table begins, among title blocks and summaries."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

from cellctl.tables.cells import is_missing, is_number
from cellctl.tables.clock import is_clock
from cellctl.tables.header import Header, find_header, is_comment, width_of
from cellctl.tables.rows import Row
from cellctl.tables.table import Heading, Kind
from cellctl.tables.units import words_of

_TELLING_COLUMNS = 60
_TELLING_ROWS = 300
_SUMMARIES = frozenset(
    "min minimum max maximum mean average avg median sum total totals std stdev stddev sigma count summary "  # noqa: SIM905
    "mittel mittelwert summe gesamt anzahl moyenne somme".split()
)
_LABEL = re.compile(r"\W{0,3}[^\W\d_]{2}")

Kinds = list[Kind | None]


class Shape(NamedTuple):
    """What a row of data looks like."""

    kinds: Kinds  # of its first columns; None for one that is empty
    width: int

    @property
    def key(self) -> int:
        """The first column of numbers, where a row of another kind has its label."""
        return next(index for index, kind in enumerate(self.kinds) if kind in ("number", "clock"))

    def is_summary(self, cells: list[str]) -> bool:
        label = next((cell for cell in cells[: self.key + 1] if cell.strip()), "")
        return not _SUMMARIES.isdisjoint(words_of(label)[:1])

    def is_labelled(self, cells: list[str]) -> bool:
        """With a word, which a slip such as #DIV/0! or 1O.5 is not."""
        cell = cells[self.key] if self.key < len(cells) else ""
        return bool(_LABEL.match(cell)) and not (is_missing(cell) or is_clock(cell) or cell.startswith("#"))

    def is_data(self, cells: list[str]) -> bool:
        pairs = zip(self.kinds, map(_kind, cells), strict=False)
        fits = [ours == theirs for ours, theirs in pairs if ours in ("number", "clock") and theirs]
        return any(fits) and 2 * sum(fits) >= len(fits) and not self.is_labelled(cells)

    def is_exactly(self, cells: list[str]) -> bool:
        return width_of(cells) == self.width and list(map(_kind, cells[: len(self.kinds)])) == self.kinds


class Layout(NamedTuple):
    first_data_row: int  # index into the rows given
    shape: Shape
    headings: list[Heading]
    header_rows: list[list[str]]
    skipped: list[int]  # the numbers of the rows of figures between the header and the data


def _kind(cell: str) -> Kind | None:
    return None if is_missing(cell) else "number" if is_number(cell) else "clock" if is_clock(cell) else "text"


def _commonest(kinds: Iterable[Kind | None]) -> Kind | None:
    return next((kind for kind, _ in Counter(filter(None, kinds)).most_common(1)), None)


def find_layout(rows: list[Row]) -> Layout | None:
    """`rows` are the first that are not empty."""
    table = [cells for _, cells in rows]
    if not (shape := _shape(table)):
        return None
    if not (blocks := _blocks(table, shape)):
        return None
    first, header = _first_row(table, blocks, shape)
    data = [table[index] for block in blocks for index in block if index >= first]
    if width_of(header.titles) == shape.width - 1 and _has_row_names(data):
        header = header._replace(titles=["", *header.titles], units=["", *header.units])
    data = data[:: len(data) // _TELLING_ROWS + 1]
    headings = []
    for index in range(max(width_of(header.titles), Counter(map(width_of, data)).most_common(1)[0][0], _early(data))):
        kind = _commonest(_kind(cells[index]) for cells in data if index < len(cells))
        headings.append(header.heading(index, kind or "number"))
    below_header = range(table.index(header.rows[0]) if header.rows else first, first)
    skipped = [rows[at][0] for at in below_header if table[at] not in header.rows and _has_figures(table[at])]
    return Layout(first, shape, headings, header.rows, skipped)


def _has_row_names(data: list[list[str]]) -> bool:
    """R numbers its rows, and gives that column no place in the header. Another column is then the time."""
    if len(data) < 3 or [cells[0] for cells in data[:50]] != [str(n + 1) for n in range(len(data[:50]))]:
        return False
    for cells in list(zip(*data[:50], strict=False))[1:]:
        with contextlib.suppress(ValueError):
            if all(a < b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)):
                return True
    return False


def _early(data: list[list[str]]) -> int:
    """The width of the first rows, for columns that end before the others."""
    return min(map(width_of, data[:3])) if len(data) > 3 else 0


def _has_figures(cells: list[str]) -> bool:
    return not is_comment(cells) and any(map(is_number, cells[:_TELLING_COLUMNS]))


def _shape(table: list[list[str]]) -> Shape | None:
    kinds = [(cells, list(map(_kind, cells[:_TELLING_COLUMNS]))) for cells in table if not is_comment(cells)]
    data = [(cells, row) for cells, row in kinds if row.count("number") + row.count("clock") >= 2]
    if not data:
        return None
    weights = Counter[int]()  # by its figures, so that a long block of titles does not outvote a short log
    for cells, row in data:
        weights[width_of(cells)] += (row.count("number") + row.count("clock")) * (1 if row[0] == "text" else 4)
    width = weights.most_common(1)[0][0]
    rows = [row for cells, row in data if width_of(cells) == width]
    columns = [_commonest(row[index] for row in rows) for index in range(min(width, _TELLING_COLUMNS))]
    return Shape(columns, width) if {"number", "clock"} & set(columns) else None


def _blocks(table: list[list[str]], shape: Shape) -> list[list[int]]:
    """The indices of each unbroken run of data."""
    labels = Counter(cells[0] for cells in table)

    def is_data(index: int) -> bool:
        cells = table[index]
        is_summary = labels[cells[0]] < 3 and not is_number(cells[0]) and shape.is_summary(cells)
        return shape.is_data(cells) and not (is_summary or _numbers_the_columns(table, index))

    plain = (index for index, cells in enumerate(table) if not is_comment(cells))
    return [list(block) for of_data, block in groupby(plain, is_data) if of_data]


def _numbers_the_columns(table: list[list[str]], index: int) -> bool:
    """A header row of 1, 2, 3, 4, as some loggers write."""
    cells = [cell.strip() for cell in table[index] if cell.strip()]
    if len(cells) < 4 or cells[0] not in ("0", "1") or not index or _has_figures(table[index - 1]):
        return False
    return cells == [str(int(cells[0]) + step) for step in range(len(cells))]


def _first_row(table: list[list[str]], blocks: list[list[int]], shape: Shape) -> tuple[int, Header]:
    """Rows that look like data are a part of the title if a better header follows them, and most data follows that."""
    first, header = blocks[0][0], _header_of(table, 0, blocks[0][0], shape)
    total, passed, own = sum(map(len, blocks)), 0, list[int]()
    for before, block in pairwise(blocks):
        passed, own = passed + len(before), own + before
        if 2 * passed > total:
            break
        other = _header_of(table, first, block[0], shape, after=before[-1])
        if not other.titles or other.titles == header.titles:
            if len(own) < 4 and not any(shape.is_exactly(table[index]) for index in own) and not header.naming:
                first, header, own = block[0], _header_of(table, 0, block[0], shape), []
        elif other.naming > header.naming or not all(shape.is_exactly(table[index]) for index in own):
            first, header, own = block[0], _header_of(table, 0, block[0], shape), []
    return first, header


def _header_of(table: list[list[str]], start: int, first: int, shape: Shape, after: int = -1) -> Header:
    width = max(shape.width, _early(table[first : first + 4]))
    return find_header(table[max(start, after + 1) : first], width, table[first])
