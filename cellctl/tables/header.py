"""What the columns are called, from the rows above the data: names, units, and perhaps sources or keys."""

import re
from typing import NamedTuple

from cellctl.tables.cells import is_missing, is_number
from cellctl.tables.clock import is_clock
from cellctl.tables.rows import Words
from cellctl.tables.table import Heading, Kind
from cellctl.tables.units import parse_unit, split_unit
from cellctl.tables.vocabulary import names_a_quantity, says_whose

_MOST_ROWS = 25
_NAME_AND_UNIT = re.compile(r"\s*(.+?(?:[(\[][^)\]]*[)\]]|, ?\S+))")
_NO_COMMENT = re.compile(r"[#%]+|#[A-Z/0]+[!?]|#N/A|#NV")  # a heading, or a spreadsheet's error
_NO_UNIT = re.compile("unit|einheit|stamp", re.IGNORECASE)  # the label of a row of units, or the rest of a name
_TELLING_UNITS = ("s", "km/h", "rpm")


class Header(NamedTuple):
    titles: list[str] = []
    units: list[str] = []
    others: list[list[str]] = []
    rows: list[list[str]] = []  # all of these, as written
    naming: float = 0.0  # how well its titles name quantities

    def heading(self, index: int, kind: Kind) -> Heading:
        title, unit = _cell(self.titles, index), _cell(self.units, index).strip("[]() ")
        name, own_unit = _name_and_unit(title)
        more = tuple(cell for row in self.others if not is_missing(cell := _cell(row, index)))
        if is_missing(unit) or _NO_UNIT.search(unit):
            unit = own_unit or next((each for cell in more if parse_unit(each := split_unit(cell)[1])), "")
        elif parse_unit(own_unit) and not parse_unit(unit):
            unit = own_unit
        return Heading(title, name, unit, kind, more)


class _Line(NamedTuple):
    written: list[str]
    cells: list[str]


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _name_and_unit(title: str) -> tuple[str, str]:
    return ("time", "") if title == "X_Value" else split_unit(title)  # as LabVIEW calls it


def is_comment(cells: list[str]) -> bool:
    first = cells[0].lstrip()
    return first.startswith(("#", "//", "%")) and not _NO_COMMENT.fullmatch(first)


def width_of(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index].strip()), 0)


def find_header(before: list[list[str]], width: int, data: list[str]) -> Header:
    """`data` is the first row below."""
    plain = [_Line(cells, _titles(cells, width, data)) for cells in before if not is_comment(cells) and cells[0] != "#"]
    bare = [_Line(cells, _titles([cells[0].lstrip("#/% "), *cells[1:]], width, data)) for cells in before]
    header, in_comments = (_among(lines[-_MOST_ROWS:], width) for lines in (plain, bare))
    return in_comments if not header.titles or (in_comments.naming >= 2 and not header.naming) else header


def _among(lines: list[_Line], width: int) -> Header:
    worded = [line for line in lines if _is_worded(line.cells)] or lines[-1:]
    if not (names := _row_of_names(worded, width)):
        return Header()
    at = max(index for index, line in enumerate(worded) if line is names)
    units, below = _row_of_units(worded[:at], worded[at + 1 :], width), worded[at + 1 :]
    titles, others = names.cells, [line.cells for line in below if line is not units and any(line.cells[1:])]
    if at and _is_grouping(above := worded[at - 1], width):
        titles = [cell or _cell(above.cells, index) for index, cell in enumerate(titles)]
        others.insert(0, _groups(above.cells, width))
    written = [line.written for line in (names, *below, units) if line]
    return Header(titles, units.cells if units else [], others, written, _naming(names.cells))


def _fits(line: _Line, width: int) -> bool:
    return sum(map(bool, line.cells)) >= max(width / 2, 2)


