"""What one run has recorded, in run time."""

import json
from collections.abc import Callable, Mapping
from typing import Protocol, TypedDict

from drivers.base import Values


class LogEvent(TypedDict):
    time_s: float
    kind: str
    message: str
    data: dict[str, object]


class Sink(Protocol):
    """Both calls return at once, from any thread."""

    def sample(self, device: str, time_s: float, values: Values) -> None: ...

    def event(self, event: LogEvent) -> None: ...


class RunLog:
    def __init__(self, sink: Sink, clock_s: Callable[[], float]) -> None:
        self._sink = sink
        self._clock_s = clock_s
        self.zero_s = clock_s()
        self.tick_s = 0.0  # of the supervisor's present tick. A procedure knows no other time, so it can be replayed
        self.events: list[LogEvent] = []
        # While steps are watched for a forgotten `yield from`. With anything in either, no command is sent.
        self.slips: list[str] | None = None  # steps that were made and dropped
        self.unasked: list[str] = []  # questions for safety that were made, and not yet put
        self.on_event: list[Callable[[LogEvent], None]] = []

    def now_s(self) -> float:
        return self._clock_s() - self.zero_s

    def sample(self, device: str, clock_s: float, values: Values) -> None:
        if clock_s >= self.zero_s:
            self._sink.sample(device, clock_s - self.zero_s, values)

    def event(
        self, kind: str, message: str, data: Mapping[str, object] | None = None, at_s: float | None = None
    ) -> None:
        """By default at the present tick."""
        event: LogEvent = {
            "time_s": round(self.tick_s if at_s is None else at_s, 9),
            "kind": kind,
            "message": str(message),
            "data": dict(data or {}),
        }
        json.dumps(event, default=str)  # fails here, and not in the recorder's thread
        self.events.append(event)
        self._sink.event(event)
        for listener in self.on_event:
            listener(event)
