"""cellctl probe"""

import json
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options as o
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.station.probing import Probed


def probe(
    cell: o.Cell = "simulated",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Record the raw traffic here.")] = None,
    inputs: Annotated[
        bool | None,
        typer.Option(help="Have a person work the emergency stop and the pendant. Default: at a terminal, once."),
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Show live values until Ctrl-C.")] = False,
    rehearse: o.Rehearse = False,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Try every device: its identity, a reading and the rate that it can reach. Moves nothing."""
    from cellctl.catalogue.cell_file import load_cell
    from cellctl.cli.commissioning.watching import watch_cell
    from cellctl.plain import plain
    from cellctl.runfile.output import check_output, written_whole
    from cellctl.station.inputs import Inputs
    from cellctl.station.probing import Probe

    config = load_cell(cell, rehearse)
    if watch:
        if out or inputs or as_json:
            raise InputError("--watch only shows values. Leave out --out, --inputs and --json.")
        watch_cell(config)
        return
    if out:
        check_output(out, force, [Path(cell)])
    trial = Probe(config)
    known = Inputs(config)
    to_work = known.names if inputs else []
    if inputs is None and sys.stdin.isatty() and not (as_json or config.file.simulator):
        to_work = [name for name in known.names if name not in known.proven()]
    devices = trial.run(to_work, lambda text: print(text, file=sys.stderr, flush=True))
    if out:
        with written_whole(out) as draft:
            draft.write_text("\n".join([*trial.traffic, ""]), "utf-8")
    if as_json:
        print(json.dumps(plain({"cell": config.file.name, "devices": devices}), indent=2))
    else:
        for name, found in devices.items():
            _print(name, found)
    raise typer.Exit(0 if all(found.answers for found in devices.values()) else 2)


def _print(name: str, found: "Probed") -> None:
    if not found.answers:
        print(f"{name:10} FAILED  {found.error}")
    else:
        _print_readings(name, found)
    for warning in found.warnings:
        print(f"{'':10} warning {warning}")
    if found.proven_inputs:
        print(f"{'':10} tried   {', '.join(found.proven_inputs)}")


def _print_readings(name: str, found: "Probed") -> None:
    print(f"{name:10} ok      {found.identity}; can reach {found.reachable_hz:.0f} Hz, set to {found.rate_hz:g}")
    values = "  ".join(f"{key}={value:.6g}" for key, value in (found.values or {}).items())
    print(textwrap.fill(values, 110, initial_indent=" " * 19, subsequent_indent=" " * 19, max_lines=6))
