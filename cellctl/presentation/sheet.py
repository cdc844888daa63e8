"""A table of text."""

from typing import Any, NamedTuple

Results = dict[str, Any]
STATUSES = {"fail": "Failed", "not_checked": "Open", "pass": "Passed"}


class Sheet(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def figure(value: float | None, spec: str) -> str:
    """Never -0.0."""
    return "–" if value is None else format(value, f"+z{spec[1:]}" if spec[0] == "+" else f"z{spec}")


def marks_of(results: Results) -> list[str]:
    """Why a run is no evidence."""
    return [mark.upper() for mark in ("simulated", "practice", "replay") if results.get(mark)]
