"""Typed figures, from the command line into a run file."""

import sys
from collections.abc import Mapping
from pathlib import Path

import typer

from cellctl.archive.amending import DoubtError, enter
from cellctl.cli.summary import print_results
from cellctl.errors import InputError
from cellctl.runfile.run import Run


def enter_figures(
    path: Path, kind: str, typed: Mapping[str, object], needed: dict[str, str], sure: bool, as_json: bool
) -> None:
    """`needed` has the option for each key that a first entry must give."""
    with Run(path) as run:
        is_first = run.latest_amendment(kind) is None
    if is_first and (absent := [option for key, option in needed.items() if typed.get(key) is None]):
        raise InputError(f"{path}: has no {kind} yet, so give {', '.join(absent)}.")
    attended = sys.stdin is not None and sys.stdin.isatty() and not as_json
    try:
        verdict = enter(path, kind, typed, sure or (False if attended else None), "Options")
    except DoubtError as doubt:
        if not (attended and typer.confirm(f"{doubt} Record it all the same?", err=True)):
            said = "" if attended else f"{doubt} "
            raise InputError(f"{path}: {said}Nothing was recorded. Correct the figures, or add --sure.") from None
        verdict = enter(path, kind, typed, True, "Options")
    print_results(verdict, path, as_json)
