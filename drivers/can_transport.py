"""A CAN bus through python-can."""

import contextlib
import logging
import math
import socket
import threading
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

from drivers.base import LinkError
from drivers.transport import Now, reason

if TYPE_CHECKING:
    import can

# Its failures reach the operator as LinkError; its own log would say the same twice.
logging.getLogger("can").addHandler(logging.NullHandler())

Frame = tuple[int, bytes]  # the identifier and the data. Identifiers above 0x7FF are 29-bit
Received = tuple[int, bytes, float]  # the same, and when it was on the bus, by our clock

MOST_WAITING = 4096  # frames. Beyond that the oldest go
_READ_S = 0.05
_MOST_BEHIND_S = 5.0
_CLOCK_DRIFT = 0.001


class SendError(LinkError):
    """The adapter is open, but its frame did not get out. That takes another node to acknowledge it."""


class CanTransport(Protocol):
    def open(self) -> None: ...

    def close(self) -> None: ...

    def send(self, frame: Frame) -> None: ...

    def receive(self, timeout_s: float) -> Received | None: ...


class AdapterClock:
    """Puts an adapter's timestamps on our clock. Its zero is unknown, so the promptest frame is taken as new."""

    def __init__(self) -> None:
        self._offset_s = self._stamp_s = math.inf

    def ours_s(self, stamp_s: float, now_s: float) -> float:
        step_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
        if step_s < 0 or not stamp_s:  # its clock was set back, or it has none
            self._offset_s = now_s - stamp_s
        else:
            self._offset_s = min(self._offset_s + _CLOCK_DRIFT * step_s, now_s - stamp_s)
        return stamp_s + self._offset_s


class _Reader:
    """Keeps the adapter's queue empty. Polling cannot: `recv(0)` may give None while frames are waiting."""

    def __init__(self, bus: "can.BusABC", accept: list[tuple[int, int]], now_s: Now) -> None:
        self._bus, self._accept, self._now_s = bus, accept, now_s
        self._frames: deque[Received] = deque(maxlen=MOST_WAITING)
        self._news = threading.Condition()
        self._error: str | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._read, name="CAN reader", daemon=True)
        self._thread.start()

    def take(self, timeout_s: float) -> Received | None:
        with self._news:
            self._news.wait_for(lambda: self._frames or self._error, timeout_s)
            if self._error:
                raise LinkError(self._error)
            return self._frames.popleft() if self._frames else None

    def stop(self) -> None:
        self._stopping = True
        self._thread.join(1.0)

    def _read(self) -> None:
        try:
            self._keep_reading()
        except Exception as error:  # each vendor's back end raises its own types
            with self._news:
                self._error = f"cannot read the bus ({reason(error)})"
                self._news.notify()

    def _keep_reading(self) -> None:
        clock = AdapterClock()
        while not self._stopping:
            if (message := self._bus.recv(_READ_S)) is None:
                continue
            now_s = self._now_s()
            if now_s - (time_s := clock.ours_s(message.timestamp, now_s)) > _MOST_BEHIND_S:
                raise LinkError(f"its frames arrive {now_s - time_s:.0f} s late")
            if self._is_wanted(message):
                with self._news:
                    self._frames.append((message.arbitration_id, bytes(message.data), time_s))
                    self._news.notify()

    def _is_wanted(self, message: "can.Message") -> bool:
        can_id = message.arbitration_id
        if message.is_error_frame or message.is_remote_frame or message.is_extended_id != (can_id > 0x7FF):
            return False
        return any(can_id & mask == wanted and (wanted > 0x7FF) == (can_id > 0x7FF) for wanted, mask in self._accept)


class PythonCanTransport:
    """`options` go to `can.Bus`. `accept` lists (identifier, mask) pairs."""

    def __init__(self, options: Mapping[str, Any], accept: list[tuple[int, int]], now_s: Now) -> None:
        self._options, self._accept, self._now_s = dict(options), accept, now_s
        self._open: tuple[can.BusABC, _Reader] | None = None

    def open(self) -> None:
        import can  # a third of a second, which a run without a real bus need not pay

        options = dict(self._options)
        name = f"{options['interface']} channel {options['channel']}"
        if "state" in options:
            states = {"active": can.BusState.ACTIVE, "passive": can.BusState.PASSIVE}
            if (state := states.get(str(options["state"]).lower())) is None:
                raise LinkError(f'options.state must be "active" or "passive", not {options["state"]!r}')
            options["state"] = state
        # Where the adapter or the kernel can filter, that spares the reader.
        filters = [{"can_id": i, "can_mask": mask, "extended": i > 0x7FF} for i, mask in self._accept]
        self.close()
        try:
            if options["interface"] == "socketcand":  # its client would retry for 10 s
                socket.create_connection((options["host"], options["port"]), timeout=1.0).close()
            bus = can.Bus(ignore_config=True, **{"can_filters": filters, **options})
        except Exception as error:  # each vendor's back end raises its own types
            raise LinkError(f"cannot open {name} ({reason(error)})") from error
        self._open = bus, _Reader(bus, self._accept, self._now_s)
        if options.get("state") is can.BusState.PASSIVE and bus.state is not can.BusState.PASSIVE:
            self.close()  # most back ends pass over an option that they do not know
            raise LinkError(f"{name} cannot be made to listen only by options.state. Use its own option for that")

    def close(self) -> None:
        if self._open:
            (bus, reader), self._open = self._open, None
            reader.stop()
            with contextlib.suppress(Exception):
                bus.shutdown()

    def send(self, frame: Frame) -> None:
        import can

        can_id, data = frame
        message = can.Message(arbitration_id=can_id, data=data, is_extended_id=can_id > 0x7FF)
        bus, _ = self._opened()
        try:
            bus.send(message, timeout=0.025)  # N_As
        except Exception as error:
            raise SendError(f"cannot send on the bus ({reason(error)})") from error

    def receive(self, timeout_s: float) -> Received | None:
        return self._opened()[1].take(timeout_s)

    def _opened(self) -> "tuple[can.BusABC, _Reader]":
        if self._open is None:
            raise LinkError("not connected")
        return self._open
