"""cellctl roadload"""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


class Method(StrEnum):
    TRACK = "track"
    DEFAULT = "default"
    MATRIX = "matrix"
    TABLE = "table"


def roadload(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG...]", help="Coastdowns in both directions, or their gate times."),
    ] = None,
    vehicle: o.Vehicle = "petrol",
    rules: o.Rules = "gtr15",
    cycle: o.Cycle = None,
    method: Annotated[Method, typer.Option(help="default is GTR 15 §5.2, matrix §5.1, table R83's.")] = Method.TRACK,
    temperature: Annotated[float | None, typer.Option(metavar="°C", help="In place of the logs' own.")] = None,
    pressure: Annotated[float | None, typer.Option(metavar="KPA", help="In place of the logs' own.")] = None,
    wind: Annotated[
        float | None, typer.Option(metavar="M/S", help="Along the track, in place of the logs' own.")
    ] = None,
    mass: Annotated[float | None, typer.Option(metavar="KG", help="Mean on the track. Default: the test mass.")] = None,
    family: Annotated[bool, typer.Option("--family", help="For a matrix family's representative: f1 is 0.")] = False,
    representative: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="For --method matrix.")] = None,
    speed_unit: o.SpeedUnit = None,
    columns: o.Columns = None,
    sheets: Annotated[
        list[str] | None, typer.Option("--sheet", metavar="NAME", help="Of a workbook. Repeat it for several.")
    ] = None,
    mapping: o.Mapping = None,
    as_json: o.Json = False,
) -> None:
    """f0, f1 and f2 from track coastdowns, or by calculation."""
    from cellctl.chassis import road_load
    from cellctl.chassis.options import Setup
    from cellctl.chassis.plan import chassis_plan
    from cellctl.cli.sections import print_road_load
    from cellctl.config.files import validate
    from cellctl.config.mapping import load_mapping
    from cellctl.config.track_logs import KEYS
    from cellctl.errors import InputError
    from cellctl.plain import plain
    from cellctl.tables.table import Advice, Choice

    plan = chassis_plan(validate(Setup, {"vehicle": vehicle, "rules": rules, "cycle": cycle}, "Options"))
    if bool(logs) != (method is Method.TRACK):
        raise InputError("Give track logs, or --method default, matrix or table without logs.")
    if logs:
        saved = {key: column for key, column in load_mapping(mapping).chosen().items() if key in KEYS}
        advice = Advice(sheet="Name each that holds runs with a --sheet NAME of its own")
        choice = Choice(saved | o.pairs("--column", columns), None, speed_unit, advice)
        track = road_load.Track(logs, (temperature, pressure, wind), mass, family, choice, sheets or ())
        found: road_load.FoundLoad = road_load.from_track(plan, track)
    else:
        found = road_load.calculated(plan.car, method.value, representative)
    if as_json:
        print(json.dumps(plain(found), indent=2))
    else:
        print_road_load(found)
