"""One OBD request, to every ECU or to one, and their replies (ISO 15765-4)."""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache

from drivers.base import ProtocolError
from drivers.can_transport import MOST_WAITING, CanTransport, Received
from drivers.elm327 import Elm327
from drivers.isotp import CLEAR_TO_SEND, FIRST_FRAME, Reassembler, single_frame
from drivers.unanswered import Unanswered

# OBD's own identifiers, and around them those where makers' diagnostics answer.
REPLY_FILTERS = [(0x700, 0x700), (0x18DAF100, 0x1FFFFF00), (0x17FE0000, 0x1FFFFF00)]
UDS_PROBE = b"\x22\xf8\x10"
_CLASSIC_BITMAP, _UDS_BITMAP, _TESTER_PRESENT = b"\x01\x00", b"\x22\xf4\x00", b"\x3e\x00"
_TIMELESS = (_CLASSIC_BITMAP, _UDS_BITMAP, _TESTER_PRESENT, UDS_PROBE)  # a late reply is as good as a prompt one
_NAMING_BYTES = {0x01: 1, 0x09: 1, 0x19: 2, 0x22: 2, 0x3E: 1}  # by service: how much of a request its reply repeats
_CONSECUTIVE_FRAME_S = 0.15  # N_Cr
_RESPONSE_PENDING_S = 5.0  # P2*
_MAX_FRAMES = 512
_MOST_UNANSWERED = 100  # each has waited 50 ms or more, which together is P2*


def is_reply(can_id: int) -> bool:
    return 0x7E8 <= can_id <= 0x7EF or can_id >> 8 == 0x18DAF1


def request_id(reply_id: int) -> int:
    return reply_id - 8 if reply_id <= 0x7FF else 0x18DA00F1 | (reply_id & 0xFF) << 8


@lru_cache(maxsize=256)
def _kind(service: int, rest: bytes) -> bytes:
    """What a request and its reply have in common. A reply of live data may begin with any PID that was asked."""
    kind = bytes((service,)) + rest[: _NAMING_BYTES.get(service, 0)]
    if kind[:-1] in (b"\x01", b"\x22\xf4") and kind[-1] not in (0x00, 0x01, 0x9A):  # those are asked alone
        return kind[:-1]
    return kind


