"""One OBD request to every ECU, and their replies (ISO 15765-4)."""

from collections.abc import Collection

from drivers.base import ProtocolError
from drivers.can_transport import CanTransport, Frame
from drivers.isotp import CLEAR_TO_SEND, Reassembler, is_first_frame, single_frame

REPLY_FILTERS = [(0x7E8, 0x7F8), (0x18DAF100, 0x1FFFFF00)]
_CONSECUTIVE_FRAME_S = 0.15  # N_Cr
_RESPONSE_PENDING_S = 5.0  # P2*
_MAX_FRAMES = 512


def is_reply(can_id: int) -> bool:
    return 0x7E8 <= can_id <= 0x7EF or can_id >> 8 == 0x18DAF1


def request_id(reply_id: int) -> int:
    return reply_id - 8 if reply_id <= 0x7FF else 0x18DA00F1 | (reply_id & 0xFF) << 8


class ObdBus:
    def __init__(self, transport: CanTransport, timeout_s: float) -> None:
        self._transport = transport
        self._timeout_s = timeout_s
        self.extended = False

    def ask(self, request: bytes, expected: Collection[int] | None = None) -> dict[int, bytes]:
        """Positive replies by reply identifier. Returns early once all `expected` ECUs have spoken."""
        self._discard_waiting_frames()
        self._transport.send(Frame(0x18DB33F1 if self.extended else 0x7DF, single_frame(request)))
        reassembler = Reassembler()
        replies: dict[int, bytes] = {}
        awaited = set(expected or ())
        pending: set[int] = set()
        for _ in range(_MAX_FRAMES):
            timeout_s = _RESPONSE_PENDING_S if pending else _CONSECUTIVE_FRAME_S if reassembler.busy else 0.0
            frame = self._transport.receive(max(timeout_s, self._timeout_s))
            if frame is None:
                return replies
            ecu, data = frame
            if not is_reply(ecu):
                continue
            message = reassembler.feed(ecu, data)
            if message is None:
                if is_first_frame(data):  # to that ECU's own identifier, never to all
                    self._transport.send(Frame(request_id(ecu), CLEAR_TO_SEND))
                continue
            if message[0] == request[0] + 0x40:
                replies[ecu] = message
            elif message == bytes((0x7F, request[0], 0x78)):
                pending.add(ecu)
                continue
            elif message[:2] != bytes((0x7F, request[0])):
                continue
            pending.discard(ecu)
            awaited.discard(ecu)
            if expected and not awaited and not reassembler.busy:
                return replies
        raise ProtocolError(f"no end to the replies after {_MAX_FRAMES} frames")

    def _discard_waiting_frames(self) -> None:
        for _ in range(_MAX_FRAMES):
            if self._transport.receive(0.0) is None:
                return
