"""Clock times. Of a date it only matters whether it changes, so its language and its order do not."""

import math
import re

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.tables.cells import is_missing

DAY_S = 86_400
_MONTH = (
    r"(?:jan|jän|feb|fév|fev|mar|mär|mrz|apr|avr|ma[iy]|jun|jul|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz])[^\W\d]*\.?"
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )?"
_DATE = "|".join(
    (
        r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}",
        r"\d+ days?",
        r"\d{4}年\d{1,2}月\d{1,2}日",
        rf"\d{{1,4}}\.?[- /]?{_MONTH}[- /]?\d{{1,4}}",
        rf"{_MONTH}[- /] ?\d{{1,2}}(?:,?[- /]\d{{4}})?",
    )
)
_CLOCK = re.compile(
    rf"(?:{_WEEKDAY}({_DATE}),?[ T_]+)?(?:(\d+):)?(\d{{1,2}}):(\d\d(?:[.,]\d+|:\d{{3}})?)"
    r" ?([ap]m)?(?: ?(?:z|utc|gmt|[cemw]?[ecmp][sd]?t|mes?z))?(?: ?([-+]\d\d:?\d\d))?(?: \d{4})?",
    re.IGNORECASE,
)
DATE_THEN_TIME = re.compile(rf"(\d{{1,4}}[-./](?:\d{{1,2}}|{_MONTH})[-./]\d{{1,4}}) (?=\d+:)", re.IGNORECASE)


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell.strip()))


class ClockReader:
    """Reads one column from top to bottom, as seconds since the midnight before its first row."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._last_s = self._passed_s = 0.0

    def read(self, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        if not (match := _CLOCK.fullmatch(cell.strip())):
            raise ValueError(f"{cell.strip()[:40]!r} is not a clock time")
        date, hours, minutes, seconds, half, zone = match.groups()
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        zone_s = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:])) if zone else 0
        time_s = 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds)) - zone_s
        if date and self._date and date != self._date:
            self._passed_s += DAY_S  # or more, which would be no less of a gap
        elif not (date and self._date) and self._last_s - time_s > (DAY_S / 2 if hours else 3500):
            self._passed_s += DAY_S if hours else 3600
        self._date, self._last_s = date, time_s
        return self._passed_s + time_s


def clock_s(cell: str) -> float:
    """Seconds since midnight."""
    return ClockReader().read(cell)


def unpacked_s(packed: Floats) -> Floats:
    """From numbers such as 101420.5. NaN for what is no time of day."""
    hours, rest = np.divmod(packed, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(
        (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan
    )


def with_colons(packed: str) -> str:
    """101420.5, as GPS loggers write it, is 10:14:20.5. Anything else is left as it is."""
    if match := re.fullmatch(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d*)?)", re.sub(r"^\d+", _six_digits, packed)):
        return ":".join(match.groups())
    return packed


def _six_digits(whole: re.Match[str]) -> str:
    return whole[0].zfill(6)


def elapsed_s(times_s: Floats) -> Floats:
    """Since the first row, and on through midnight."""
    present = np.isfinite(times_s)
    result = times_s.copy()
    if present.any():
        result[present] = np.round(np.unwrap(times_s[present], period=DAY_S) - times_s[present][0], 6)
    return result