class ObdBus:
    def __init__(self, link: CanTransport | Elm327, timeout_s: float) -> None:
        self._link = link
        self._timeout_s = timeout_s
        self._unanswered: dict[int, Unanswered] = defaultdict(Unanswered)
        self._unanswered_alone: dict[int, Unanswered] = defaultdict(Unanswered)  # of the requests to one ECU
        self.extended = False
        self.uds = False
        self.heard: set[int] = set()  # ECUs that spoke when nobody waited for them
        self.spoke: set[int] = set()  # those that said anything at all, if only to refuse

    def data_request(self, *pids: int) -> bytes:
        return b"\x22" + b"".join(bytes((0xF4, pid)) for pid in pids) if self.uds else bytes((0x01, *pids))

    def get_in_step(self, ecus: Collection[int]) -> bool:
        """After a missed reply, so that it cannot pass for the next if it comes after all. False if one is silent."""
        bitmap = self.data_request(0x00)
        for unanswered in self._unanswered.values():
            unanswered.forget_all_but(_MOST_UNANSWERED)
        while behind := [ecu for ecu in ecus if self._unanswered[ecu].other_than(bitmap)]:
            if not self.ask(bitmap, behind, routine=True).keys() >= set(behind):
                return False
        return True

    def ask(self, request: bytes, expected: Collection[int] | None = None, routine: bool = False) -> dict[int, bytes]:
        """Positive replies by reply identifier. Returns early once all `expected` ECUs have spoken.

        A `routine` request is repeated often, and its replies keep their length.
        """
        self._discard_waiting_frames()
        if request != UDS_PROBE:  # most cars never answer it, and its reply can pass for no other
            kind = _kind(request[0], request[1:3])
            for ecu in expected or self._unanswered:
                self._unanswered[ecu].sent(kind)
        self._send(0x18DB33F1 if self.extended else 0x7DF, request, None, routine)
        return self._collect(request, expected or (), None)

    def ask_one(self, request: bytes, can_id: int, reply_id: int) -> bytes | None:
        """The positive reply of one ECU, which need be no OBD ECU."""
        unanswered = self._unanswered_alone[reply_id]
        unanswered.forget_all_but(_MOST_UNANSWERED)
        if unanswered.other_than(_TESTER_PRESENT):
            self._exchange_with(_TESTER_PRESENT, can_id, reply_id)
        if unanswered.other_than(_TESTER_PRESENT):
            return None
        return self._exchange_with(request, can_id, reply_id)

    def _exchange_with(self, request: bytes, can_id: int, reply_id: int) -> bytes | None:
        self._discard_waiting_frames()
        self._unanswered_alone[reply_id].sent(_kind(request[0], request[1:3]))
        self._send(can_id, request, reply_id, routine=True)
        return self._collect(request, [reply_id], can_id).get(reply_id)

    def _send(self, can_id: int, request: bytes, reply_id: int | None, routine: bool) -> None:
        if isinstance(self._link, Elm327):
            self._link.request(can_id, request, reply_id, routine)
        else:
            self._link.send((can_id, single_frame(request)))

    def _collect(self, request: bytes, expected: Collection[int], own_id: int | None) -> dict[int, bytes]:
        """`own_id` is where a request to one ECU went."""
        link, reassembler, kind = self._link, Reassembler(), _kind(request[0], request[1:3])
        unanswered = self._unanswered if own_id is None else self._unanswered_alone
        replies: dict[int, bytes] = {}
        awaited = set(expected)
        pending: set[int] = set()
        for _ in range(_MAX_FRAMES):
            timeout_s = _RESPONSE_PENDING_S if pending else _CONSECUTIVE_FRAME_S if reassembler.partial else 0.0
            frame = self._next_frame(max(timeout_s, self._timeout_s), None if own_id is None else expected)
            if frame is None:
                break
            ecu, data, _ = frame
            self.spoke.add(ecu)
            message = reassembler.feed(ecu, data)
            if message is None:
                if data[0] >> 4 == FIRST_FRAME and not isinstance(link, Elm327):
                    link.send((own_id or request_id(ecu), CLEAR_TO_SEND))  # to that ECU alone, never to all
                continue
            if 0x40 < message[0] < 0x7F:
                seen = _kind(message[0] - 0x40, message[1 : 2 if message[0] == 0x41 else 3])
                latest = unanswered[ecu].received(seen)
                if seen != kind or not (latest or kind in _TIMELESS or ecu not in awaited):
                    continue
                replies[ecu] = message
            elif message == bytes((0x7F, request[0], 0x78)):
                pending.add(ecu)
                continue
            elif message[:2] != bytes((0x7F, request[0])):
                continue
            elif kind == _TESTER_PRESENT:  # a refusal shows just as well that nothing older is on its way
                unanswered[ecu].received(kind)
            pending.discard(ecu)
            awaited.discard(ecu)
            if expected and not awaited and not reassembler.partial:
                break
        else:
            raise ProtocolError(f"no end to the replies after {_MAX_FRAMES} frames")
        if isinstance(link, Elm327):
            link.learn(whole=replies.keys() >= set(expected))
        return replies

    def _next_frame(self, timeout_s: float, senders: Collection[int] | None) -> Received | None:
        """From `senders`, or from any OBD ECU. Other traffic does not prolong the wait for ever."""
        first_s = None
        for _ in range(MOST_WAITING):
            frame = self._link.receive(timeout_s)
            if frame is None or (self._is_addressed(frame[0]) if senders is None else frame[0] in senders):
                return frame
            first_s = frame[2] if first_s is None else first_s
            if frame[2] - first_s > timeout_s:
                break
        return None

    def _discard_waiting_frames(self) -> None:
        for _ in range(MOST_WAITING):
            if (frame := self._link.receive(0.0)) is None:
                return
            if self._is_addressed(frame[0]) and frame[0] not in self._unanswered_alone:
                self.heard.add(frame[0])

    def _is_addressed(self, can_id: int) -> bool:
        """A reply in the other addressing is to an earlier request."""
        return is_reply(can_id) and (can_id > 0x7FF) == self.extended
