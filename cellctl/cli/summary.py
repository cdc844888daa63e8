"""Results for the terminal: the outcome and its reasons first."""

import json
from collections import Counter
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.archive.verdict import Verdict
from cellctl.catalogue.summary import Summary
from cellctl.cli.sections import print_sheet
from cellctl.sdk.checks import Check
from cellctl.sdk.sheets import Sheet

EXIT_STATUS = {"valid": 0, "invalid": 1, "aborted": 3}
_COLOURS = {"valid": "green", "invalid": "red", "aborted": "yellow", "qualified": "yellow"}


def print_results(verdict: Verdict, path: Path, as_json: bool, strict: bool = False) -> int:
    """Returns the exit status."""
    if as_json:
        print(json.dumps(verdict.to_json() | {"run_file": str(path)}, indent=2))
    else:
        _print_summary(verdict.summary, [sheet for sheet in verdict.view.sheets if sheet.in_summary], path)
    return exit_status(verdict.summary, strict)


def exit_status(summary: Summary, strict: bool) -> int:
    in_doubt = summary.open_checks or summary.not_judged_again
    return max(EXIT_STATUS[summary.outcome], 1 if strict and in_doubt else 0)


def _print_summary(summary: Summary, sheets: list[Sheet], path: Path) -> None:
    console = Console(highlight=False)
    about = ", ".join(filter(None, (summary.procedure, summary.vehicle, summary.cycle_title, summary.rules)))
    headline = (summary.headline, f"bold {_COLOURS[summary.tone]}")
    console.print(Text.assemble(headline, "  ", about, "  ", (" ".join(summary.marks), "bold")))
    if summary.abort_reason:
        console.print(Text(f"  {summary.abort_reason}"))
    if summary.not_judged_again:
        console.print(Text(f"  {summary.stored_notice}", "yellow"))
    _print_checks(console, summary.checks_with("fail"), "failed", "red")
    for sheet in sheets:
        print_sheet(sheet)
    _print_checks(console, summary.checks_with("not_checked"), "open", "yellow")
    for alarm in summary.alarms[:10]:
        console.print(Text(f"  alarm at {alarm.time_s:.1f} s: {alarm.message}", "yellow"))
    count = Counter(check.status for check in summary.checks)
    console.print(f"Checks: {count['pass']} passed, {count['fail']} failed, {count['not_checked']} open")
    console.print(Text(f"Run file: {path}"), soft_wrap=True)


def _print_checks(console: Console, checks: list[Check], word: str, colour: str) -> None:
    grid = Table.grid(padding=(0, 2))
    for check in checks:
        grid.add_row(Text(f"  {word}", colour), Text.assemble(check.message, (f" ({check.clause})", "dim")))
    if grid.rows:
        console.print(grid)