def _row_of_names(lines: list[_Line], width: int) -> _Line | None:
    """The last that is as wide as the data, unless an earlier one names quantities better."""
    fitting = [line for line in lines if _fits(line, width)]
    candidates = [line for line in fitting if width_of(line.cells) == width] or fitting
    named = [line for line in reversed(fitting) if not _is_unit_row(line.cells)]
    if not named:
        return candidates[-2:][0] if candidates else None
    names = next((line for line in named if line in candidates), named[0])
    for line in named:
        if width_of(line.cells) >= width and _naming(line.cells) >= max(2, _naming(names.cells) + 0.5):
            names = line
    return names


def _row_of_units(above: list[_Line], below: list[_Line], width: int) -> _Line | None:
    """Below the names, just above them, or further up with a label that says so."""
    best = max(below, key=lambda line: _count_units(line.cells), default=None)
    if best and _is_unit_row(best.cells):
        return best
    if above and _fits(above[-1], width) and _is_unit_row(above[-1].cells):
        return above[-1]
    labelled = (line for line in above if _NO_UNIT.search(line.cells[0]) and _count_units(line.cells))
    return next((line for line in labelled if width_of(line.cells) == width), None)


def _groups(cells: list[str], width: int) -> list[str]:
    """A merged cell is saved in its first column only."""
    groups: list[str] = []
    for cell in (_cell(cells, index) for index in range(width)):
        groups.append(groups[-1] if groups and not cell else cell if says_whose(cell) else "")
    return groups


def _is_grouping(line: _Line, width: int) -> bool:
    """A row above the names may be a title, so it takes words such as Target or GPS."""
    least = 2 if line.cells[0].strip() else 1
    return width_of(line.cells) <= width and sum(map(says_whose, line.cells[1:])) >= least


def _is_worded(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:60] if not is_missing(cell)]
    figures = sum(is_number(cell) or is_clock(cell) for cell in filled)
    return 2 * figures < len(filled) or _naming(cells[:60]) >= 2


def _naming(cells: list[str]) -> float:
    score = 0.0
    for name, unit in set(map(_name_and_unit, cells)):
        score += names_a_quantity(name) + 0.5 * bool(name and parse_unit(unit))
    return score


def _count_units(cells: list[str]) -> int:
    return sum(bool(parse_unit(cell)) or cell.lstrip().startswith(("[", "(")) for cell in cells)


def _is_like_a_unit(cell: str) -> bool:
    if cell[0] in "[(" or parse_unit(cell):
        return True
    return ("/" in cell or ":" in cell) and not (len(cell) > 8 and names_a_quantity(cell))


def _is_unit_row(cells: list[str]) -> bool:
    """Most of its cells look like units, or one is a unit of time or speed and none is a name."""
    filled = [cell.strip() for cell in cells if not is_missing(cell)]
    if any(parse_unit(split_unit(cell)[1]) and split_unit(cell)[0] and not parse_unit(cell) for cell in filled):
        return False
    like_units = sum(map(_is_like_a_unit, filled))
    if 2 * like_units > len(filled):
        return True
    telling = any((unit := parse_unit(cell)) and unit.ours in _TELLING_UNITS for cell in filled)
    names = sum(len(cell) > 1 and names_a_quantity(cell) and not parse_unit(cell) for cell in filled)
    return telling and names < min(2, len(filled) / 4)


def _titles(cells: list[str], width: int, data: list[str]) -> list[str]:
    """Mends a header that is not separated as the data is, as in `Time, secs Speed, mph`.

    One that is only longer, because the last columns are empty, must keep its places.
    """
    if width_of(cells) == width or (width < width_of(cells) <= len(data) and not isinstance(data, Words)):
        return cells
    filled = [cell for cell in cells if cell]
    if len(filled) == width:
        return filled
    if len(filled) > width and not isinstance(data, Words):
        return cells
    text = " ".join(filled).strip()
    titles = _NAME_AND_UNIT.findall(text[:2000])
    return titles if len(titles) == width and "".join(titles).replace(" ", "") == text.replace(" ", "") else cells
