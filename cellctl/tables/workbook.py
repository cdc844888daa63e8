"""One sheet of an Excel workbook, .xlsx or .xls, as numbered rows of cells."""

import contextlib
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cellctl.errors import InputError
from cellctl.tables.cells import is_number
from cellctl.tables.clock import DAY_S, is_clock
from cellctl.tables.limits import HEAD_ROWS, MAX_ROWS, MAX_XLS_BYTES, over_the_limit
from cellctl.tables.rows import Row
from cellctl.tables.table import Choice
from cellctl.tables.text import blamed_on, check_file

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREADABLE = ("is not a readable Excel workbook", "If it has a password or is of another kind, save it as .xlsx.")
_MAX_UNPACKED_BYTES = 10_000_000_000

Values = Iterable[Iterable[object]]
Sheets = Mapping[str, Callable[[], Values]]


@contextlib.contextmanager
def open_sheet(path: Path, is_xls: bool, choice: Choice) -> Iterator[tuple[str, Iterator[Row]]]:
    """Its name and its rows."""
    with contextlib.ExitStack() as stack:
        with blamed_on(path, *_UNREADABLE):
            sheets = stack.enter_context(_xls(path) if is_xls else _xlsx(path))
            name = _choose(path, sheets, choice)
        yield name, _rows(path, sheets[name])


def _choose(path: Path, sheets: Sheets, choice: Choice) -> str:
    names = list(sheets)
    if choice.sheet is not None:
        wanted = choice.sheet.strip().casefold()
        by_number = names[int(wanted) - 1 :][:1] if wanted.isdecimal() and int(wanted) else []
        for name in [name for name in names if name.strip().casefold() == wanted] + by_number:
            return name
        raise InputError(f"{path}: has no sheet {choice.sheet!r}. Its sheets are {_listed(names)}.")
    tables = [name for name in names if _holds_numbers(sheets[name]())]
    if len(tables) > 1:
        raise InputError(f"{path}: has tables on several sheets ({_listed(tables)}). {choice.advice.sheet}.")
    return (tables or names)[0]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:30]))


def _rows(path: Path, sheet: Callable[[], Values]) -> Iterator[Row]:
    with blamed_on(path, *_UNREADABLE):
        for number, row in enumerate(sheet(), 1):
            if number > MAX_ROWS:
                raise over_the_limit(path, MAX_ROWS, "rows")
            yield number, [_as_text(value) for value in row]


@contextlib.contextmanager
def _xlsx(path: Path) -> Iterator[Sheets]:
    import openpyxl  # slow to import

    def values(sheet: Any) -> Values:
        sheet.reset_dimensions()  # some programs write wrong ones
        for row in sheet.iter_rows():
            yield [_as_shown(cell.value, cell.number_format) if cell.data_type == "n" else cell.value for cell in row]

    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over {_MAX_UNPACKED_BYTES / 1e9:.0f} GB, which is the limit.")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        yield {sheet.title: partial(values, sheet) for sheet in book.worksheets}


@contextlib.contextmanager
def _xls(path: Path) -> Iterator[Sheets]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:  # in days
            return datetime.timedelta(seconds=round(cell.value % 1 * DAY_S, 3))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _as_shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
        return xlrd.error_text_from_code.get(cell.value, "#") if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def values(name: str) -> Values:
        return (map(value, row) for row in book.sheet_by_name(name).get_rows())

    check_file(path, MAX_XLS_BYTES)
    with xlrd.open_workbook(
        path, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    ) as book:
        yield {name: partial(values, name) for name in book.sheet_names()}


def _as_shown(value: float | None, number_format: str | None) -> float | None:
    """A cell that shows 5 % holds 0.05. A sign that is quoted or escaped is only a label."""
    if value is None or not number_format or "%" not in number_format:
        return value
    return round(100 * value, 12) if "%" in re.sub(r'"[^"]*"|\\.', "", number_format) else value


def _holds_numbers(rows: Values) -> bool:
    texts = ([_as_text(value) for value in row] for row in itertools.islice(rows, HEAD_ROWS))
    numeric = (row for row in texts if sum(is_number(cell) or is_clock(cell) for cell in row) >= 2)
    return len(list(itertools.islice(numeric, 2))) == 2


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.16e}"  # never to be mistaken for grouped thousands
    return "" if value is None else str(value)
