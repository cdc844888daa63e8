"""Cells into numbers: decimal commas and grouped thousands."""

import math
import re
from collections.abc import Sequence

import numpy as np

from cellctl.regulation.numbers import Floats

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(?!\d))")
# 1,234 may be either. 0,234 and 1,23 and 1234,567 can only be decimals.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SURELY_DECIMAL = {
    mark: re.compile(rf"(?<![\d.,])(0|\d{{4,}})[{mark}]\d|\d[{mark}](\d{{1,2}}|\d{{4,}})(?![\d.,])") for mark in ".,"
}


def _tidy(cell: str) -> str:
    return _GROUPING_SPACE.sub(
        "", cell.strip().removeprefix("=").strip("\"'").removesuffix("%").rstrip().replace("−", "-")
    )


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


class NumberReader:
    """Learns a file's decimal mark from the cells that leave no doubt."""

    def __init__(self) -> None:
        self._marks: set[str] = set()

    def learn(self, cells: Sequence[str]) -> None:
        text = "\n".join(cells)
        for mark in {".", ","} - self._marks:
            if mark in text and _SURELY_DECIMAL[mark].search(text):
                self._marks.add(mark)

    def read_plain(self, cells: Sequence[str]) -> Floats | None:
        """A whole column at once, or None if any cell needs a closer look."""
        text = "\0".join(cells)
        if "_" in text or ("," in self._marks and "." in text):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\0") if self._marks == {","} else cells, dtype=float)
        except ValueError:
            return None
        return values if len(values) == len(cells) and not np.isinf(values).any() else None

    def read(self, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        text = _tidy(cell)
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{cell.strip()[:40]!r} is not a number")
        marks = [character for character in text if character in ".,"]
        decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else None
        if _EITHER.fullmatch(text):
            known = self._marks or ({"."} if decimal == "." else set())
            if len(known) != 1:
                raise ValueError(f"{text!r} may have a decimal mark or a thousands mark")
            (decimal,) = known
        value = float("".join("." if c == decimal else c for c in text if c == decimal or c not in ".,"))
        if math.isinf(value):
            raise ValueError(f"{text[:40]!r} is too large")
        return value


def as_text(text: str) -> str:
    """For a CSV cell: a spreadsheet would run text that begins like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
