"""The device's side of the AK protocol."""

from collections.abc import Callable

from simulators.devices.base import Device, Session
from simulators.plant.plant import Plant

# Takes the channel and the data that follow the code. Returns the reply's data, if any.
Handler = Callable[[list[str]], str | None]


def figure(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if value == value else "#9999"


class AkDevice(Device):
    def __init__(self, plant: Plant, seed: int, name: str) -> None:
        super().__init__(plant, seed)
        self.patient = False  # never busy, because a log sets the pace
        self._remote = False
        self._status = 0
        self._errors: tuple[int, ...] = ()
        self.handlers: dict[str, Handler] = {
            "AKEN": lambda _: f"cellctl simulator: {name}",
            "ASTF": lambda _: " ".join(map(str, self._errors)),
            "SREM": self._take_remote,
            "SMAN": self._leave_remote,
        }

    @property
    def remote(self) -> bool:
        return self._remote and self.fault != "local"

    def busy(self, code: str) -> bool:
        return False

    def session(self) -> Session:
        pending = b""

        def feed(data: bytes) -> bytes:
            nonlocal pending
            *frames, pending = (pending[-65536:] + data).split(b"\x03")
            replies = b""
            for frame in frames:
                reply = self._answer(frame.rpartition(b"\x02")[2][1:].decode("ascii", "replace"))
                replies += b"\x02 " + reply.encode("ascii", "replace") + b"\x03"
            return replies

        return feed

    def _answer(self, request: str) -> str:
        errors = (1,) if self.fault == "trip" else ()
        if errors != self._errors:
            self._errors, self._status = errors, self._status % 9 + 1 if errors else 0
        code, *words = request.split() or [""]
        handler = self.handlers.get(code)
        if handler is None:
            return f"???? {self._status}"
        data: str | None
        if self.fault == "refuse" or (self.busy(code) and not self.patient):
            data = "BS"
        elif code[0] != "A" and not self.remote and (code != "SREM" or self.fault == "local"):
            data = "K0 OF"
        else:
            try:
                data = handler(words)
            except (ValueError, IndexError, KeyError):
                data = "SE"
        return f"{code} {self._status} {data}" if data else f"{code} {self._status}"

    def _take_remote(self, _: list[str]) -> None:
        self._remote = True

    def _leave_remote(self, _: list[str]) -> None:
        self._remote = False
