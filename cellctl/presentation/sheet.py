"""A table of text."""

from typing import Any, NamedTuple

Results = dict[str, Any]
STATUSES = {"fail": "Failed", "not_checked": "Open", "pass": "Passed"}


class Sheet(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def figure(value: float | None, spec: str) -> str:
    return "–" if value is None else format(value, spec)
