"""One OBD request to every ECU, and their replies (ISO 15765-4)."""

from collections import defaultdict
from collections.abc import Collection

from drivers.base import ProtocolError
from drivers.can_transport import MOST_WAITING, CanTransport
from drivers.isotp import CLEAR_TO_SEND, FIRST_FRAME, Reassembler, single_frame
from drivers.unanswered import Unanswered

REPLY_FILTERS = [(0x7E8, 0x7F8), (0x18DAF100, 0x1FFFFF00)]
_CONSECUTIVE_FRAME_S = 0.15  # N_Cr
_RESPONSE_PENDING_S = 5.0  # P2*
_MAX_FRAMES = 512
_MOST_UNANSWERED = 100  # each has waited 50 ms or more, which together is P2*


def is_reply(can_id: int) -> bool:
    return 0x7E8 <= can_id <= 0x7EF or can_id >> 8 == 0x18DAF1


def request_id(reply_id: int) -> int:
    return reply_id - 8 if reply_id <= 0x7FF else 0x18DA00F1 | (reply_id & 0xFF) << 8


def _kind(service: int, first: bytes) -> tuple[int, bool]:
    """What a request and its reply have in common: the service, and whether it is the first bitmap."""
    return service, service == 0x01 and first == b"\0"


class ObdBus:
    def __init__(self, transport: CanTransport, timeout_s: float) -> None:
        self._transport = transport
        self._timeout_s = timeout_s
        self._unanswered: dict[int, Unanswered] = defaultdict(Unanswered)
        self.extended = False
        self.heard: set[int] = set()  # ECUs that spoke when nobody waited for them

    def get_in_step(self, ecus: Collection[int]) -> None:
        """After a missed reply, so that it cannot pass for the next if it comes after all."""
        for unanswered in self._unanswered.values():
            unanswered.forget_all_but(_MOST_UNANSWERED)
        while behind := [ecu for ecu in ecus if self._unanswered[ecu].other_than(_kind(0x01, b"\0"))]:
            if not self.ask(b"\x01\x00", behind).keys() >= set(behind):
                return

    def ask(self, request: bytes, expected: Collection[int] | None = None) -> dict[int, bytes]:
        """Positive replies by reply identifier. Returns early once all `expected` ECUs have spoken."""
        transport, reassembler, kind = self._transport, Reassembler(), _kind(request[0], request[1:2])
        self._discard_waiting_frames()
        transport.send((0x18DB33F1 if self.extended else 0x7DF, single_frame(request)))
        replies: dict[int, bytes] = {}
        awaited = set(expected or ())
        pending: set[int] = set()
        for ecu in expected or self._unanswered:
            self._unanswered[ecu].sent(kind)
        for _ in range(_MAX_FRAMES):
            timeout_s = _RESPONSE_PENDING_S if pending else _CONSECUTIVE_FRAME_S if reassembler.partial else 0.0
            frame = transport.receive(timeout_s if timeout_s > self._timeout_s else self._timeout_s)
            if frame is None:
                return replies
            ecu, data, _ = frame
            if not self._is_addressed(ecu):
                continue
            message = reassembler.feed(ecu, data)
            if message is None:
                if data[0] >> 4 == FIRST_FRAME:  # to that ECU's own identifier, never to all
                    transport.send((request_id(ecu), CLEAR_TO_SEND))
                continue
            if 0x40 < message[0] < 0x7F:
                seen = _kind(message[0] - 0x40, message[1:2])
                latest = self._unanswered[ecu].received(seen)
                if seen != kind or not (latest or kind[1] or ecu not in awaited):
                    continue
                replies[ecu] = message
            elif message == bytes((0x7F, request[0], 0x78)):
                pending.add(ecu)
                continue
            elif message[:2] != bytes((0x7F, request[0])):
                continue
            pending.discard(ecu)
            awaited.discard(ecu)
            if expected and not awaited and not reassembler.partial:
                return replies
        raise ProtocolError(f"no end to the replies after {_MAX_FRAMES} frames")

    def _discard_waiting_frames(self) -> None:
        for _ in range(MOST_WAITING):
            if (frame := self._transport.receive(0.0)) is None:
                return
            if self._is_addressed(frame[0]):
                self.heard.add(frame[0])

    def _is_addressed(self, can_id: int) -> bool:
        """A reply in the other addressing is to an earlier request."""
        return is_reply(can_id) and (can_id > 0x7FF) == self.extended
