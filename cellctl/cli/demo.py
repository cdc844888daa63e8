"""cellctl demo"""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from cellctl.cli import options as o
from cellctl.cli.windows import open_windows, require_display
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.config.simulation import Simulation
    from cellctl.sdk.plan import Plan


def demo(
    vehicle: o.Vehicle = "petrol",
    cycle: o.Cycle = None,
    rules: o.Rules = "gtr15",
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: o.Driver = None,
    listen: o.Listen = None,
    keys: o.Keys = None,
) -> None:
    """A test on the simulated cell: in both windows if there is a display, else at full speed."""
    from cellctl.catalogue.procedures import make_plan
    from cellctl.cli.attend import run_test
    from cellctl.config.simulation import parse_simulation

    plan = make_plan({"vehicle": vehicle, "cycle": cycle, "rules": rules})
    offscreen = os.environ.get("QT_QPA_PLATFORM") == "offscreen"
    if as_json or speed == "max" or offscreen or not _can_show_windows():
        simulation = parse_simulation(speed or "max", seed, driver, None)
        raise typer.Exit(run_test(plan, "simulated", simulation, out, force, as_json, listen, keys))
    _demo_in_windows(plan, parse_simulation(speed, seed, driver, None), out, force, listen, keys)


def _can_show_windows() -> bool:
    try:
        require_display()
    except InputError as error:
        print(f"{error} The demo runs without its windows.", file=sys.stderr)
        return False
    return True


def _demo_in_windows(
    plan: "Plan", simulation: "Simulation", out: Path | None, force: bool, listen: str | None, keys: Path | None
) -> None:
    """The cell goes on taking tests until both windows are closed."""
    from cellctl.catalogue.cell_file import load_cell
    from cellctl.cli.attend import open_service
    from cellctl.cli.idle import idle
    from cellctl.runfile.output import check_output
    from cellctl.station.station import Station

    path = out or plan.new_path()
    check_output(path, force)
    with (
        Station(load_cell("simulated"), plan, simulation) as station,
        open_service(station, listen, keys, takes_tests=True) as service,
        open_windows(str(service.address), keys) as any_open,
    ):
        station.archive.elsewhere.add(path)
        station.connect()
        station.begin(plan, path)
        print("In the driver's aid, K lets you drive with the arrow keys. Close both windows to end.", file=sys.stderr)
        idle(station, service, keep_going=any_open)
