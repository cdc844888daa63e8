"""The results of several runs side by side. They are set from the runs' own tables, so any procedure's will do."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from cellctl.archive.view import View
from cellctl.catalogue.summary import Summary
from cellctl.sdk.results import UNKNOWN
from cellctl.wording import STATUSES

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")
_Key = tuple[str, str, int]  # a section, a name within it, and how many of that name came before


class Row(NamedTuple):
    section: str
    name: str
    values: list[str]  # one a run
    differences: list[str]  # of each further run from the first

    @property
    def differs(self) -> bool:
        return len(set(self.values)) > 1


def side_by_side(runs: Sequence[tuple[Summary, View]]) -> list[Row]:
    tables = [dict(_numbered(_entries(*run))) for run in runs]
    keys = list(dict.fromkeys(key for table in tables for key in table))
    sections = list(dict.fromkeys(section for section, *_ in keys))
    rows = []
    for key in sorted(keys, key=lambda key: (key[0] == "Checks", key[0] == "Test", sections.index(key[0]))):
        first, *others = values = [table.get(key, UNKNOWN) for table in tables]
        rows.append(Row(*key[:2], values, [difference(first, other) for other in others]))
    return [row for row in rows if set(row.values) - {"", UNKNOWN}]


def difference(first: str, other: str) -> str:
    """To the decimals that the two are shown with."""
    if not (_NUMBER.fullmatch(first) and _NUMBER.fullmatch(other)):
        return ""
    change = Decimal(other) - Decimal(first)
    text = f"{float(change):+.2e}" if "e" in first + other else f"{change:+f}"
    if not change:
        return "0"
    return f"{text} ({100 * change / Decimal(first):+.1f} %)" if Decimal(first) > 0 and first[0] != "+" else text


def _entries(summary: Summary, view: View) -> Iterator[tuple[str, str, str]]:
    yield "Verdict", "Outcome", ", ".join([summary.headline, *summary.marks])
    for sheet in view.sheets:
        yield from ((sheet.title.partition(":")[0], *cell) for cell in sheet.named_cells())
        yield from ((sheet.title.partition(":")[0], "Note", note) for note in sheet.notes)
    yield "Test", "Procedure", view.title
    yield "Test", "Started", (summary.started_at or "")[:19].replace("T", " ")
    yield from (("Test", *fact) for fact in view.facts)
    for section, facts in view.details.items():
        yield from ((section, *fact) for fact in facts)
    yield from (("Checks", check.id, STATUSES[check.status]) for check in summary.checks)


def _numbered(entries: Iterator[tuple[str, str, str]]) -> Iterator[tuple[_Key, str]]:
    seen: Counter[tuple[str, str]] = Counter()
    for section, name, value in entries:
        yield (section, name, seen[section, name]), value
        seen[section, name] += 1
