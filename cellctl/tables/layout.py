"""Where a table begins, and what its columns are called."""

import re
from collections import Counter
from typing import Literal, NamedTuple

from cellctl.tables.cells import is_clock, is_missing, is_number
from cellctl.tables.rows import Row, Words
from cellctl.tables.units import parse_unit, split_unit

Kind = Literal["number", "clock", "text"]
_NAME_AND_UNIT = re.compile(r"\s*(.+?(?:[(\[][^)\]]*[)\]]|, ?\S+))")
_NO_COMMENT = re.compile(r"[#%]+|#[A-Z/0]+[!?]|#N/A|#NV")  # a heading, or a spreadsheet's error


class Heading(NamedTuple):
    title: str  # as written
    name: str
    unit: str
    kind: Kind


class Layout(NamedTuple):
    first_data_row: int  # index into the rows given
    headings: list[Heading]
    header: list[str] | None


def is_comment(cells: list[str]) -> bool:
    first = cells[0].lstrip()
    return first.startswith(("#", "//", "%")) and not _NO_COMMENT.fullmatch(first)


def _kind(cell: str) -> Kind:
    return "number" if is_number(cell) else "clock" if is_clock(cell) else "text"


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def find_layout(rows: list[Row]) -> Layout | None:
    """`rows` are the first that are not empty."""
    table = [cells for _, cells in rows]
    data = [c for c in table if not is_comment(c) and sum(_kind(cell) != "text" for cell in c) >= 2]
    if not data:
        return None
    width = Counter(map(_width, data)).most_common(1)[0][0]
    kinds = [_column_kind(data, index) for index in range(width)]
    numeric = [index for index, kind in enumerate(kinds) if kind != "text"]

    def hits(cells: list[str]) -> list[bool]:
        return [not is_comment(cells) and i < len(cells) and _kind(cells[i]) == kinds[i] for i in numeric]

    def is_data(cells: list[str]) -> bool:
        return 2 * sum(hits(cells)) >= len(numeric)

    first = next((index for index, cells in enumerate(table) if is_data(cells) and any(hits(cells)[:1])), None)
    if first is None:
        return None
    while first and is_data(table[first - 1]):  # a row whose first cell is bad is still no header
        first -= 1
    header, titles, units = _header(table[:first], width, table[first])
    width = max(width, _width(titles))
    headings = []
    for index in range(width):
        title = titles[index].strip() if index < len(titles) else ""
        name, unit = split_unit(title)
        if index < len(units) and not is_missing(units[index].strip("[]() ")):
            unit = units[index].strip("[]() ")
        headings.append(Heading(title, name, unit, _column_kind(data, index)))
    return Layout(first, headings, header)


def _column_kind(data: list[list[str]], index: int) -> Kind:
    kinds = Counter(_kind(cells[index]) for cells in data if index < len(cells) and not is_missing(cells[index]))
    return kinds.most_common(1)[0][0] if kinds else "number"


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if not is_missing(cell)]
    units = [cell[0] in "[(" or bool(parse_unit(cell)) or "/" in cell or ":" in cell for cell in filled]
    return 2 * sum(units) >= len(filled) + bool(filled) and not any(
        split_unit(cell)[0] and split_unit(cell)[1] for cell in filled
    )


def _header(before: list[list[str]], width: int, data: list[str]) -> tuple[list[str] | None, list[str], list[str]]:
    """The header row as written, its titles, and the unit row."""
    plain = [(cells, _titles(cells, width, data)) for cells in before if not is_comment(cells) and cells[0] != "#"]
    comments = [(cells, _titles([cells[0].lstrip("#/% "), *cells[1:]], width, data)) for cells in before]
    for candidates in (plain, comments):
        fitting = [(cells, titles) for cells, titles in candidates if sum(map(bool, titles)) >= max(width / 2, 2)]
        exact = [(cells, titles) for cells, titles in fitting if _width(titles) == width]
        if rows := exact or fitting:
            if len(rows) > 1 and _is_unit_row(rows[-1][1]):
                return *rows[-2], rows[-1][1]
            return *rows[-1], []
    return None, [], []


def _titles(cells: list[str], width: int, data: list[str]) -> list[str]:
    """Mends a header that is not separated as the data is, as in `Time, secs Speed, mph`.

    One that is only longer, because the last columns are empty, must keep its places.
    """
    if _width(cells) == width or (width < _width(cells) <= len(data) and not isinstance(data, Words)):
        return cells
    filled = [cell for cell in cells if cell]
    if len(filled) == width:
        return filled
    if len(filled) > width and not isinstance(data, Words):
        return cells
    text = " ".join(filled).strip()
    titles = _NAME_AND_UNIT.findall(text)
    return titles if len(titles) == width and "".join(titles).replace(" ", "") == text.replace(" ", "") else cells
