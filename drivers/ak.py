"""The AK protocol: ASCII between STX and ETX, one reply for each request."""

import math

from drivers.base import BusyError, ProtocolError, RefusedError
from drivers.transport import Transport
from drivers.unanswered import Unanswered

STX, ETX = b"\x02", b"\x03"
MAX_REPLY_BYTES = 4096
REFUSALS = {
    "OF": "the device is in manual mode",
    "BS": "the device is busy",
    "NA": "no such channel",
    "SE": "the data is incomplete or malformed",
    "DF": "the data is not usable",
}
_REFUSAL_TOKENS = frozenset(REFUSALS)


# The code, the status and the data. The status is 0 without a device error; it is not the result of the request.
Reply = tuple[str, int, list[str]]


def parse_reply(frame: bytes) -> Reply:
    """`frame` is what lay between STX and ETX. Its first byte has no meaning."""
    try:
        code, status, *data = frame[1:].decode("ascii").split()
    except ValueError:
        raise ProtocolError(f"damaged AK reply {frame[:40]!r}") from None
    if len(code) != 4 or len(status) != 1 or not status.isdigit():
        raise ProtocolError(f"damaged AK reply {frame[:40]!r}")
    return code, int(status), data


def number(token: str) -> float:
    """A leading `#` marks a value as not valid."""
    if token[0] == "#":
        return math.nan
    try:
        value = float(token)
    except ValueError:
        raise ProtocolError(f"{token[:20]!r} is not a number") from None
    return value if math.isfinite(value) else math.nan


class AkClient:
    def __init__(self, transport: Transport, second_byte: str = " ") -> None:
        self._transport = transport
        self._prefix = STX + second_byte.encode("ascii")
        self._unanswered = Unanswered()

    def get_in_step(self, request: str) -> Reply:
        """Repeats a harmless request until no other can still be answered, and returns its reply."""
        while True:
            reply = self._exchange(request, certain=False)
            if not self._unanswered.other_than(request[:4]):
                return reply

    def ask(self, request: str) -> Reply:
        code, _, data = reply = self._exchange(request, certain=True)
        if code == "????":
            raise RefusedError(f"{request[:40]} refused: the device does not know the code")
        # A refusal can carry status 0, so only the data tells.
        if not _REFUSAL_TOKENS.isdisjoint(data):
            reasons = " and ".join(REFUSALS[token] for token in data if token in REFUSALS)
            refusal = BusyError if _REFUSAL_TOKENS.intersection(data) == {"BS"} else RefusedError
            raise refusal(f"{request[:40]} refused: {reasons}")
        return reply

    def _exchange(self, request: str, certain: bool) -> Reply:
        self._unanswered.sent(code := request[:4])
        self._transport.send(sent := self._prefix + request.encode("ascii") + ETX)
        pending = self._transport.receive()
        received = len(pending)
        while received <= MAX_REPLY_BYTES:
            frame, end, rest = pending.partition(ETX)
            if not end:
                pending += (data := self._transport.receive())
                received += len(data)
                continue
            pending = rest
            _, start, body = frame.rpartition(STX)
            if start and body != sent[1:-1]:  # an RS-485 adapter may echo the request
                reply = parse_reply(body)
                unknown = reply[0] == "????"
                latest = self._unanswered.received(None if unknown else reply[0])
                if unknown or (reply[0] == code and (latest or not certain)):
                    return reply
        raise ProtocolError(f"no reply to {code} in {received} bytes")
