"""An ELM327 or OBDLink adapter as the way to a vehicle's CAN bus. It does the ISO-TP flow control itself."""

from collections import deque
from dataclasses import dataclass

from drivers.base import RefusedError
from drivers.can_transport import Frame, Received
from drivers.elm327_console import Console
from drivers.elm327_lines import frames_of
from drivers.transport import Transport

_PROTOCOLS = {500_000: ("6", "7"), 250_000: ("8", "9")}  # with 11 and 29 bits
_USUAL_WAIT = {"AT": "1", "ST": "32"}
_LONGEST_WAIT = {"AT": "0", "ST": "FF"}  # a second
_PENDING_TRIES = 5  # together P2*
_PENDING_WAITS = 3  # of the transport's timeout, while the adapter itself waits out P2*
_MOST_LINES = 15  # one digit
_MOST_FAILED_COUNTS = 3


@dataclass
class _Count:
    """The lines of a whole reply. Given that number, the adapter does not wait 200 ms for more."""

    lines: int
    uses: int = 0

    def take(self) -> str:
        """Ever more seldom it is left out, since it would hide an ECU that has woken late."""
        self.uses += 1
        return "" if self.uses >= 8 and self.uses.bit_count() == 1 else f"{self.lines:X}"


class Elm327:
    def __init__(self, transport: Transport, bitrate: int = 500_000) -> None:
        if bitrate not in _PROTOCOLS:
            raise ValueError(f"OBD runs at 250000 or 500000 bit/s, not at {bitrate}")
        self._console = Console(transport)
        self._protocols = _PROTOCOLS[bitrate]
        self._frames: deque[Frame] = deque()
        self._counts: dict[tuple[int, bytes], _Count] = {}
        self._latest: tuple[tuple[int, bytes], _Count, bool] | None = None  # and whether it went with a count
        self._failed_counts: int | None = 0  # None once one has worked

    def open(self) -> None:
        self._counts, self._failed_counts = {}, 0
        self._frames.clear()
        self._console.open()

    def close(self) -> None:
        self._console.close()

    def request(self, can_id: int, payload: bytes, reply_id: int | None = None, routine: bool = False) -> None:
        """Returns at the prompt, and `receive` then gives the frames.

        `reply_id` is for a request to one ECU. A `routine` request is repeated often, and its reply keeps its length.
        """
        if not 1 <= len(payload) <= 7:
            raise ValueError("a request holds 1 to 7 bytes")
        self._frames.clear()
        self._latest = None
        self._console.arrange(self._addresses(can_id, reply_id) | _USUAL_WAIT)
        self._frames.extend(self._ask_briefly(can_id, payload) if routine else self._ask_patiently(can_id, payload))

    def receive(self, timeout_s: float) -> Received | None:
        """The adapter has done the waiting, and tells no times."""
        return (*self._frames.popleft(), 0.0) if self._frames else None

    def learn(self, whole: bool) -> None:
        """Whether the latest request brought all that it should. Only then is its number of lines used again."""
        if self._latest is None:
            return
        key, count, counted = self._latest
        if whole and 1 <= count.lines <= _MOST_LINES:
            self._counts[key] = count
        if counted and self._failed_counts is not None:
            self._failed_counts = None if whole else self._failed_counts + 1

    def _addresses(self, can_id: int, reply_id: int | None) -> dict[str, str]:
        if can_id > 0x7FF:
            header = f"{can_id:08X}"
            settings = {"TP": self._protocols[1], "CP": header[:2], "SH": header[2:]}
        else:
            header = f"{can_id:03X}"
            settings = {"TP": self._protocols[0], "SH": header}
        if reply_id is None:
            return settings | {"CRA": "", "FCSM": "0"}
        return settings | {"CRA": f"{reply_id:0{len(header)}X}", "FCSH": header, "FCSD": "300000", "FCSM": "1"}

    def _ask_briefly(self, can_id: int, payload: bytes) -> list[Frame]:
        command, count = payload.hex().upper(), self._counts.pop((can_id, payload), None)
        digit = count.take() if count and self._failed_counts != _MOST_FAILED_COUNTS else ""
        lines = self._console.ask(command + digit)
        if digit and lines == ["?"]:  # an old one, or a clone
            self._failed_counts, digit = _MOST_FAILED_COUNTS, ""
            lines = self._console.ask(command)
        frames = frames_of(lines, can_id > 0x7FF)
        self._latest = (can_id, payload), _Count(len(frames), count.uses if count else 0), bool(digit)
        return frames

    def _ask_patiently(self, can_id: int, payload: bytes) -> list[Frame]:
        """Before v2.1 it gives up on an ECU that asks for time, and can listen again only by asking again."""
        command = payload.hex().upper()
        frames = frames_of(self._console.ask(command, _PENDING_WAITS), can_id > 0x7FF)
        for _ in range(_PENDING_TRIES):
            if bytes((3, 0x7F, payload[0], 0x78)) not in {ecu: data[:4] for ecu, data in frames}.values():
                break
            try:
                self._console.arrange(_LONGEST_WAIT)
            except RefusedError:
                break
            frames = frames_of(self._console.ask(command, _PENDING_WAITS), can_id > 0x7FF)
        return frames
