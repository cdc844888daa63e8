"""A text file as numbered rows of cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cellctl.errors import InputError
from cellctl.tables.cells import is_number
from cellctl.tables.clock import DATE_THEN_TIME, is_clock
from cellctl.tables.limits import HEAD_ROWS, MAX_ROWS, over_the_limit
from cellctl.tables.text import encoding_of, has_more_lines

_MAX_LINE = 100_000
_NULS_WITHIN_A_CELL = re.compile(r"(?<=[^\s,;|\"\0])\0+(?=[^\s,;|\"\0])")

Row = tuple[int, list[str]]


class Words(list[str]):
    """Cells that were split at spaces, so a title may have fallen apart."""


def text_lines(path: Path) -> Iterator[str]:
    encoding = encoding_of(path)
    if has_more_lines(path, MAX_ROWS):
        raise over_the_limit(path, MAX_ROWS, "rows")
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(_MAX_LINE):
            if len(line) == _MAX_LINE and len(line.rstrip("\0")) > _MAX_LINE / 2:
                raise InputError(f"{path}: has a line of over {_MAX_LINE:,} characters, which is the limit.")
            if "\0" in line:  # something was lost there, so two halves must not join into a number
                line = _NULS_WITHIN_A_CELL.sub("\ufffd", line).replace("\0", "")
            yield line.strip("\ufeff\x1a")


def text_rows(path: Path) -> Iterator[Row]:
    lines = text_lines(path)
    head = list(itertools.islice(lines, HEAD_ROWS))
    separator = max("\t;, |", key=lambda candidate: _score(head, candidate))
    try:
        yield from _split(itertools.chain(head, lines), separator)
    except csv.Error as error:
        raise InputError(f"{path}: has a quotation mark that is never closed ({error}).") from None


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (DATE_THEN_TIME.sub(r"\1T", line.strip().replace("\t", " ")) for line in lines)
    # A quotation mark in a comment must not swallow the rows that follow.
    lines = (line.replace('"', "") if line.startswith(("#", "//")) else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, Words(row) if separator == " " else row) for row in reader)


def _score(lines: list[str], separator: str) -> float:
    """Rows that fall into two numbers or more, each counted by its share of cells that look whole."""
    score = 0.0
    try:
        for _, row in _split(lines[-100:], separator):
            cells = [cell for cell in row if cell.strip()]
            numbers = [is_number(cell) or is_clock(cell) for cell in cells]
            if sum(numbers) >= 2:
                torn = sum(
                    not ok and bool(re.search(r"\d[\s,;|]+[-\d]", c)) for c, ok in zip(cells, numbers, strict=True)
                )
                score += 1 - torn / len(cells)
    except csv.Error:
        return 0.0
    return score
