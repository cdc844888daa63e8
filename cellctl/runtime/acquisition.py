"""One device's acquisition: its polls, its queue of commands and its link."""

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from cellctl.runtime.log import RunLog
from drivers.base import DeviceError, Driver, RefusedError, Values

D = TypeVar("D", bound=Driver)
_BACK_OFF_S = (0.0, 0.1, 0.2, 0.5, 1.0, 2.0)
_LOST_AFTER_S = 1.0
_log = logging.getLogger(__name__)


class Sample(NamedTuple):
    time_s: float  # by the clock, half way between request and reply
    values: Values


@dataclass
class Command:
    """Sent once at most, and not at all after it has expired."""

    action: Callable[[], Any]
    expires_s: float
    done: bool = False
    result: Any = None
    error: str | None = None


class Acquirer(Generic[D]):
    """`connect`, `step` and `close` belong to the device's thread. The rest is for any thread."""

    def __init__(self, name: str, driver: D, rate_hz: float, now_s: Callable[[], float]) -> None:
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
        self.log: RunLog | None = None
        self._now_s = now_s
        self._commands: deque[Command] = deque()
        self._connected = False
        self._failures_in_a_row = 0
        self._retry_s = 0.0
        self._lost_after_s = max(_LOST_AFTER_S, self.stale_s)
        self._good_s = -math.inf
        self._pulse: tuple[object, float] = (None, 0.0)  # and since when it is so

    def value(self, name: str) -> float:
        """The latest value; NaN if it is missing or stale."""
        time_s, values = self.latest
        return values.get(name, math.nan) if self._now_s() - time_s <= self.stale_s else math.nan

    def problem(self, clock_s: float) -> str | None:
        """Why the device counts as lost, if it does. This also notices a thread that hangs or has died."""
        if clock_s - self._good_s <= self._lost_after_s:
            return self.trouble
        return self.error or ("no samples" if clock_s - self.latest.time_s > self.stale_s else "its values are invalid")

    def since(self, clock_s: float) -> list[Sample]:
        """The samples of the last five seconds that are newer than `clock_s`."""
        return [sample for sample in self.recent.copy() if sample.time_s > clock_s]

    def submit(self, action: Callable[[], Any], lifetime_s: float) -> Command:
        command = Command(action, self._now_s() + lifetime_s)
        self._commands.append(command)
        return command

    def cancel_commands(self) -> None:
        for command in self._commands.copy():
            command.expires_s = -math.inf

    def connect(self) -> None:
        """Open the link and take a first sample. Raises DeviceError."""
        self.identity = self.driver.connect()
        self._connected = True
        self._poll()

    def close(self) -> None:
        self._connected = False
        self.driver.close()

    def step(self) -> None:
        try:
            if self._connected:
                self._poll()
                while self._commands:
                    self._execute(self._commands.popleft())
            elif self._now_s() >= self._retry_s:
                self.connect()
        except DeviceError as error:
            self._fail(str(error), type(error).__name__)
        except Exception as error:  # a bug in a driver must not end the thread
            _log.debug("%s", self.name, exc_info=True)
            self._fail(f"driver error: {error!r}", "LinkError")

    def _poll(self) -> None:
        asked_s = self._now_s()
        values = self.driver.poll()
        sample = Sample((asked_s + self._now_s()) / 2, values)
        if sample.time_s <= self.latest.time_s:
            return
        if limit_s := self.driver.frozen_after_s:
            self._require_pulse(sample, limit_s)
        if not math.isnan(sum([values[name] for name in self.driver.VITAL])):
            self._good_s = sample.time_s
        self.latest, self.trouble = sample, self.driver.trouble()
        self.recent.append(sample)
        self.error, self._failures_in_a_row = None, 0
        if log := self.log:
            log.sample(self.name, sample.time_s, values)

    def _require_pulse(self, sample: Sample, limit_s: float) -> None:
        pulse, (last, since_s) = self.driver.pulse(sample.values), self._pulse
        if pulse is None or pulse != last:
            self._pulse = (pulse, sample.time_s)
        elif sample.time_s - since_s > limit_s:
            raise DeviceError("its values are frozen")

    def _execute(self, command: Command) -> None:
        try:
            if self._now_s() > command.expires_s:
                command.error = "it expired before it could be sent"
            else:
                command.result = command.action()
        except RefusedError as error:
            command.error = str(error)
        except Exception as error:
            command.error = str(error)
            raise
        finally:
            command.done = True

    def _fail(self, error: str, kind: str) -> None:
        """After any failure the link starts afresh, so that a late reply cannot pass for the next one."""
        if error != self.error and self._failures_in_a_row < len(_BACK_OFF_S) and (log := self.log):
            log.event("device", f"{self.name}: {error}", {"device": self.name, "error": kind})
        self.error = error
        self.failures += 1
        self.close()
        self._retry_s = self._now_s() + _BACK_OFF_S[min(self._failures_in_a_row, len(_BACK_OFF_S) - 1)]
        self._failures_in_a_row += 1
