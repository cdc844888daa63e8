"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import importlib
import io
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from cellctl import __version__, procedures
from cellctl.cli import (
    amend,
    cycle,
    demo,
    evaluate,
    export,
    import_log,
    init,
    keys,
    opening,
    options,
    probe,
    recover,
    replay,
    report,
    roadload,
    run,
    schema,
    serve,
    simulate,
    windows,
)
from cellctl.errors import InputError
from cellctl.runtime.priority import GIVE_WAY, give_way

BAD_INPUT = 2
INTERNAL_ERROR = 70
_ALLOCATIONS_A_COLLECTION = 10_000  # imports make many objects and little garbage, so collect less often

app = typer.Typer(no_args_is_help=True, **options.PLAIN_HELP)


def _add(name: str, command: Callable[..., None], **settings: Any) -> None:
    """A summary that is given is wrapped in the list of commands, where one that is derived would be cut."""
    app.command(name, short_help=str(command.__doc__).partition(". ")[0].rstrip(".") + ".", **settings)(command)


_add("open", opening.open_cell)
_add("demo", demo.demo)
_add("run", run.run, cls=run.Unparsed, add_help_option=False)
_add("serve", serve.serve)
_add("console", windows.console)
_add("aid", windows.aid)
_add("keys", keys.keys)
_add("init", init.init)
_add("simulate", simulate.simulate)
_add("probe", probe.probe)
_add("cycle", cycle.cycle)
_add("roadload", roadload.roadload)
_add("import", import_log.import_log)
_add("evaluate", evaluate.evaluate)
_add("replay", replay.replay)
_add("report", report.report)
_add("export", export.export)
_add("recover", recover.recover)
_add("schema", schema.schema)
_add("amend", amend.amend)


def _add_the_procedures_commands() -> None:
    """A shipped procedure may have a commands.py, which imports little until one of its commands runs."""
    for path in sorted(Path(procedures.__file__).parent.glob("*/commands.py")):
        for command in importlib.import_module(f"{procedures.__name__}.{path.parent.name}.commands").COMMANDS:
            _add(command.__name__, command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cellctl {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Control and data acquisition for a vehicle emissions test cell.

    Exit status: 0 valid or done, 1 invalid, 2 bad input, 3 aborted.
    """


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's helper threads would spin on the other cores
    if os.environ.pop(GIVE_WAY, None):
        give_way()
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    if sys.stderr is None:  # started from an icon on Windows
        sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe may not know every character
            stream.reconfigure(errors="replace")
    _add_the_procedures_commands()
    try:
        app(prog_name="cellctl")
    except InputError as error:
        _fail(str(error), BAD_INPUT)
    except Exception as error:  # Python's own status, 1, would read as "completed but invalid"
        if os.environ.get("CELLCTL_DEBUG"):
            raise
        _fail(f"Internal error: {error!r}. Set CELLCTL_DEBUG=1 for details, and please report it.", INTERNAL_ERROR)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    if "--json" in sys.argv:
        print(json.dumps({"error": message}))
    sys.exit(status)
