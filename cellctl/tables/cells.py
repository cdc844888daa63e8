"""Cells into numbers: decimal commas, grouped thousands and clock times."""

import math
import re
from collections.abc import Sequence

import numpy as np

from cellctl.regulation.numbers import Floats

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-./]\d{1,2}[-./]\d{1,4}[ T]+)?(?:(\d+):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)"
    r" ?([ap]m)?(z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(?!\d))")
# 1,234 may be either. 0,234 and 1,23 and 1234,567 can only be decimals.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SURELY_DECIMAL = {
    mark: re.compile(rf"(?<![\d.,])(0|\d{{4,}})[{mark}]\d|\d[{mark}](\d{{1,2}}|\d{{4,}})(?![\d.,])") for mark in ".,"
}


def _tidy(cell: str) -> str:
    return _GROUPING_SPACE.sub("", cell.strip().removeprefix("=").strip("\"'").replace("−", "-"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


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


def clock_s(cell: str) -> float:
    """Seconds since midnight. A date is passed over, so its order of day and month does not matter."""
    if is_missing(cell):
        return math.nan
    match = _CLOCK.fullmatch(cell.strip())
    if not match:
        raise ValueError(f"{cell.strip()[:40]!r} is not a clock time")
    hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    zone_s = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:])) if zone and len(zone) > 1 else 0
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".")) - zone_s


def elapsed_s(times_s: Floats) -> Floats:
    """Since the first row, and on through midnight."""
    present = np.isfinite(times_s)
    result = times_s.copy()
    if present.any():
        result[present] = np.round(np.unwrap(times_s[present], period=86400) - times_s[present][0], 6)
    return result


def as_text(text: str) -> str:
    """For a CSV cell: a spreadsheet would run text that begins like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
