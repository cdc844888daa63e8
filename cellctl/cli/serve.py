"""cellctl serve"""

import json

from cellctl.cli import options as o


def serve(
    cell: o.Cell = "simulated",
    listen: o.Listen = None,
    keys: o.Keys = None,
    as_json: o.Json = False,
    rehearse: o.Rehearse = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: o.Driver = None,
    faults: o.Faults = None,
) -> None:
    """Poll the devices and take one test after another from a console, until Ctrl-C."""
    from cellctl.catalogue.cell_file import load_cell
    from cellctl.cli.attend import open_service
    from cellctl.cli.idle import connect_what_answers, idle
    from cellctl.config.simulation import parse_simulation
    from cellctl.station.station import Station

    with (
        Station(load_cell(cell, rehearse), None, parse_simulation(speed, seed, driver, faults)) as station,
        open_service(station, listen, keys, takes_tests=True) as service,
    ):
        connect_what_answers(station)
        address = str(service.address)
        print(json.dumps({"address": address}) if as_json else f"Serving on {address}.", flush=True)
        idle(station, service, quiet=as_json)
