"""A text file or a workbook as numbered rows of text cells."""

import csv
import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from cellctl.errors import InputError
from cellctl.tables.cells import is_clock, is_number
from cellctl.tables.text import check_file, encoding_of, has_more_lines

MAX_BYTES = 3_000_000_000
MAX_ROWS = 1_100_000
MAX_COLUMNS = 1000
HEAD_ROWS = 500  # the table must begin within these
_MAX_LINE = 100_000
_MAX_UNPACKED_BYTES = 10_000_000_000

Row = tuple[int, list[str]]
_DATE_THEN_TIME = re.compile(r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}) (?=\d+:)")


class Words(list[str]):
    """Cells that were split at spaces, so a title may have fallen apart."""


def read_rows(path: Path) -> Iterator[Row]:
    check_file(path, MAX_BYTES)
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or a locked Excel workbook. Save it as .xlsx or .csv.")
    return _workbook_rows(path) if signature == b"PK\x03\x04" else _text_rows(path)


def _too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: has more than {MAX_ROWS:,} rows, which is the limit.")


def _text_rows(path: Path) -> Iterator[Row]:
    encoding = encoding_of(path)
    if has_more_lines(path, MAX_ROWS):
        raise _too_many_rows(path)
    with path.open(encoding=encoding, errors="replace") as file:

        def lines() -> Iterator[str]:
            while line := file.readline(_MAX_LINE):
                if len(line) == _MAX_LINE:
                    raise InputError(f"{path}: has a line of over {_MAX_LINE:,} characters, which is the limit.")
                yield line.strip("\ufeff\x1a\0")

        rest = lines()
        head = list(itertools.islice(rest, HEAD_ROWS))
        separator = max("\t;, |", key=lambda candidate: _score(head, candidate))
        try:
            yield from _split(itertools.chain(head, rest), separator)
        except csv.Error as error:
            raise InputError(f"{path}: has a quotation mark that is never closed ({error}).") from None


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (_DATE_THEN_TIME.sub(r"\1T", line.strip().replace("\t", " ")) for line in lines)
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


def _workbook_rows(path: Path) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over {_MAX_UNPACKED_BYTES / 1e9:.0f} GB, which is the limit.")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if _holds_numbers(sheet.iter_rows(values_only=True))]
            if len(sheets) > 1:
                names = ", ".join(repr(sheet.title) for sheet in sheets)
                raise InputError(f"{path}: has tables on several sheets ({names}). Save the one you mean alone.")
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    if number > MAX_ROWS:
                        raise _too_many_rows(path)
                    yield number, [_as_text(value) for value in row]
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}).") from error


def _holds_numbers(rows: Iterable[tuple[object, ...]]) -> bool:
    texts = ([_as_text(value) for value in row] for row in itertools.islice(rows, HEAD_ROWS))
    return sum(sum(is_number(cell) or is_clock(cell) for cell in row) >= 2 for row in texts) >= 2


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.16e}"  # never to be mistaken for grouped thousands
    return "" if value is None else str(value)
