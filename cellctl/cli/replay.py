"""cellctl replay"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from cellctl.cli import options as o
from cellctl.cli.windows import require_display
from cellctl.errors import InputError


def replay(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    rules: o.OtherRules = None,
    redrive: Annotated[bool, Option("--redrive", help="Have a simulated vehicle drive the logged speed.")] = False,
    vehicle: Annotated[str | None, Option(metavar="NAME|FILE", help="For --redrive. Default: the run's.")] = None,
    windows: Annotated[bool, Option("--windows", help="Open both displays, and stay until they are closed.")] = False,
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: Annotated[
        str | None, Option(metavar="robot|skilled|sloppy", help="For --redrive.  [default: robot]")
    ] = None,
    listen: o.Listen = None,
    keys: o.Keys = None,
) -> None:
    """Play a run through simulated devices, the real drivers and the supervisor, and compare."""
    from functools import partial

    from cellctl.cli.replaying import Replayer, replay_to_file
    from cellctl.config.folders import new_run_path
    from cellctl.config.rules import load_rules
    from cellctl.config.simulation import parse_simulation
    from cellctl.replay.original import read_original
    from cellctl.replay.redrive import RedriveStation, redrive_plan
    from cellctl.replay.station import ReplayStation
    from cellctl.runfile.output import check_output
    from cellctl.station.controls import ReplayControls

    if not redrive and (vehicle or driver or seed is not None):
        raise InputError("--vehicle, --driver and --seed need --redrive. A plain replay serves the logged values.")
    if windows:
        require_display()
    simulation = parse_simulation(speed, seed, driver or "robot", None)
    original, other_rules = read_original(path), load_rules(rules) if rules else None
    out = out or new_run_path("replay", path.stem)
    check_output(out, force, [path, *(Path(name) for name in (vehicle, rules) if name)])
    controls = ReplayControls(path.name, original.end_s, simulation.speed, original.marks())
    make: Replayer = (
        partial(RedriveStation, original, redrive_plan(original, vehicle, other_rules), simulation, controls)
        if redrive
        else partial(ReplayStation, original, other_rules, controls)
    )
    raise typer.Exit(replay_to_file(make, original, controls, out, as_json, windows, listen, keys))
