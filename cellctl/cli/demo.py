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
    from cellctl.config.plan import Setup
    from cellctl.config.simulation import Simulation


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
) -> None:
    """A test on the simulated cell: in both windows if there is a display, else at full speed."""
    from cellctl.cli.attend import run_test
    from cellctl.config.files import validate
    from cellctl.config.plan import Setup
    from cellctl.config.simulation import parse_simulation

    setup = validate(Setup, {"vehicle": vehicle, "cycle": cycle, "rules": rules}, "Options")
    offscreen = os.environ.get("QT_QPA_PLATFORM") == "offscreen"
    if as_json or speed == "max" or offscreen or not _can_show_windows():
        simulation = parse_simulation(speed or "max", seed, driver, None)
        raise typer.Exit(run_test(setup, "simulated", simulation, out, force, as_json))
    _demo_in_windows(setup, parse_simulation(speed, seed, driver, None), out, force)


def _can_show_windows() -> bool:
    try:
        require_display()
    except InputError as error:
        print(f"{error} The demo runs without its windows.", file=sys.stderr)
        return False
    return True


def _demo_in_windows(setup: "Setup", simulation: "Simulation", out: Path | None, force: bool) -> None:
    """The cell goes on taking tests until both windows are closed."""
    from cellctl.cli.attend import open_service
    from cellctl.cli.idle import idle
    from cellctl.config.cell import load_cell
    from cellctl.config.folders import new_run_path
    from cellctl.config.plan import make_plan
    from cellctl.runfile.output import check_output
    from cellctl.station.station import Station

    plan = make_plan(setup)
    path = out or new_run_path(setup.procedure, plan.car.name)
    check_output(path, force)
    with (
        Station(load_cell("simulated"), plan.car, simulation) as station,
        open_service(station, None, None, takes_tests=True) as service,
        open_windows(str(service.address)) as any_open,
    ):
        service.operations.archive.elsewhere.add(path)
        station.connect()
        station.begin(plan, path)
        print("In the driver's aid, K lets you drive with the arrow keys. Close both windows to end.", file=sys.stderr)
        idle(station, service, keep_going=any_open)
