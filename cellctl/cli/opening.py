"""cellctl open"""

import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o
from cellctl.cli.windows import open_windows, require_display
from cellctl.errors import InputError

_BOTH = (("console",), ("aid", "--as-before"))
_WATCHED_S = 5.0
_ANSWER_S = 1.0


def open_cell(
    cell: o.Cell = "simulated",
    launcher: Annotated[bool, typer.Option("--launcher", help="Only put an icon for this on the desktop.")] = False,
    listen: o.Listen = None,
    keys: o.Keys = None,
    rehearse: o.Rehearse = False,
    speed: o.Speed = None,
    seed: o.Seed = None,
    driver: o.Driver = None,
    faults: o.Faults = None,
) -> None:
    """Start the cell and both windows. The cell ends with them, unless it has a test or an unseen alarm."""
    from cellctl.catalogue.cell_file import load_cell
    from cellctl.cli.attend import open_service
    from cellctl.cli.idle import connect_what_answers, idle
    from cellctl.cli.launcher import write_launchers
    from cellctl.config.simulation import parse_simulation
    from cellctl.service.security import DEFAULT_ADDRESS
    from cellctl.station.station import Station

    simulation, address = parse_simulation(speed, seed, driver, faults), listen or DEFAULT_ADDRESS
    if launcher:
        options = {"--cell": _from_anywhere(cell), "--listen": listen, "--keys": keys and keys.absolute()}
        options |= {"--speed": speed, "--seed": None if seed is None else str(seed), "--driver": driver}
        words = [str(word) for pair in options.items() if pair[1] for word in pair]
        words += [word for fault in faults or () for word in ("--fault", fault)] + (["--rehearse"] if rehearse else [])
        title = f"{load_cell(cell).file.name} ({Path(cell).stem}{', rehearsal' if rehearse else ''})"
        print(*(f"Launcher: {each}" for each in write_launchers(title, words)), sep="\n")
        return
    require_display()
    with ExitStack() as stack:
        try:
            config = load_cell(cell, rehearse)
            if _runs_already(address, keys, config.file_path, bool(config.file.simulator)):
                _only_windows(address, keys, _BOTH)
                return
            station = stack.enter_context(Station(config, None, simulation))
            service = stack.enter_context(open_service(station, listen, keys, takes_tests=True))
        except InputError as error:  # started from an icon, there is no terminal to read it in
            stack.close()
            print(error, file=sys.stderr)
            _only_windows(address, None, [("console", "--notice", f"The cell could not be started: {error}")])
            raise typer.Exit(2) from None
        any_open = stack.enter_context(open_windows(str(service.address), keys, _BOTH))
        connect_what_answers(station)

        def is_needed() -> bool:
            return bool(any_open() or station.run or station.alarms.unseen or service.is_watched(_WATCHED_S))

        idle(station, service, is_needed)


def _from_anywhere(cell: str) -> str:
    from cellctl.config.files import named_files

    return cell if cell in named_files("cells") else str(Path(cell).absolute())


def _runs_already(address: str, keys: Path | None, cell_file: str, is_simulated: bool) -> bool:
    """As when its windows were closed during a test. Another cell, or a replay, is not the one that was asked for."""
    from cellctl.service.client import Client, ServiceError

    if address.endswith(":0"):
        return False
    try:
        with Client(address.replace("0.0.0.0", "127.0.0.1"), keys, _ANSWER_S) as client:
            state = client.watch("aid")
    except ServiceError:
        return False
    return state.get("cell_file") == cell_file and state["simulated"] == is_simulated and "replay" not in state


def _only_windows(address: str, keys: Path | None, commands: Sequence[Sequence[str]]) -> None:
    with open_windows(address, keys, commands) as any_open:
        while any_open():
            time.sleep(0.2)
