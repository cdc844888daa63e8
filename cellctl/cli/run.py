"""cellctl run"""

from typing import Annotated

import typer

from cellctl.cli import options as o


def run(
    procedure: Annotated[str, typer.Argument(help="drive")],
    cell: o.Cell = "simulated",
    vehicle: o.Vehicle = "petrol",
    cycle: o.Cycle = None,
    rules: o.Rules = "gtr15",
    cycle_unit: o.CycleUnit = None,
    cycle_columns: o.CycleColumns = None,
    operator: Annotated[str, typer.Option(help="The operator's name, for the record.")] = "",
    driver_name: Annotated[str, typer.Option(help="The driver's name, for the record.")] = "",
    odometer: Annotated[float | None, typer.Option(metavar="KM", help="For the record.")] = None,
    practice: Annotated[bool, typer.Option("--practice", help="Show the driver the tolerance band.")] = False,
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: o.Driver = None,
    faults: o.Faults = None,
    listen: o.Listen = None,
    keys: o.Keys = None,
) -> None:
    """Run a test procedure on a cell."""
    from cellctl.cli.attend import run_test
    from cellctl.config.files import validate
    from cellctl.config.plan import Setup
    from cellctl.config.simulation import parse_simulation

    setup = {
        "procedure": procedure,
        "vehicle": vehicle,
        "cycle": cycle,
        "rules": rules,
        "cycle_unit": cycle_unit,
        "cycle_columns": o.pairs("--cycle-column", cycle_columns),
        "operator": operator,
        "driver": driver_name,
        "odometer_km": odometer,
        "practice": practice,
    }
    simulation = parse_simulation(speed, seed, driver, faults)
    raise typer.Exit(run_test(validate(Setup, setup, "Options"), cell, simulation, out, force, as_json, listen, keys))
