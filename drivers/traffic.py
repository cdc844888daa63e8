"""Transports that pass everything on, and report it."""

from collections.abc import Callable

from drivers.can_transport import CanTransport, Frame, Received
from drivers.transport import Transport

Listener = Callable[[str, bytes, int | None], None]  # > or <, the bytes, and a CAN frame's identifier


class WatchedTransport:
    def __init__(self, transport: Transport, listener: Listener) -> None:
        self._transport, self._listener = transport, listener

    def open(self) -> None:
        self._transport.open()

    def close(self) -> None:
        self._transport.close()

    def send(self, data: bytes) -> None:
        self._listener(">", data, None)
        self._transport.send(data)

    def receive(self) -> bytes:
        self._listener("<", data := self._transport.receive(), None)
        return data


class WatchedCanTransport:
    def __init__(self, transport: CanTransport, listener: Listener) -> None:
        self._transport, self._listener = transport, listener

    def open(self) -> None:
        self._transport.open()

    def close(self) -> None:
        self._transport.close()

    def send(self, frame: Frame) -> None:
        self._listener(">", frame[1], frame[0])
        self._transport.send(frame)

    def receive(self, timeout_s: float) -> Received | None:
        if frame := self._transport.receive(timeout_s):
            self._listener("<", frame[1], frame[0])
        return frame
