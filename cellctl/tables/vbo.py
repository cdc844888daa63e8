"""A Racelogic .vbo file: named sections, of which [data] is a table with the time of day as HHMMSS.SS."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellctl.errors import InputError
from cellctl.tables.clock import with_colons
from cellctl.tables.limits import HEAD_ROWS
from cellctl.tables.rows import Row, text_lines
from cellctl.tables.table import Table
from cellctl.tables.text import encoding_of
from cellctl.tables.units import parse_unit

_SECTION = re.compile(r"\s*\[([a-z ]+)\]\s*", re.IGNORECASE)
_OWN_CHANNEL = re.compile(
    "sat|time|lat|long|velocity|heading|height|vert|glonass|gps|solution|event|trigger|avi|imu|dgps", re.IGNORECASE
)
_SATELLITES_MASK = 63  # the higher bits are flags
_FOR_A_FIX = 3


def is_vbo(path: Path) -> bool:
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        head = file.read(20_000).lower()
    return bool(re.search(r"^\ufeff?\[header\]\s*$", head, re.MULTILINE)) and (
        "[column names]" in head or path.suffix.lower() == ".vbo"
    )


def vbo_rows(path: Path) -> Iterator[Row]:
    """A row of titles, and then the data."""
    lines = enumerate(text_lines(path), 1)
    sections: dict[str, list[str]] = {}
    current: list[str] = []
    for _, line in itertools.islice(lines, 3 * HEAD_ROWS):
        if match := _SECTION.fullmatch(line):
            current = sections.setdefault(match[1].lower(), [])
        elif line.strip():
            current.append(line.strip())
        if "data" in sections:
            break
    rows = ((number, line.split()) for number, line in lines if line.strip())
    if "data" not in sections or not (first := next(rows, None)):
        raise InputError(f"{path}: is a .vbo file with no rows under [data].")
    names = _names(path, sections, len(first[1]))
    yield first[0] - 1, _with_units(names, sections)
    time_at = next((index for index, name in enumerate(names) if name.lower() == "time"), None)
    for number, cells in itertools.chain([first], rows):
        if time_at is not None and time_at < len(cells):
            cells[time_at] = with_colons(cells[time_at])
        # A row that was cut off may end in half a number.
        yield number, cells if len(cells) >= len(names) else cells[:-1]


def _names(path: Path, sections: dict[str, list[str]], width: int) -> list[str]:
    """[column names] are short, and fall apart if one has a space. [header] has a line for each."""
    for names in (" ".join(sections.get("column names", ())).split(), sections.get("header", [])):
        if len(names) == width:
            return names
    raise InputError(
        f"{path}: its rows have {width} values, and neither [column names] nor [header] has as many names."
    )


def _with_units(names: list[str], sections: dict[str, list[str]]) -> list[str]:
    """Those of the logger's own channels are in [header]. [channel units] is for the added ones, which come last."""
    header = sections.get("header", [])
    own = [line.rpartition(" ")[2] if " " in line else "" for line in header] if len(header) == len(names) else []
    units = sections.get("channel units", [])
    first_added = len(names) - len(units)
    in_place = first_added == 0 or (0 < first_added <= len(names) and _is_own(header[first_added - 1 : first_added]))
    titles = []
    for index, name in enumerate(names):
        unit = own[index] if own and parse_unit(own[index]) else ""
        if name.lower() == "velocity" and not own:
            unit = next((line.split()[1] for line in header if re.fullmatch(r"(?i)velocity \S+", line)), "")
        elif not unit and in_place and index >= first_added and name.lower() != "time":  # else some had none
            unit = units[index - first_added]
        titles.append(f"{name.removesuffix(' ' + unit)} [{unit}]" if unit else name)
    return titles


def _is_own(lines: list[str]) -> bool:
    return any(_OWN_CHANNEL.match(line) for line in lines)


def mark_the_speed(table: Table) -> None:
    """A receiver that has lost its satellites writes a speed of 0. One that never had any has another source."""
    by_name = {column.heading.name.lower(): column for column in table.columns}
    table.ground_speed = by_name.get("velocity")
    satellites = by_name.get("sats") or by_name.get("satellites")
    if not (satellites and "velocity" in by_name):
        return
    lost = np.nan_to_num(satellites.values).astype(int) & _SATELLITES_MASK < _FOR_A_FIX
    if lost.any() and not lost.all():
        lost &= by_name["velocity"].values == 0
        by_name["velocity"].values[lost] = np.nan
        if lost.any():
            table.notes.append(f"{lost.sum()} rows without satellites were left without a speed")
