"""Results for the terminal: the outcome and its reasons first."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

EXIT_STATUS = {"valid": 0, "invalid": 1, "aborted": 3}
_COLOURS = {"valid": "green", "invalid": "red", "aborted": "yellow"}
Results = dict[str, Any]


def print_results(results: Results, path: Path, as_json: bool) -> int:
    """Returns the exit status."""
    if as_json:
        print(json.dumps(results | {"run_file": str(path)}, indent=2))
    else:
        console = Console(highlight=False)
        for part in _summary(results):
            console.print(part)
        console.print(Text(f"Run file: {path}"), soft_wrap=True)
    return EXIT_STATUS[results["outcome"]]


def figure(value: float | None, spec: str) -> str:
    return "–" if value is None else format(value, spec)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        made.add_column(heading, justify="right" if index else "left")
    for row in rows:
        made.add_row(*map(Text, row))
    return made


def _summary(results: Results) -> Iterator[RenderableType]:
    outcome = results["outcome"]
    marks = [mark.upper() for mark in ("simulated", "practice") if results[mark]]
    about = ", ".join(results[key] for key in ("procedure", "vehicle", "cycle", "rules") if results[key])
    yield Text.assemble((outcome.upper(), f"bold {_COLOURS[outcome]}"), "  ", about, "  ", (" ".join(marks), "bold"))
    if results["abort_reason"]:
        yield Text(f"  {results['abort_reason']}")
    yield from _checks(results, "fail", "failed", "red")
    if trace := results.get("trace"):
        yield _trace(trace)
    yield from _checks(results, "not_checked", "open", "yellow")
    for alarm in results["alarms"][:10]:
        yield Text(f"  alarm at {alarm['time_s']:.1f} s: {alarm['message']}", "yellow")
    count = Counter(check["status"] for check in results["checks"])
    yield f"Checks: {count['pass']} passed, {count['fail']} failed, {count['not_checked']} open"


def _checks(results: Results, status: str, word: str, colour: str) -> Iterator[Table]:
    grid = Table.grid(padding=(0, 2))
    for check in results["checks"]:
        if check["status"] == status:
            grid.add_row(Text(f"  {word}", colour), Text.assemble(check["message"], (f" ({check['clause']})", "dim")))
    if grid.rows:
        yield grid


def _trace(trace: Results) -> Table:
    def row(period: Results) -> list[str]:
        start_s, end_s = (period["start_s"], period["end_s"]) if "name" in period else (0, float("inf"))
        return [
            period.get("name", "whole cycle"),
            figure(period["distance_km"], ".3f"),
            figure(period["iwr_pct"], "+.2f"),
            figure(period["rmsse_kmh"], ".3f"),
            str(sum(start_s <= excursion["start_s"] < end_s for excursion in trace["excursions"])),
        ]

    periods = [*trace["phases"], trace] if len(trace["phases"]) > 1 else [trace]
    return table(("Phase", "km", "IWR %", "RMSSE km/h", "Excursions"), map(row, periods))
