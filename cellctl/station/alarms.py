"""Alarms stay until a person has acknowledged them: past their cause, their run, and any console."""

import itertools
import threading
from typing import NamedTuple

from cellctl.runtime.log import LogEvent
from cellctl.station.active import ActiveRun
from cellctl.wording import abort_in_words

_MOST = 100


class Latched(NamedTuple):
    number: int
    run: str
    time_s: float
    key: str  # of the board's alarm, if it is one that can clear
    message: str
    times: int = 1


class AlarmLatch:
    """For any thread."""

    def __init__(self) -> None:
        self.unseen: list[Latched] = []  # replaced whole
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()

    def hear(self, run: ActiveRun, event: LogEvent) -> None:
        """An abort that was asked for is no news."""
        if event["kind"] == "aborted" and event["message"] != run.job.abort_requested:
            self.add(run.id, event | {"message": abort_in_words(event["message"])})
        elif event["kind"] in ("alarm", "lost"):
            self.add(run.id, event)

    def add(self, run: str, event: LogEvent) -> None:
        """One that keeps coming back is one line."""
        key = str(event["data"].get("key", ""))
        with self._lock:
            same = [each for each in self.unseen if key and (each.run, each.key) == (run, key)]
            times = 1 + sum(each.times for each in same)
            new = Latched(next(self._numbers), run, event["time_s"], key, event["message"], times)
            self.unseen = [*(each for each in self.unseen if each not in same), new][-_MOST:]

    def acknowledge(self, up_to: int) -> list[Latched]:
        """Returns those that it took away. One that came after the console last looked is not among them."""
        with self._lock:
            seen = [each for each in self.unseen if each.number <= up_to]
            self.unseen = self.unseen[len(seen) :]
        return seen
