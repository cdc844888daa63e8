"""cellctl simulate"""

import json
import threading
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def simulate(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The cell file to write.")] = Path("simulated-cell.toml"),
    cell: o.Cell = "simulated",
    vehicle: o.Vehicle = "petrol",
    seed: o.Seed = None,
    driver: o.Driver = None,
    faults: o.Faults = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Serve the simulated devices on loopback until Ctrl-C, and write a cell file that points at them."""
    import tomli_w

    from cellctl.catalogue.cell_file import load_cell
    from cellctl.cli.terminal import on_stop_signal
    from cellctl.config.simulation import parse_simulation
    from cellctl.config.vehicle import load_vehicle
    from cellctl.runfile.output import check_output, written_whole
    from cellctl.runtime.clock import RealClock
    from cellctl.simulation.wiring import Simulator

    options = parse_simulation(None, seed, driver, faults)
    config = load_cell(cell)
    config = config if config.file.simulator == "built-in" else load_cell(cell, rehearsal=True)
    simulator = Simulator(config, load_vehicle(vehicle), options, RealClock().now_s)
    simulator.prepare_by_hand(vehicle)
    check_output(out, force, [Path(cell), Path(vehicle)])
    stopped = threading.Event()
    with on_stop_signal(lambda _: stopped.set()):
        simulator.serve()
        simulator.start_faults(0.0)
        with written_whole(out) as draft:
            draft.write_text(tomli_w.dumps(simulator.served_file()), "utf-8")
        hint = f"Serving. In another terminal: cellctl run drive --cell {out} --vehicle {vehicle}"
        print(json.dumps({"cell_file": str(out)}) if as_json else hint, flush=True)
        while not stopped.wait(0.2):
            pass
        simulator.close()
