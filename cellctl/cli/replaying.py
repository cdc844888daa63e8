"""Attends a replay, through as many fresh starts as its viewers' jumps call for."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cellctl.cli.attend import attend, open_service, print_all
from cellctl.cli.summary import print_results
from cellctl.cli.terminal import on_stop_signal
from cellctl.cli.windows import open_windows
from cellctl.config.amendments import AMENDMENTS
from cellctl.runfile.run import Run
from cellctl.station.amending import amend
from cellctl.station.controls import ReplayControls
from cellctl.station.replay.compare import compare
from cellctl.station.replay.original import Original
from cellctl.station.replay.redrive import RedriveStation
from cellctl.station.replay.station import ReplayStation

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
    with ExitStack() as stack:
        stack.enter_context(on_stop_signal(lambda name: stopped.append(f"Stopped by {name}")))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory())) / out.name
        any_open: Callable[[], bool] | None = None
        while status is None or (controls.rewind and not stopped):
            controls.position_s, controls.rewind = 0.0, False
            with make() as station, open_service(station, listen, keys, takes_tests=False) as service:
                listen = str(service.address)
                if windows and not any_open:
                    any_open = stack.enter_context(open_windows(listen))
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
                results = station.finish()
                if status is None:
                    status = print_results(_compared(original, results, run.path), run.path, as_json)
                    sys.stdout.flush()
                while any_open and go_on() and not stopped:
                    time.sleep(0.1)
    return status


def _compared(original: Original, results: dict[str, Any], path: Path) -> dict[str, Any]:
    if not (
        redrive := bool(results["replay"].get("redrive"))
    ):  # weights and meter readings are the operator's answers too
        for amendment in original.amendments:
            results = amend(path, AMENDMENTS[amendment["data"]["kind"]].model_validate(amendment["data"]))
    with Run(path) as run:
        comparison = compare(original.results, results, original.events, run.events)
    return results | {"comparison": comparison | {"redrive": redrive}}
