"""One device's acquisition: its polls and its link, with its commands between the polls."""

import contextlib
import logging
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from cellctl.runtime.commands import CommandQueue
from cellctl.runtime.log import RunLog
from drivers.agenda import Agenda
from drivers.base import DeviceError, Driver, LinkError, RefusedError, Values

D = TypeVar("D", bound=Driver)
_BACK_OFF_S = (0.0, 0.1, 0.2, 0.5, 1.0, 2.0)
_LOST_AFTER_S = 1.0
_RESTING_S = 0.29
_log = logging.getLogger(__name__)


class Sample(NamedTuple):
    time_s: float  # by the clock: half way between request and reply, unless the device says when
    values: Values


def failure_text(error: Exception) -> str:
    return str(error) if isinstance(error, DeviceError) else f"driver error: {error!r}"


class Acquirer(Generic[D]):
    """`connect`, `step` and `close` belong to the device's thread. The rest is for any thread."""

    def __init__(
        self, name: str, driver: D, rate_hz: float, now_s: Callable[[], float], agenda: Agenda | None = None
    ) -> None:
        self.name = name
        self.driver = driver
        self.period_s = 1 / rate_hz
        self.stale_s = max(0.5, 3 * self.period_s)
        self.identity = ""
        self.latest = Sample(-math.inf, {})
        self.recent: deque[Sample] = deque(maxlen=max(round(5 * rate_hz), 10))
        self.error: str | None = None  # of the link, until the next good sample
        self.trouble: str | None = None  # as the device itself reports it
        self.failures = 0
        self.resting = False  # while a run does not use it, it is polled only enough to stay fresh
        self.stops_out_of_step = False  # stops are tried even where connecting fails, since the link may be open
        self.log: RunLog | None = None
        self.line: AbstractContextManager[object] | None = (
            None  # held for each turn, where it shares its wire with others
        )
        self._now_s = now_s
        self._queue = CommandQueue(agenda or Agenda(now_s), now_s)
        self.submit, self.cancel_commands = self._queue.submit, self._queue.cancel
        self._connected = self._is_to_start_afresh = False
        self._failures_in_a_row = 0
        self._retry_s = 0.0
        self._lost_after_s = max(_LOST_AFTER_S, self.stale_s)
        self.good_s = -math.inf  # of the last sample that had all its vital values
        self._pulse: object = None
        self._pulse_s = 0.0  # since when it is so

    def value(self, name: str) -> float:
        """The latest value; NaN if it is missing or stale."""
        time_s, values = self.latest
        return values.get(name, math.nan) if self._now_s() - time_s <= self.stale_s else math.nan

    def fresh(self) -> Values:
        """All of the latest values; none if they are stale."""
        time_s, values = self.latest
        return values if self._now_s() - time_s <= self.stale_s else {}

    def problem(self, clock_s: float) -> str | None:
        """Why the device counts as lost, if it does. This also notices a thread that hangs or has died."""
        if clock_s - self.good_s <= self._lost_after_s:
            return self.trouble
        time_s, values = self.latest
        if self.error or clock_s - time_s > self.stale_s:
            return self.error or "no samples"
        if why := self.driver.why_invalid:
            return why
        return f"its values are invalid ({', '.join(name for name in self.driver.VITAL if math.isnan(values[name]))})"

    def is_lost(self) -> bool:
        return self.problem(self._now_s()) is not None

    def since(self, clock_s: float) -> list[Sample]:
        """The samples of the last five seconds that are newer than `clock_s`."""
        recent = list(self.recent)  # in one step, which no other thread interrupts
        return recent[bisect_right(recent, clock_s, key=itemgetter(0)) :]

    def connect(self) -> None:
        """Open the link and take a first sample. Raises DeviceError."""
        with self.line or contextlib.nullcontext():
            self._connect()

    def start_afresh(self) -> None:
        """For a device that has been exchanged for another."""
        self._is_to_start_afresh = True

    def close(self) -> None:
        self._connected = False
        self._queue.lose_link(self.error or "the link was closed")
        try:
            with self.line or contextlib.nullcontext():
                self.driver.close()
        except Exception:  # a bug in a driver must not end the thread
            _log.debug("%s", self.name, exc_info=True)

    def step(self) -> None:
        if self._is_to_start_afresh:
            self._is_to_start_afresh = False
            self.close()
            self.driver.forget_device()
        if self.resting and not self._queue.commands and self._now_s() - self.latest.time_s < _RESTING_S:
            return
        if self.line is None:
            self._step()
        elif self._connected or self._now_s() >= self._retry_s:
            with self.line:
                self._step()

    def _connect(self) -> None:
        try:
            self.identity = str(self.driver.connect() or "")
        except Exception:
            if self.stops_out_of_step:
                self._queue.send_stops()
            raise
        self._connected = True
        self._poll()

    def _step(self) -> None:
        try:
            if self._connected:
                self._poll()
                if self._queue.commands or self._queue.waiting:
                    self._queue.work()
            elif self._now_s() >= self._retry_s:
                self._connect()
        except DeviceError as error:
            kind = next((each for each in (LinkError, RefusedError) if isinstance(error, each)), type(error))
            self._fail(str(error), kind.__name__)
        except Exception as error:  # a bug in a driver must not end the thread
            _log.debug("%s", self.name, exc_info=True)
            self._fail(failure_text(error), "LinkError")

    def _poll(self) -> None:
        if self._queue.stops or self._queue.is_stopping:
            self._queue.send_stops()
        driver, asked_s = self.driver, self._now_s()
        values = driver.poll()
        time_s = (asked_s + self._now_s()) / 2 if driver.sampled_s is None else driver.sampled_s
        if time_s <= self.latest.time_s:
            return
        if limit_s := driver.frozen_after_s:
            pulse = driver.pulse(values)
            if pulse is None or pulse != self._pulse or driver.at_work:
                self._pulse, self._pulse_s = pulse, time_s
            elif time_s - self._pulse_s > limit_s:
                raise DeviceError("its values are frozen")
        for name in driver.VITAL:
            if math.isnan(values[name]) and not driver.at_work:
                break
        else:
            self.good_s = time_s
        self.latest = sample = tuple.__new__(Sample, (time_s, values))  # in a third of the time of Sample()
        self.trouble = driver.trouble()
        self.recent.append(sample)
        self.error, self._failures_in_a_row = None, 0
        if log := self.log:
            log.sample(self.name, time_s, values)

    def _fail(self, error: str, kind: str) -> None:
        """After any failure the link starts afresh, so that a late reply cannot pass for the next one."""
        if error != self.error and self._failures_in_a_row < len(_BACK_OFF_S) and (log := self.log):
            log.event("device", f"{self.name}: {error}", {"device": self.name, "error": kind}, log.now_s())
        self.error = error
        self.failures += 1
        self.close()
        self._retry_s = self._now_s() + _BACK_OFF_S[min(self._failures_in_a_row, len(_BACK_OFF_S) - 1)]
        if self._queue.is_stopping:  # its next step is due
            self._retry_s = self._now_s()
        self._failures_in_a_row += 1


Acquirers = Mapping[str, Acquirer[Any]]
