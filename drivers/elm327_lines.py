"""What an ELM327 prints with its headers on: a CAN frame a line, among words of its own."""

import re

from drivers.base import ProtocolError
from drivers.can_transport import Frame
from drivers.isotp import SINGLE_FRAME

# With the ignition off nobody acknowledges a request, and that is a CAN error.
_NO_FRAME = ("SEARCHING...", "NO DATA", "UNABLE TO CONNECT", "CAN ERROR", "BUS BUSY")
_BANNER = re.compile(r"(ELM|OBD|STN).*\d")
_RESET = re.compile(r"LV ?RESET|ERR94")


def split_lines(reply: bytes) -> list[str]:
    text = reply.replace(b"\0", b"").decode("ascii", "replace")
    return [line for line in map(str.strip, re.split(r"[\r\n]", text)) if line]


def has_banner(lines: list[str]) -> bool:
    return any(_BANNER.search(line) for line in lines)


def needs_reset(lines: list[str]) -> bool:
    """It has lost its settings, or its replies are not those to our commands."""
    return has_banner(lines) or any(_RESET.search(line) or line in ("STOPPED", "OK") for line in lines)


def frames_of(lines: list[str], extended: bool) -> list[Frame]:
    """One damaged line spoils the reply, since nothing shows whose frames it has swallowed."""
    return [_frame(line, 8 if extended else 3) for line in lines if line not in _NO_FRAME]


def _frame(line: str, id_digits: int) -> Frame:
    digits = line.replace(" ", "")
    if re.fullmatch(r"([0-9A-F]{2}){2,8}", digits[id_digits:]) and re.fullmatch(r"[0-9A-F]+", digits[:id_digits]):
        data = bytes.fromhex(digits[id_digits:])
        if _is_whole(data):
            return int(digits[:id_digits], 16), data
    raise ProtocolError(f"the adapter printed {line[:60]!r}, which is no whole CAN frame")


def _is_whole(data: bytes) -> bool:
    if data[0] >> 4 != SINGLE_FRAME:
        return len(data) == 8
    # Padding is one byte over and over. Anything else there is the next line, run into a cut one.
    return len(data) == 1 + data[0] or (len(data) == 8 and len(set(data[1 + data[0] :])) == 1)
