"""Which PIDs each poll asks for, and in how many requests."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from drivers.obd_bus import ObdBus
from drivers.obd_pids import PIDS, decode_current_data

# In every poll: engine speed, speed, pedal and fuel rate. The rest take turns, and are NaN between.
_FAST_PIDS = (0x0C, 0x0D, 0x49, 0x9D)
_PIDS_PER_POLL = 6
_PIDS_PER_UDS_REQUEST = 3
_MOST_TRIALS = 3  # an ECU may list a PID that it never gives


class Request(NamedTuple):
    payload: bytes
    pids: dict[int, list[int]]  # those that each ECU should give
    doubted: set[int]  # ECUs that have yet to show that they take this many at once


class Turns:
    def __init__(self, bus: ObdBus, supported: Mapping[int, set[int]], one_at_a_time: set[int]) -> None:
        """`one_at_a_time` are the ECUs that are known to need it. One is enough, since all hear each request."""
        self._bus, self._supported = bus, supported
        self.one_at_a_time = one_at_a_time
        self._trials: Counter[tuple[int, bytes]] = Counter()
        self._polls = self._plan()

    def next_poll(self) -> list[Request]:
        return next(self._polls)

    def finds_one_at_a_time(self, request: Request, replies: Mapping[int, bytes]) -> bool:
        """Whether an ECU turns out to answer only the first PID of a request, or nothing to several."""
        for ecu in sorted(request.doubted):
            if not (lacking := self._lacking(request, ecu, replies)):
                request.doubted.remove(ecu)
            elif self._only_gives_it_alone(request, ecu, lacking[-1]):
                self.one_at_a_time.add(ecu)
                self._polls = self._plan()
                return True
        return False

    def _only_gives_it_alone(self, request: Request, ecu: int, pid: int) -> bool:
        """The request is tried again last, so that a lost reply is not taken for a habit."""
        bus = self._bus
        if not bus.get_in_step([ecu]):
            return False
        self._trials[ecu, request.payload] += 1
        if self._trials[ecu, request.payload] >= _MOST_TRIALS:
            request.doubted.remove(ecu)
        if PIDS[pid].name not in decode_current_data(bus.ask(bus.data_request(pid), [ecu]).get(ecu, b"")):
            bus.get_in_step([ecu])
            return False
        bus.get_in_step(request.pids)
        replies = bus.ask(request.payload, request.pids)
        return bus.get_in_step([ecu]) and bool(self._lacking(request, ecu, replies))

    @staticmethod
    def _lacking(request: Request, ecu: int, replies: Mapping[int, bytes]) -> list[int]:
        """What is missing from a reply that holds no more than one PID."""
        given = decode_current_data(replies.get(ecu, b""))
        return [pid for pid in request.pids[ecu] if PIDS[pid].name not in given] if len(given) <= 1 else []

    def _plan(self) -> Iterator[list[Request]]:
        known = set().union(*self._supported.values()) & PIDS.keys()
        fast = [pid for pid in _FAST_PIDS if pid in known]
        slow = sorted(known.difference(fast))
        if self.one_at_a_time:
            room = per_request = 1
        else:
            room, per_request = _PIDS_PER_POLL - len(fast), _PIDS_PER_UDS_REQUEST if self._bus.uds else _PIDS_PER_POLL
        polls = [fast + turn for turn in _in_groups(slow, room)] or [fast]
        return itertools.cycle([[self._request(group) for group in _in_groups(pids, per_request)] for pids in polls])

    def _request(self, group: list[int]) -> Request:
        wanted = {ecu: [pid for pid in group if pid in pids] for ecu, pids in self._supported.items()}
        wanted = {ecu: pids for ecu, pids in wanted.items() if pids}
        return Request(self._bus.data_request(*group), wanted, set(wanted) if len(group) > 1 else set())


def _in_groups(pids: list[int], size: int) -> list[list[int]]:
    return [pids[at : at + size] for at in range(0, len(pids), size)]
