"""cellctl run"""

from typing import Annotated

import typer

from cellctl.cli import options as o


def run(
    procedure: Annotated[str, typer.Argument(help="drive, coastdown, dyno-check, type1 or range")],
    cell: o.Cell = "simulated",
    vehicle: o.Vehicle = "petrol",
    cycle: o.Cycle = None,
    rules: o.Rules = "gtr15",
    variant: o.Variant = "full",
    downscale: o.Downscale = None,
    cap: o.Cap = None,
    gears: o.Gears = None,
    cycle_unit: o.CycleUnit = None,
    cycle_columns: o.CycleColumns = None,
    operator: Annotated[str, typer.Option(help="The operator's name, for the record.")] = "",
    driver_name: Annotated[str, typer.Option(help="The driver's name, for the record.")] = "",
    odometer: Annotated[float | None, typer.Option(metavar="KM", help="For the record.")] = None,
    driving_mode: Annotated[str, typer.Option(help="The vehicle's selectable mode, for the record.")] = "",
    tyre_pressure: Annotated[float | None, typer.Option(metavar="KPA", help="For the record.")] = None,
    practice: Annotated[bool, typer.Option("--practice", help="Show the driver the tolerance band.")] = False,
    table_load: Annotated[bool, typer.Option("--table-load", help="R83: set the load from Table 3.")] = False,
    method: Annotated[str, typer.Option(metavar="fixed|iterative", help="coastdown: the method.")] = "fixed",
    accelerate_by: Annotated[
        str | None, typer.Option(metavar="dyno|driver", help="coastdown: who takes the car up to speed.")
    ] = None,
    max_runs: Annotated[int, typer.Option(help="coastdown: the most runs that iteration may take.")] = 10,
    warm: Annotated[bool, typer.Option("--warm", help="coastdown: warm up on the fastest phase alone.")] = False,
    soak_hours: Annotated[float | None, typer.Option(help="type1, range: if no earlier run tells it.")] = None,
    oil_temperature: Annotated[
        float | None, typer.Option(metavar="°C", help="type1, range: in place of OBD's.")
    ] = None,
    coolant_temperature: Annotated[float | None, typer.Option(metavar="°C", help="The same for the coolant.")] = None,
    cvs_flow: Annotated[float | None, typer.Option(metavar="M3/MIN", help="type1, range: the least CVS flow.")] = None,
    range_method: Annotated[
        str | None, typer.Option(metavar="consecutive|shortened", help="range: in place of Table A8/3's choice.")
    ] = None,
    constant_speed: Annotated[float | None, typer.Option(metavar="KMH", help="range: above the least allowed.")] = None,
    constant_km: Annotated[float | None, typer.Option(metavar="KM", help="range: the length of CSS_M.")] = None,
    sustaining: Annotated[str | None, typer.Option(metavar="TYPE1.h5", help="range: a plug-in's type1 run.")] = None,
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
    strict: o.Strict = False,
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
        "variant": variant,
        "downscale": downscale,
        "cap_kmh": cap,
        "gears": gears,
        "cycle_unit": cycle_unit,
        "cycle_columns": o.pairs("--cycle-column", cycle_columns),
        "operator": operator,
        "driver": driver_name,
        "odometer_km": odometer,
        "driving_mode": driving_mode,
        "tyre_pressure_kpa": tyre_pressure,
        "practice": practice,
        "table_load": table_load,
        "method": method,
        "accelerate_by": accelerate_by,
        "max_runs": max_runs,
        "warm": warm,
        "soak_h": soak_hours,
        "oil_temperature_c": oil_temperature,
        "coolant_temperature_c": coolant_temperature,
        "cvs_flow_m3_min": cvs_flow,
        "range_method": range_method,
        "constant_speed_kmh": constant_speed,
        "constant_km": constant_km,
        "sustaining": sustaining,
    }
    simulation = parse_simulation(speed, seed, driver, faults)
    raise typer.Exit(
        run_test(validate(Setup, setup, "Options"), cell, simulation, out, force, as_json, listen, keys, strict)
    )
