"""Transports for virtual time: the same bytes as on a wire, with no waiting."""

from collections import deque
from collections.abc import Callable

from drivers.base import LinkError
from drivers.can_transport import Frame, Received
from drivers.transport import no_reply
from simulators.devices.ecus import FRAME
from simulators.wire.port import Pieces, Port


class _Link:
    """Like a serial line, it still delivers a late reply after it was closed and opened again."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._exchange: Callable[[bytes], Pieces | None] | None = None
        self._arriving: deque[tuple[float, bytes]] = deque()

    def open(self) -> None:
        if self._port.unplugged:
            raise LinkError("cannot connect (connection refused)")
        self._exchange = self._port.connect()

    def close(self) -> None:
        self._exchange = None

    def _write(self, data: bytes) -> None:
        pieces = self._exchange(data) if self._exchange else None
        if pieces is None:
            raise LinkError("the device closed the connection")
        self._arriving.extend(pieces)


class MemoryTransport(_Link):
    def __init__(self, port: Port, timeout_s: float) -> None:
        super().__init__(port)
        self._timeout_s = timeout_s

    send = _Link._write

    def receive(self) -> bytes:
        """The device's clock stands at the time of the request."""
        if (arriving := self._arriving) and arriving[0][0] <= self._port.device.now_s + self._timeout_s:
            return arriving.popleft()[1]
        raise no_reply(self._timeout_s)


class MemoryCanTransport(_Link):
    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._frames: deque[Received] = deque()

    def send(self, frame: Frame) -> None:
        self._write(FRAME.pack(*frame))

    def receive(self, timeout_s: float) -> Received | None:
        frames, arriving = self._frames, self._arriving
        if not frames and arriving and arriving[0][0] <= self._port.now_s() + timeout_s:
            time_s, data = arriving.popleft()
            frames.extend([(can_id, payload, time_s) for can_id, payload in FRAME.iter_unpack(data)])
        return frames.popleft() if frames else None
