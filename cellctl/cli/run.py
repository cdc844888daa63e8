"""cellctl run. Its options are those of the procedure, so they are parsed once that is known."""

import inspect
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand

from cellctl.cli import options as o
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.sdk.procedure import AnyProcedure

_SWITCHES = ("--force", "--json", "--strict", "--rehearse", "--help", "-h")
_KINDS: dict[str, object] = {
    "number": float | None,
    "integer": int | None,
    "boolean": bool | None,
    "object": list[str] | None,
    "array": list[str] | None,
}


class Unparsed(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.args = args
        return args


class _Option(NamedTuple):
    key: str
    flag: str
    json_type: str
    help: str | None = None  # None hides it
    metavar: str | None = None


def run(context: typer.Context) -> None:
    """Run a test procedure on a cell."""
    from cellctl.catalogue.procedures import all_procedures, all_trouble, find_procedure

    arguments = list(context.args)
    procedures = {name: each for name, each in all_procedures().items() if not each.by_hand}
    place = _place_of_name(arguments, procedures)
    procedure = None if place is None else find_procedure(arguments.pop(place))
    for message in all_trouble():
        print(message, file=sys.stderr)
    if procedure and procedure.by_hand:
        raise InputError("Manual control is worked from the console. Start that with: cellctl open")
    if procedure:
        _command(procedure.name, procedure.title, _options_of(procedure))(arguments, f"cellctl run {procedure.name}")
    elif {"--help", "-h"} & set(arguments):
        listed = "\n".join(f"{name:12} {each.title}" for name, each in procedures.items())
        text = f"Run a test procedure on a cell. `cellctl run PROCEDURE --help` adds its own options.\n\n\b\n{listed}"
        _command("", text, [])(["--help"], "cellctl run PROCEDURE")
    else:
        raise InputError(f"Name a procedure: {', '.join(procedures)}.")


def _place_of_name(arguments: list[str], known: Iterable[str]) -> int | None:
    """Options may come before it. A word that follows one is its value, unless that is known to take none."""
    from cellctl.sdk.released import RELEASED, RUN_FLAGS

    switches = {*_SWITCHES, *(each.flag for each in RELEASED.values() if each.json_type == "boolean")}
    with_values = {"--operator", *RUN_FLAGS, *(each.flag for each in RELEASED.values())} - switches
    for place, (before, word) in enumerate(zip(["", *arguments], arguments, strict=False)):
        if word.startswith("-") or before in with_values:
            continue
        after_own_option = before.startswith("--") and "=" not in before and before not in (*switches, "--")
        if word in known or not after_own_option:
            return place
    return None


def _options_of(procedure: "AnyProcedure") -> list[_Option]:
    from cellctl.sdk.released import RELEASED

    schemas, options = procedure.setup_type.schemas(), []
    for key, flag in procedure.setup_type.flags().items():
        schema, default = schemas[key].get("anyOf", [schemas[key]])[0], schemas[key].get("default")
        text = flag.help if default in (None, "", False, {}, []) else f"{flag.help}  [default: {default}]"
        choices = "|".join(map(str, schema.get("enum", ())))
        names = f"{flag.name}/--no-{flag.name.removeprefix('--')}" if default is True else flag.name
        options.append(_Option(key, names, schema.get("type", "string"), text, flag.metavar or choices or None))
    own = {flag.name for flag in procedure.setup_type.flags().values()}
    return options + [_Option(key, each.flag, each.json_type) for key, each in RELEASED.items() if each.flag not in own]


def _command(procedure: str, title: str, options: list[_Option]) -> Callable[[list[str], str], object]:
    def start(**given: Any) -> None:
        setup: dict[str, object] = {"procedure": procedure}
        for index, option in enumerate(options):
            if (value := given.pop(f"option_{index}")) is not None and value != []:
                setup[option.key] = o.pairs(option.flag, value) if option.json_type == "object" else value
        _start(setup, **given)

    own = [_parameter(f"option_{index}", option) for index, option in enumerate(options)]
    common = list(inspect.signature(_start).parameters.values())[1:]
    if any(option.flag.startswith("--rehearse/") or option.flag == "--rehearse" for option in options):
        common = [each for each in common if each.name != "rehearse"]  # a lab's procedure keeps its own
    start.__signature__ = inspect.Signature([*own, *common])  # type: ignore[attr-defined]
    start.__annotations__ = {each.name: each.annotation for each in (*own, *common)}
    app = typer.Typer(**o.PLAIN_HELP)
    app.command(help=title, context_settings=o.PLAIN_HELP["context_settings"])(start)
    return lambda arguments, name: app(arguments, prog_name=name)


def _parameter(name: str, option: _Option) -> inspect.Parameter:
    described = typer.Option(option.flag, help=option.help, metavar=option.metavar, hidden=option.help is None)
    annotation = Annotated[_KINDS.get(option.json_type, str | None), described]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _start(
    setup: dict[str, object],
    *,
    cell: o.Cell = "simulated",
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
    strict: o.Strict = False,
    rehearse: o.Rehearse = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: o.Driver = None,
    faults: o.Faults = None,
    listen: o.Listen = None,
    keys: o.Keys = None,
) -> None:
    from cellctl.catalogue.procedures import make_plan
    from cellctl.cli.attend import run_test
    from cellctl.config.simulation import parse_simulation

    simulation = parse_simulation(speed, seed, driver, faults)
    raise typer.Exit(run_test(make_plan(setup), cell, simulation, out, force, as_json, listen, keys, strict, rehearse))
