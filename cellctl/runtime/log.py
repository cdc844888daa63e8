"""What one run has recorded, in run time."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from drivers.base import Values

Event = dict[str, Any]


class Sink(Protocol):
    """Both calls return at once, from any thread."""

    def sample(self, device: str, time_s: float, values: Values) -> None: ...

    def event(self, event: Event) -> None: ...


class RunLog:
    def __init__(self, sink: Sink, clock_s: Callable[[], float]) -> None:
        self._sink = sink
        self._clock_s = clock_s
        self.zero_s = clock_s()
        self.events: list[Event] = []
        self.on_event: list[Callable[[Event], None]] = []

    def now_s(self) -> float:
        return self._clock_s() - self.zero_s

    def sample(self, device: str, clock_s: float, values: Values) -> None:
        if clock_s >= self.zero_s:
            self._sink.sample(device, clock_s - self.zero_s, values)

    def event(self, kind: str, message: str, data: Mapping[str, Any] | None = None) -> None:
        event = {"time_s": round(self.now_s(), 9), "kind": kind, "message": message, "data": dict(data or {})}
        self.events.append(event)
        self._sink.event(event)
        for listener in self.on_event:
            listener(event)
