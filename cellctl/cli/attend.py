"""Attends one run from the terminal: progress, prompts and Ctrl-C."""

import contextlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.text import Text

from cellctl.catalogue.cell_file import load_cell
from cellctl.cli.summary import print_results
from cellctl.cli.terminal import confirm_on_enter, on_stop_signal
from cellctl.config.simulation import Simulation
from cellctl.errors import InputError
from cellctl.runfile.output import check_output
from cellctl.sdk.plan import Plan
from cellctl.service.security import DEFAULT_ADDRESS
from cellctl.service.server import Service
from cellctl.station.active import ActiveRun
from cellctl.station.recording import recover_all
from cellctl.station.station import Station

_SHOWN_EVENTS = {"alarm": "yellow", "aborted": "bold red", "prompt": "bold", "excursion": "yellow"}


def run_test(
    plan: Plan,
    cell: str,
    simulation: Simulation,
    out: Path | None,
    force: bool,
    as_json: bool,
    listen: str | None = None,
    keys: Path | None = None,
    strict: bool = False,
    rehearse: bool = False,
) -> int:
    """Returns the exit status."""
    config = load_cell(cell, rehearse)
    print_all(recover_all())
    path = out or plan.new_path()
    check_output(path, force, [Path(name) for name in (cell, *plan.sources())])
    with (
        contextlib.redirect_stdout(sys.stderr),  # what a lab's code prints is no part of the results
        Station(config, plan, simulation) as station,
        open_service(station, listen, keys, takes_tests=False),
    ):
        station.connect()
        with on_stop_signal(lambda name: station.abort(f"Stopped by {name}")):
            run = station.begin(plan, path)
            station.start()
            print_all(station.notices)
            attend(run)
            verdict = station.finish()
            print_all(station.notices)
    return print_results(verdict, run.path, as_json, strict)


def open_service(station: Station, listen: str | None, keys: Path | None, takes_tests: bool) -> Service:
    """Simulated cells may run side by side, so they make way if the usual port is taken."""
    try:
        return Service(station, listen or DEFAULT_ADDRESS, keys, takes_tests)
    except InputError:
        if listen or not station.simulated:
            raise
    service = Service(station, "127.0.0.1:0", keys, takes_tests)
    station.notices.append(f"{DEFAULT_ADDRESS} is taken. Displays can attach with --connect {service.address}")
    return service


def print_all(notices: list[str]) -> None:
    while notices:
        print(notices.pop(0), file=sys.stderr)


def attend(run: ActiveRun, go_on: Callable[[], bool] = lambda: True) -> None:
    threading.Thread(target=confirm_on_enter, args=(run,), daemon=True).start()
    with contextlib.suppress(Exception, SystemExit):  # nothing that befalls the terminal may end the process mid-test
        _show_progress(run, go_on)
    while not run.job.done.wait(0.1) and go_on():
        pass


def _show_progress(run: ActiveRun, go_on: Callable[[], bool]) -> None:
    console = Console(stderr=True, highlight=False)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[left]}"))
    shown, said, told_to_stop = 0, "", False
    with Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=1.0, left="")
        done = False
        while not done:
            done = run.job.done.wait(0.25) or not go_on()
            events = run.cell.log.events[shown:]
            shown += len(events)
            for event in (event for event in events if event["kind"] in _SHOWN_EVENTS):
                hint = " [Enter]" if event["kind"] == "prompt" else ""
                style = "bold white on red" if event["data"].get("key") == "stop" else _SHOWN_EVENTS[event["kind"]]
                console.print(Text(f"{event['time_s']:7.1f} s  {event['message']}{hint}", style), soft_wrap=True)
            if run.cell.board.cue.instruction == "abort" and not told_to_stop:
                told_to_stop = True
                console.print(Text(f"{run.cell.now_s():7.1f} s  Bring the rollers to rest", _SHOWN_EVENTS["aborted"]))
            title, left = _status(run)
            bar.update(task, description=title, completed=run.cell.board.progress or 0.0, left=left, refresh=True)
            if not console.is_terminal and title != said:
                console.print(Text(f"{run.cell.now_s():7.1f} s  {title}  {left}".rstrip()))
                said = title


def _status(run: ActiveRun) -> tuple[str, str]:
    board = run.cell.board
    title = board.step_name
    instruction, cycle, start_s = board.cue
    if cycle is None or instruction == "wait":
        return title, ""
    if not cycle.ends:
        return f"{title}: {cycle.name}", ""
    time_s = max(run.cell.now_s() - start_s, 0.0)
    minutes, seconds = divmod(max(round(cycle.duration_s - time_s), 0), 60)
    return f"{title}: {cycle.name}, {cycle.phase_at(time_s).name}", f"{minutes}:{seconds:02} left"
