"""cellctl demo"""

import typer

from cellctl.cli import options as o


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
    """Drive a WLTC on the simulated cell."""
    from cellctl.cli.attend import run_test
    from cellctl.config.files import validate
    from cellctl.config.plan import Setup
    from cellctl.config.simulation import parse_simulation

    setup = validate(Setup, {"vehicle": vehicle, "cycle": cycle, "rules": rules}, "Options")
    simulation = parse_simulation(speed or "max", seed, driver, None)
    raise typer.Exit(run_test(setup, "simulated", simulation, out, force, as_json))
