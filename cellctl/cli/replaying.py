"""Attends a replay, through as many fresh starts as its viewers' jumps call for."""

import contextlib
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellctl.archive.amending import amend
from cellctl.archive.verdict import Verdict
from cellctl.cli.attend import attend, open_service, print_all
from cellctl.cli.summary import print_results
from cellctl.cli.terminal import on_stop_signal
from cellctl.cli.windows import open_windows
from cellctl.config.files import validate
from cellctl.plain import plain
from cellctl.replay.compare import compare, comparison_sheet
from cellctl.replay.original import Original
from cellctl.replay.redrive import RedriveStation
from cellctl.replay.station import ReplayStation
from cellctl.runfile.run import Run
from cellctl.station.controls import ReplayControls

Replayer = Callable[[], ReplayStation | RedriveStation]


def replay_to_file(
    make: Replayer,
    original: Original,
    controls: ReplayControls,
    out: Path,
    as_json: bool,
    windows: bool,
    listen: str | None,
    keys: Path | None,
) -> int:
    """Returns the exit status. The first pass that reaches its end is the one that is saved."""
    status: int | None = None
    stopped: list[str] = []
    stdout = sys.stdout
    with ExitStack() as stack:
        stack.enter_context(on_stop_signal(lambda name: stopped.append(f"Stopped by {name}")))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory())) / out.name
        any_open: Callable[[], bool] | None = None
        while status is None or (controls.rewind and not stopped):
            controls.position_s, controls.rewind = 0.0, False
            with (
                contextlib.redirect_stdout(sys.stderr),  # what a lab's code prints is no part of the results
                make() as station,
                open_service(station, listen, keys, takes_tests=False) as service,
            ):
                listen = str(service.address)
                if windows and not any_open:
                    any_open = stack.enter_context(open_windows(listen, keys))
                run = station.play(out if status is None else scratch)
                station.start()
                print_all(station.notices)

                def go_on(station: ReplayStation | RedriveStation = station, open_: Any = any_open) -> bool:
                    if open_ and not open_():
                        stopped.append("The windows were closed")
                    if stopped:
                        station.abort(stopped[0])
                    return not controls.rewind

                attend(run, go_on)
                if not run.job.done.is_set():
                    station.clock.stop()
                    run.recording.discard()
                    continue
                verdict = station.finish()
                if status is None:
                    compared = _compared(original, verdict, run.path)
                    with contextlib.redirect_stdout(stdout):
                        status = print_results(compared, run.path, as_json)
                    stdout.flush()
                while any_open and go_on() and not stopped:
                    time.sleep(0.1)
    return status


def _compared(original: Original, verdict: Verdict, path: Path) -> Verdict:
    if not (verdict.summary.replay or {}).get("redrive"):  # weights and meter readings are the operator's answers too
        models = {each.name(): each for each in original.procedure.amendments}
        for amendment in original.amendments:
            kind = amendment["data"]["kind"]
            if kind in models:
                verdict = amend(path, validate(models[kind], amendment["data"], original.path))
    with Run(path) as run:
        comparison = compare(original, verdict, run.events)
    view = verdict.view.model_copy(update={"sheets": [*verdict.view.sheets, comparison_sheet(comparison)]})
    return replace(verdict, sections={**verdict.sections, "comparison": plain(comparison)}, view=view)
