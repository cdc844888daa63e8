"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import importlib
import io
import json
import os
import sys
from pathlib import Path
from typing import Annotated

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

BAD_INPUT = 2
INTERNAL_ERROR = 70
_ALLOCATIONS_A_COLLECTION = 10_000  # imports make many objects and little garbage, so collect less often

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("demo")(demo.demo)
app.command("run", cls=run.Unparsed, add_help_option=False)(run.run)
app.command("serve")(serve.serve)
app.command("console")(windows.console)
app.command("aid")(windows.aid)
app.command("keys")(keys.keys)
app.command("init")(init.init)
app.command("simulate")(simulate.simulate)
app.command("probe")(probe.probe)
app.command("cycle")(cycle.cycle)
app.command("roadload")(roadload.roadload)
app.command("import")(import_log.import_log)
app.command("evaluate")(evaluate.evaluate)
app.command("replay")(replay.replay)
app.command("report")(report.report)
app.command("export")(export.export)
app.command("recover")(recover.recover)
app.command("schema")(schema.schema)
app.command("amend")(amend.amend)


def _add_the_procedures_commands() -> None:
    """A shipped procedure may have a commands.py, which imports little until one of its commands runs."""
    for path in sorted(Path(procedures.__file__).parent.glob("*/commands.py")):
        for command in importlib.import_module(f"{procedures.__name__}.{path.parent.name}.commands").COMMANDS:
            app.command(command.__name__)(command)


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
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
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
