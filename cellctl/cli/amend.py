"""cellctl amend"""

import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def amend(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    kind: Annotated[str, typer.Argument(help="One of the amendments that the run's procedure declares.")],
    figures: Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")],
    sure: o.Sure = False,
    as_json: o.Json = False,
) -> None:
    """Add what was measured later to a finished run. A correction need name only what changes."""
    from cellctl.cli.entering import enter_figures

    enter_figures(path, kind, {key: _value(text) for key, text in o.pairs("amend", figures).items()}, {}, sure, as_json)


def _value(text: str) -> object:
    """A list or a table is written as JSON."""
    if text.startswith(("[", "{")):
        with contextlib.suppress(ValueError):
            return json.loads(text)
    return text
