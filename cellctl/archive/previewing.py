"""Some of a log's rows, and the columns that an import would take, for a person who is to choose."""

from pathlib import Path

from cellctl.config.files import Model
from cellctl.errors import InputError
from cellctl.logs.can_log import is_can_log
from cellctl.logs.columns import Purpose
from cellctl.logs.read import read_log
from cellctl.tables.reading import is_binary_table, open_table
from cellctl.tables.table import Choice, Column, Table

_ROWS = 12  # spread over the log, since at its start every speed is 0
_MOST_SHOWN = 60  # columns with their values. Any may be chosen


class Glance(Model):
    path: Path
    sheet: str | None = None
    speed_unit: str | None = None
    columns: dict[str, str] = {}
    has_cycle: bool = True
    keep: list[str] = []


def preview(glance: Glance) -> dict[str, object]:
    found: dict[str, object] = {"titles": [], "values": [], "used": {}, "notes": [], "refusal": ""}
    try:
        if is_binary_table(glance.path) or not is_can_log(glance.path):
            with open_table(glance.path, Choice({}, glance.sheet)) as table:
                found |= {"titles": [each.label for each in table.columns], "values": _some_rows(table)}
        purpose = Purpose(glance.has_cycle, keep=glance.keep)
        log = read_log(glance.path, glance.speed_unit, glance.columns, sheet=glance.sheet, purpose=purpose)
    except InputError as error:
        return found | {"refusal": str(error).removeprefix(f"{glance.path}: ")}
    return found | {"used": log.used, "notes": [*log.doubts, *log.notes]}


def _some_rows(table: Table) -> list[list[str]]:
    table.read_ahead([each for each in table.columns[:_MOST_SHOWN] if each.heading.kind != "text"])
    return [_some_cells(column) for column in table.columns[:_MOST_SHOWN]]


def _some_cells(column: Column) -> list[str]:
    some = slice(None, None, column.length // _ROWS + 1)
    if column.heading.kind == "text":
        return column.texts[some]
    return [f"{value:.10g}" if value == value else "" for value in column.values[some].tolist()]
