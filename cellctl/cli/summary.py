"""Results for the terminal: the outcome and its reasons first."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from cellctl.cli.sections import table
from cellctl.presentation import sheets
from cellctl.presentation.emissions import diagnostics_sheet
from cellctl.presentation.headline import caveats, headline, tone
from cellctl.presentation.sheet import Results, marks_of

EXIT_STATUS = {"valid": 0, "invalid": 1, "aborted": 3}
_COLOURS = {"valid": "green", "invalid": "red", "aborted": "yellow", "qualified": "yellow"}


def print_results(results: Results, path: Path, as_json: bool, strict: bool = False) -> int:
    """Returns the exit status."""
    if as_json:
        print(json.dumps(results | {"run_file": str(path)}, indent=2))
    else:
        console = Console(highlight=False)
        for part in _summary(results):
            console.print(part)
        console.print(Text(f"Run file: {path}"), soft_wrap=True)
    return exit_status(results, strict)


def exit_status(results: Results, strict: bool) -> int:
    return max(EXIT_STATUS[results["outcome"]], 1 if strict and results["open_checks"] else 0)


def _summary(results: Results) -> Iterator[RenderableType]:
    colour = _COLOURS[tone(results["outcome"], bool(caveats(results)))]
    marks = marks_of(results)
    about = ", ".join(results[key] for key in ("procedure", "vehicle", "cycle_title", "rules") if results[key])
    yield Text.assemble((headline(results), f"bold {colour}"), "  ", about, "  ", (" ".join(marks), "bold"))
    if results["abort_reason"]:
        yield Text(f"  {results['abort_reason']}")
    yield from _checks(results, "fail", "failed", "red")
    yield from map(table, sheets(results, summary=True))
    if results["imported"] and results.get("obd"):
        yield table(diagnostics_sheet(results["obd"]))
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
