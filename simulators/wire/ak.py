"""The device's side of the AK protocol."""

from collections.abc import Callable

from simulators.devices.base import Arguments, Device, Session
from simulators.plant.plant import Plant

# Takes the channel and the data that follow the code. Returns the reply's data, if any.
Handler = Callable[[list[str]], str | None]


def figure(value: float, digits: int = 6) -> str:
    return marked(f"{value:.{digits}g}")


def marked(figures: str) -> str:
    """With each value that is not valid marked so."""
    return figures.replace("nan", "#9999")


class AkDevice(Device):
    def __init__(self, plant: Plant, seed: int, name: str) -> None:
        super().__init__(plant, seed)
        self.patient = False  # never busy, because a log sets the pace
        self.standing_errors: tuple[int, ...] = ()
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

    def act(self, command: str, arguments: Arguments) -> None:
        self._remote |= command == "remote"

    def busy(self, code: str) -> bool:
        return False

    def session(self) -> Session:
        pending = b""

        def feed(data: bytes) -> bytes:
            nonlocal pending
            pending, replies = pending[-65536:] + data if pending else data, b""
            while pending and (end := pending.find(b"\x03")) >= 0:
                request = pending[pending.rfind(b"\x02", 0, end) + 2 : end].decode("ascii", "replace")
                replies += f"\x02 {self._answer(request)}\x03".encode("ascii", "replace")
                pending = pending[end + 1 :]
            return replies

        return feed

    def _answer(self, request: str) -> str:
        errors = (1, *self.standing_errors) if self.fault == "trip" else self.standing_errors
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
