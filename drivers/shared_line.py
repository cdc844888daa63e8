"""One serial line with several units on it. They take turns, which is the acquisition's job."""

from collections.abc import Callable
from typing import TypeVar

from drivers.base import LinkError, SilenceError
from drivers.transport import SerialTransport

R = TypeVar("R")


class SharedLine:
    """The port is open for as long as any unit has it open. One that fails does not close it for the others."""

    def __init__(self, port: SerialTransport) -> None:
        self.port = port
        self._users: set[object] = set()
        self._is_open = False

    def join(self, user: object) -> None:
        if not self._is_open:
            self.port.open()
            self._is_open = True
        self._users.add(user)

    def leave(self, user: object) -> None:
        self._users.discard(user)
        if not self._users:
            self._close()

    def guarded(self, action: Callable[[], R]) -> R:
        """If the port itself fails, as when its adapter is unplugged, the next unit to join opens it anew."""
        try:
            return action()
        except LinkError as error:
            if not isinstance(error, SilenceError):
                self._close()
            raise

    def _close(self) -> None:
        self._is_open = False
        self.port.close()


class UnitOnLine:
    """The transport of one unit."""

    def __init__(self, line: SharedLine, timeout_s: float) -> None:
        self._line, self._timeout_s = line, timeout_s

    def open(self) -> None:
        self._line.join(self)

    def close(self) -> None:
        self._line.leave(self)

    def send(self, data: bytes) -> None:
        self._line.port.timeout_s = self._timeout_s
        self._line.guarded(lambda: self._line.port.send(data))

    def receive(self) -> bytes:
        return self._line.guarded(self._line.port.receive)
