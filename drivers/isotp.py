"""The receiving half of ISO 15765-2, which is all that OBD needs: every request fits one frame.

can-isotp keeps its own timers on the wall clock, so it cannot run in virtual time. The tests hold
this module against it.
"""

from drivers.base import ProtocolError

CLEAR_TO_SEND = bytes.fromhex("3000000000000000")
SINGLE_FRAME, FIRST_FRAME, CONSECUTIVE_FRAME, FLOW_CONTROL = range(4)


def single_frame(payload: bytes) -> bytes:
    return (bytes((len(payload),)) + payload).ljust(8, b"\0")


class Reassembler:
    """Joins the frames of several senders, which may interleave."""

    def __init__(self) -> None:
        self.partial: dict[int, tuple[int, int, bytes]] = {}  # length, next index, bytes so far

    def feed(self, can_id: int, data: bytes) -> bytes | None:
        """The message that this frame completes, if any. Padding is never looked at."""
        if not data:
            raise ProtocolError(f"empty CAN frame from {can_id:X}")
        kind, low = data[0] >> 4, data[0] & 0x0F
        if kind == SINGLE_FRAME and 0 < low < len(data):
            self.partial.pop(can_id, None)
            return data[1 : 1 + low]
        if kind == FIRST_FRAME and len(data) == 8 and (length := low << 8 | data[1]) > 7:
            self.partial[can_id] = (length, 1, data[2:])
            return None
        if kind == CONSECUTIVE_FRAME:
            return self._continue(can_id, low, data[1:])
        if kind == FLOW_CONTROL:
            return None  # another tester's flow control
        raise ProtocolError(f"damaged ISO-TP frame {data.hex()} from {can_id:X}")

    def _continue(self, can_id: int, index: int, data: bytes) -> bytes | None:
        if can_id not in self.partial:
            return None  # the rest of a message whose start we did not ask for
        length, expected, message = self.partial.pop(can_id)
        message += data
        if index != expected or (len(data) < 7 and len(message) < length):
            raise ProtocolError(f"ISO-TP frame {expected} from {can_id:X} is missing")
        if len(message) >= length:
            return message[:length]
        self.partial[can_id] = (length, (expected + 1) % 16, message)
        return None
