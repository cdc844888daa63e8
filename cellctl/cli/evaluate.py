"""cellctl evaluate"""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def evaluate(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    rules: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="Judge by other rules than the run's.")] = None,
    as_json: o.Json = False,
) -> None:
    """Checks and results from a run file alone."""
    from cellctl.cli.summary import print_results
    from cellctl.config.rules import load_rules
    from cellctl.evaluation import verdict

    raise typer.Exit(print_results(verdict.evaluate(path, load_rules(rules) if rules else None), path, as_json))
