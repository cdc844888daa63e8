"""cellctl evaluate"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellctl.cli import options as o


def evaluate(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5|FOLDER")],
    rules: o.OtherRules = None,
    as_json: o.Json = False,
    strict: o.Strict = False,
) -> None:
    """Checks and results from a run file alone, or one table for all the runs in a folder."""
    from cellctl.cli.summary import exit_status, print_results
    from cellctl.config.rules import load_rules
    from cellctl.evaluation import verdict

    other_rules = load_rules(rules) if rules else None
    if not path.is_dir():
        raise typer.Exit(print_results(verdict.evaluate(path, other_rules), path, as_json, strict))
    from cellctl.evaluation.folder import evaluate_folder

    runs = evaluate_folder(path, other_rules)
    if as_json:
        print(json.dumps({"runs": runs}, indent=2))
    else:
        _print_table(path, runs)
    raise typer.Exit(2 if any("error" in run for run in runs) else max(exit_status(run, strict) for run in runs))


def _print_table(folder: Path, runs: list[dict[str, Any]]) -> None:
    from rich.console import Console

    from cellctl.cli.sections import table
    from cellctl.presentation.headline import caveats
    from cellctl.presentation.sheet import Sheet

    def row(run: dict[str, Any]) -> tuple[str, ...]:
        name = str(Path(run["run_file"]).relative_to(folder))
        if "error" in run:
            return name, "unreadable", "", run["error"].removeprefix(f"{run['run_file']}: ")
        was = "" if run["stored_outcome"] == run["outcome"] else f" (was {run['stored_outcome']})"
        failed = ", ".join(check["id"] for check in run["checks"] if check["status"] == "fail")
        test = " ".join([run["procedure"], run["rules"], *["simulated"] * run["simulated"]])
        return name, ", ".join([run["outcome"] + was, *caveats(run)]), test, run["abort_reason"] or failed

    Console().print(table(Sheet("", ("Run", "Outcome", "Test", "Why"), list(map(row, runs))), figures=False))
