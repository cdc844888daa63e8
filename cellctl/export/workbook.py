"""Results and checks as an Excel workbook."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import DEFAULT_FONT, Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from cellctl.archive.remarks import comments_in
from cellctl.archive.verdict import Verdict
from cellctl.catalogue.summary import Summary
from cellctl.plain import leaves, plain
from cellctl.runfile.run import Run
from cellctl.sdk.results import figures_in
from cellctl.wording import STATUSES, limit_names

_NUMBER = re.compile(r"[-+]?\d{1,12}(?:\.(\d+))?(e[-+]\d\d)?")
_ABOUT = ("outcome", "abort_reason", "simulated", "practice", "procedure", "vehicle", "cycle", "rules", "started_at")
_WIDEST = 70
_LONGEST_NAME = 31
_PRINTED_ROWS = 30


def write_workbook(run: Run, verdict: Verdict, path: Path) -> None:
    book = Workbook()
    book.remove(book.active)
    summary = _add(book, "Summary", ("Run", run.path.name), _summary(run, verdict.summary))
    for sheet in (each for each in verdict.view.sheets if each.in_summary):
        _append(summary, (sheet.title.partition(":")[0], "Value"), sheet.named_cells(), figures=True)
    summary.page_setup.orientation = "portrait"
    for cell in summary["B"]:
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    checks = [
        (STATUSES[each.status], each.id, plain(each.value), *_limits(plain(each.limit)), each.message, each.clause)
        for each in verdict.summary.checks
    ]
    _add(book, "Checks", ("Status", "Check", "Value", "Limit", "Upper limit", "Message", "Clause"), checks)
    for sheet in verdict.view.sheets:
        _add(book, sheet.title, sheet.headings, [*sheet.rows, *((note,) for note in sheet.notes)], figures=True)
    _print_only_the_top(_add(book, "All values", ("Key", "Value", "Unit", "Quantity", "Clause"), _unrounded(verdict)))
    events = ((event.time_s, event.kind, event.message) for event in run.events)
    _print_only_the_top(_add(book, "Events", ("Run time, s", "Kind", "Message"), events))
    book.save(path)


def _summary(run: Run, summary: Summary) -> Iterator[tuple[str, object]]:
    yield "Verdict", summary.headline
    yield "Open checks", summary.open_checks
    yield "Limits exceeded", limit_names(summary.exceeded_limits) or None
    about = dict(summary) | {"cycle": summary.cycle_title, "outcome": summary.outcome_word}
    yield from ((key.replace("_", " ").capitalize(), about[key]) for key in _ABOUT)
    yield "Replay of", (summary.replay or {}).get("source")
    yield from ((key.capitalize(), run.inputs["setup"][key]) for key in ("operator", "driver"))
    yield "Raw data, SHA-256", run.attributes["raw_sha256"]
    yield "Test number", run.attributes.get("test_number")
    yield "Lab", run.attributes.get("lab")
    yield from (("Comment", text) for text in comments_in(run))
    if summary.not_judged_again:
        yield "Note", summary.stored_notice


def _unrounded(verdict: Verdict) -> Iterator[tuple[object, ...]]:
    results = verdict.to_json()
    known = {each.path: each.quantity for part in (verdict.summary, verdict.results) for each in figures_in(part)}
    unit_of = verdict.results.unit_of if verdict.results else verdict.summary.unit_of
    for section in sorted(results.keys() - {"checks", *_ABOUT}):
        for key, value in leaves(section, results[section]):
            if quantity := known.get(key):
                yield key, value, unit_of(quantity) or None, quantity.title, quantity.clause or None
            else:
                yield key, value


def _limits(limit: object) -> Sequence[object]:
    return limit if isinstance(limit, list) else (limit, None)


def _name_for(title: str) -> str:
    """A sheet's name has 31 characters at most, so a long title ends at a colon, a bracket or a word."""
    name = title if len(title) <= _LONGEST_NAME and ":" not in title else re.split(r"[:(]", title)[0].strip() or title
    name = re.sub(r"[\\/*?:\[\]']", " ", ILLEGAL_CHARACTERS_RE.sub(" ", name))
    return textwrap.shorten(name, _LONGEST_NAME, placeholder="") or name.strip()[:_LONGEST_NAME] or "Table"


def _add(
    book: Workbook, title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], figures: bool = False
) -> Worksheet:
    sheet = book.create_sheet(_name_for(title))
    _append(sheet, headings, rows, figures)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr, sheet.page_setup.fitToHeight = PageSetupProperties(fitToPage=True), 0
    sheet.oddHeader.left.text = ILLEGAL_CHARACTERS_RE.sub(" ", title[:120]).replace("&", "&&")
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F", "&P of &N"
    return sheet


def _append(sheet: Worksheet, headings: Sequence[str], rows: Iterable[Sequence[object]], figures: bool) -> None:
    """With `figures`, text that spells a number becomes one, shown with the same decimals."""
    first_row = 1 if sheet["A1"].value is None else sheet.max_row + 2
    widths: dict[int, int] = {}
    for row_number, row in enumerate((headings, *rows), first_row):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(row_number, column)
            if isinstance(value, str) and figures and column > 1 and (match := _NUMBER.fullmatch(value)):
                decimals = "." + "0" * len(match[1]) if match[1] else ""
                cell.value, cell.number_format = float(value), f"0{decimals}{'E+00' if match[2] else ''}"
            elif isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type, cell.quotePrefix = "s", True  # never a formula, also after an edit
                if len(value) > _WIDEST:
                    cell.alignment = Alignment(wrap_text=True, vertical="top")
            else:
                cell.value = value
            if row_number == first_row:
                cell.font = Font(name=DEFAULT_FONT.name, size=DEFAULT_FONT.size, bold=True)
            widths[column] = max(widths.get(column, 8), len(value) if isinstance(value, str) else 12)
    for column, width in widths.items():
        dimensions = sheet.column_dimensions[get_column_letter(column)]
        dimensions.width = max(min(width + 2, _WIDEST), dimensions.width if first_row > 1 else 0)


def _print_only_the_top(sheet: Worksheet) -> None:
    """Of a sheet that is for programs, and would fill dozens of pages."""
    if sheet.max_row > _PRINTED_ROWS:
        sheet.print_area = f"A1:{get_column_letter(sheet.max_column)}{_PRINTED_ROWS}"
        sheet.oddHeader.right.text = f"The first {_PRINTED_ROWS} of {sheet.max_row} rows. The file has them all"
