"""A CAN bus through python-can."""

import contextlib
import logging
import socket
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

from drivers.base import LinkError
from drivers.transport import Now, reason

if TYPE_CHECKING:
    import can

# Its failures reach the operator as LinkError; its own log would say the same twice.
logging.getLogger("can").addHandler(logging.NullHandler())


Frame = tuple[int, bytes]  # the identifier and the data. Identifiers above 0x7FF are 29-bit


class CanTransport(Protocol):
    def open(self) -> None: ...

    def close(self) -> None: ...

    def send(self, frame: Frame) -> None: ...

    def receive(self, timeout_s: float) -> Frame | None: ...


class PythonCanTransport:
    """`options` go to `can.Bus`. `accept` lists (identifier, mask) pairs."""

    def __init__(self, options: Mapping[str, Any], accept: list[tuple[int, int]], now_s: Now) -> None:
        self._options = dict(options)
        self._filters = [{"can_id": i, "can_mask": mask, "extended": i > 0x7FF} for i, mask in accept]
        self._now_s = now_s
        self._bus: can.BusABC | None = None

    def open(self) -> None:
        import can  # a third of a second, which a run without a real bus need not pay

        options = self._options
        try:
            if options["interface"] == "socketcand":  # its client would retry for 10 s
                socket.create_connection((options["host"], options["port"]), timeout=1.0).close()
            self._bus = can.Bus(ignore_config=True, **{"can_filters": self._filters, **options})
        except Exception as error:  # each vendor's back end raises its own types
            name = f"{options['interface']} channel {options['channel']}"
            raise LinkError(f"cannot open {name} ({reason(error)})") from error

    def close(self) -> None:
        if self._bus:
            with contextlib.suppress(Exception):
                self._bus.shutdown()
            self._bus = None

    def send(self, frame: Frame) -> None:
        import can

        can_id, data = frame
        message = can.Message(arbitration_id=can_id, data=data, is_extended_id=can_id > 0x7FF)
        bus = self._opened()
        try:
            bus.send(message, timeout=0.025)  # N_As
        except Exception as error:
            raise LinkError(f"cannot send on the bus ({reason(error)})") from error

    def receive(self, timeout_s: float) -> Frame | None:
        bus = self._opened()
        deadline_s = self._now_s() + timeout_s
        try:
            while message := bus.recv(max(deadline_s - self._now_s(), 0.0)):
                if not (message.is_error_frame or message.is_remote_frame):
                    return message.arbitration_id, bytes(message.data)
                if self._now_s() > deadline_s:
                    break
        except Exception as error:
            raise LinkError(f"cannot read the bus ({reason(error)})") from error
        return None

    def _opened(self) -> "can.BusABC":
        if self._bus is None:
            raise LinkError("not connected")
        return self._bus
