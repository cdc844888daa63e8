"""The main thread of a cell process that takes one test after another."""

import contextlib
import sys
import time
from collections.abc import Callable

from cellctl.catalogue.procedures import all_trouble
from cellctl.cli.attend import print_all
from cellctl.cli.summary import print_results
from cellctl.cli.terminal import on_stop_signal
from cellctl.service.server import Service
from cellctl.station.recording import recover_all
from cellctl.station.station import Station


def connect_what_answers(station: Station) -> None:
    """Between tests a device may well be off, such as the car's OBD. It is tried again and again."""
    station.notices += all_trouble()
    station.notices += [f"{name}: {error}." for name, error in station.try_to_connect().items()]


def idle(
    station: Station, service: Service, keep_going: Callable[[], bool] = lambda: True, quiet: bool = False
) -> None:
    """Until a signal. A test that is running then is aborted, made safe and saved first."""
    reasons: list[str] = []
    said: str | None = None
    for text in (recovered := recover_all()):
        station.alarms.add("", {"time_s": 0.0, "kind": "alarm", "message": text, "data": {}})
    print_all(recovered)
    with on_stop_signal(lambda name: reasons.append(f"Stopped by {name}")):
        station.start()
        while True:
            time.sleep(0.05)
            print_all(station.notices)
            if not keep_going():
                reasons.append("The windows were closed")
            if reasons:
                service.operations.takes_tests = False
                station.abort(reasons[0])
            run = station.run
            if (alarm := run.cell.board.alarms.get("stop") if run else None) and alarm != said:
                with contextlib.suppress(OSError):  # there may be no console to show it
                    print(alarm, file=sys.stderr)
            said = alarm
            if run and run.job.done.is_set():
                try:
                    verdict = station.finish()
                    if not quiet:
                        print_results(verdict, run.path, as_json=False)
                except Exception as error:  # the journal is kept, and the cell stays up
                    print(f"{run.path}: {error}", file=sys.stderr)
            elif reasons and not run:
                return
