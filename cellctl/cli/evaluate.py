"""cellctl evaluate"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options as o

if TYPE_CHECKING:
    from cellctl.archive.folder import InFolder


def evaluate(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5|FOLDER")],
    rules: o.OtherRules = None,
    as_json: o.Json = False,
    strict: o.Strict = False,
) -> None:
    """Checks and results from a run file alone, or one table for all the runs in a folder."""
    from cellctl.archive.verdict import verdict_of
    from cellctl.cli.summary import exit_status, print_results
    from cellctl.config.rules import load_rules
    from cellctl.runfile.run import Run

    other_rules = load_rules(rules) if rules else None
    if not path.is_dir():
        with Run(path) as run:
            raise typer.Exit(print_results(verdict_of(run, other_rules), path, as_json, strict))
    from cellctl.archive.folder import evaluate_folder

    runs = evaluate_folder(path, other_rules)
    if as_json:
        print(json.dumps({"runs": [each.to_json() for each in runs]}, indent=2))
    else:
        _print_table(path, runs)
    statuses = [exit_status(each.verdict.summary, strict) for each in runs if each.verdict]
    raise typer.Exit(max(statuses) if len(statuses) == len(runs) else 2)


def _print_table(folder: Path, runs: list["InFolder"]) -> None:
    from cellctl.cli.sections import print_sheet
    from cellctl.sdk import Sheet

    def row(run: "InFolder") -> tuple[str, ...]:
        name = str(run.path.relative_to(folder))
        if not run.verdict:
            return name, "unreadable", "", run.error.removeprefix(f"{run.path}: ")
        found = run.verdict.summary
        was = "" if run.stored_outcome == found.outcome else f" (was {run.stored_outcome})"
        failed = ", ".join(check.id for check in found.checks_with("fail"))
        test = " ".join(filter(None, [found.procedure, found.rules, "simulated" if found.simulated else ""]))
        return name, ", ".join([found.outcome_word + was, *found.caveats]), test, found.abort_reason or failed

    print_sheet(Sheet("", ("Run", "Outcome", "Test", "Why"), list(map(row, runs))), figures=False)
