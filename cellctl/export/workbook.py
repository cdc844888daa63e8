"""Results and checks as an Excel workbook."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from cellctl.archive.verdict import Verdict
from cellctl.catalogue.summary import Summary
from cellctl.plain import leaves, plain
from cellctl.runfile.run import Run
from cellctl.sdk.results import figures_in
from cellctl.wording import STATUSES, limit_names

_NUMBER = re.compile(r"[-+]?\d{1,12}(?:\.(\d+))?")
_ABOUT = ("outcome", "abort_reason", "simulated", "practice", "procedure", "vehicle", "cycle", "rules", "started_at")
_WIDEST = 90


def write_workbook(run: Run, verdict: Verdict, path: Path) -> None:
    book = Workbook()
    book.remove(book.active)
    _add(book, "Summary", ("Run", run.path.name), _summary(run, verdict.summary))
    checks = [
        (STATUSES[each.status], each.id, plain(each.value), *_limits(plain(each.limit)), each.message, each.clause)
        for each in verdict.summary.checks
    ]
    _add(book, "Checks", ("Status", "Check", "Value", "Limit", "Upper limit", "Message", "Clause"), checks)
    for sheet in verdict.view.sheets:
        _add(book, sheet.title, sheet.headings, [*sheet.rows, *((note,) for note in sheet.notes)], figures=True)
    _add(book, "All values", ("Key", "Value", "Unit", "Quantity", "Clause"), _unrounded(verdict))
    events = ((event.time_s, event.kind, event.message) for event in run.events)
    _add(book, "Events", ("Run time, s", "Kind", "Message"), events)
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


def _add(
    book: Workbook, title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], figures: bool = False
) -> None:
    """With `figures`, text that spells a number becomes one, shown with the same decimals."""
    sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", title)[:31])
    widths: dict[int, int] = {}
    for row_number, row in enumerate((headings, *rows), 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(row_number, column)
            if isinstance(value, str) and figures and column > 1 and (match := _NUMBER.fullmatch(value)):
                cell.value, cell.number_format = float(value), "0." + "0" * len(match[1]) if match[1] else "0"
            elif isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type, cell.quotePrefix = "s", True  # never a formula, also after an edit
            else:
                cell.value = value
            if row_number == 1:
                cell.font = Font(bold=True)
            widths[column] = max(widths.get(column, 8), len(value) if isinstance(value, str) else 12)
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = min(width + 2, _WIDEST)
    sheet.freeze_panes = "A2"
