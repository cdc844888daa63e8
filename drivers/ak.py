"""The AK protocol: ASCII between STX and ETX, one reply for each request."""

import math
from typing import NamedTuple

from drivers.base import ProtocolError, RefusedError
from drivers.transport import Transport

STX, ETX = b"\x02", b"\x03"
MAX_REPLY_BYTES = 4096
REFUSALS = {
    "OF": "the device is in manual mode",
    "BS": "the device is busy",
    "NA": "no such channel",
    "SE": "the data is incomplete or malformed",
    "DF": "the data is not usable",
}


class Reply(NamedTuple):
    code: str
    status: int  # 0 without a device error. It is not the result of the request.
    data: list[str]


def parse_reply(frame: bytes) -> Reply:
    """`frame` is what lay between STX and ETX. Its first byte has no meaning."""
    try:
        code, status, *data = frame[1:].decode("ascii").split()
    except ValueError:
        raise ProtocolError(f"damaged AK reply {frame[:40]!r}") from None
    if len(code) != 4 or len(status) != 1 or not status.isdigit():
        raise ProtocolError(f"damaged AK reply {frame[:40]!r}")
    return Reply(code, int(status), data)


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

    def ask(self, request: str) -> Reply:
        self._transport.send(self._prefix + request.encode("ascii") + ETX)
        reply = self._await_reply(request[:4])
        if reply.code == "????":
            raise RefusedError(f"{request[:40]} refused: the device does not know the code")
        # A refusal can carry status 0, so only the data tells.
        if not REFUSALS.keys().isdisjoint(reply.data):
            reasons = " and ".join(REFUSALS[token] for token in reply.data if token in REFUSALS)
            raise RefusedError(f"{request[:40]} refused: {reasons}")
        return reply

    def _await_reply(self, code: str) -> Reply:
        pending = b""
        received = 0
        while received <= MAX_REPLY_BYTES:
            data = self._transport.receive()
            received += len(data)
            *frames, pending = (pending + data).split(ETX)
            for frame in frames:
                _, start, body = frame.rpartition(STX)
                if start and (reply := parse_reply(body)).code in (code, "????"):
                    return reply  # any other code answers an earlier request
        raise ProtocolError(f"no reply to {code} in {received} bytes")
