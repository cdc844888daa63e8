"""On-board diagnostics: live data from every ECU that answers."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal

from drivers.base import Driver, LinkError, ProtocolError, Values
from drivers.can_transport import CanTransport
from drivers.obd_bus import ObdBus
from drivers.obd_info import ITEMS
from drivers.obd_pids import PIDS, channel_name, decode_current_data, first_channel, supported_pids

Addressing = Literal["auto", "11-bit", "29-bit"]

# In every request: engine speed, speed, pedal and fuel rate. The rest take turns, and are NaN between.
_FAST_PIDS = (0x0C, 0x0D, 0x49, 0x9D)
_PIDS_PER_REQUEST = 6
_MOST_MISSED_POLLS = 5


class Obd(Driver):
    TAKES_TURNS = True
    frozen_after_s = 10.0

    def __init__(self, transport: CanTransport, timeout_s: float, addressing: Addressing = "auto") -> None:
        self._transport = transport
        self._bus = ObdBus(transport, timeout_s)
        self._addressing = addressing
        self._supported: dict[int, set[int]] = {}
        self._channels: dict[int, dict[str, str]] = {}
        self._empty: Values = {}
        self.raw_replies: dict[str, dict[str, str]] = {}  # to `inquire`, in hex, by ECU and request
        self.same_vehicle = False  # in a test, an ECU that falls silent is missed; between tests it may have left
        self._missed: dict[int, int] = {}  # polls in a row, by ECU
        self._asked_about: set[int] = set()
        self._engine_channel = ""
        self._requests: Iterator[tuple[bytes, list[int]]] = iter(())

    def connect(self) -> str:
        self._transport.open()
        known, self._missed = (self._supported, self._missed) if self.same_vehicle else ({}, {})
        self._bus.heard = set()
        choices = {"auto": (False, True), "11-bit": (False,), "29-bit": (True,)}[self._addressing]
        for extended in (self._bus.extended,) if known else choices:
            self._bus.extended = extended
            if any((found := self._discover()).values()):
                self._adopt(found, known)
                return "ECUs " + ", ".join(f"{ecu:X}" for ecu in self._supported)
        raise LinkError("no ECU answers. Switch the ignition on, and check the plug and the bit rate")

    def close(self) -> None:
        self._transport.close()

    def poll(self) -> Values:
        """A reply that is missing or damaged costs one sample. Opening the adapter again can take seconds."""
        request, ecus = next(self._requests)
        values, damage = self._empty.copy(), None
        try:
            replies = self._ask(request, ecus)
            for ecu, message in replies.items():
                channels = self._channels.get(ecu, {})
                for quantity, value in decode_current_data(message).items():
                    if quantity in channels:
                        values[channels[quantity]] = value
        except ProtocolError as error:
            replies, damage = {}, error
        if self._missed or len(replies) != len(ecus) or not replies.keys() >= set(ecus):
            self._count_misses(ecus, replies, damage)
        return values

    def trouble(self) -> str | None:
        return f"ECU {silent[0]:X} does not answer" if self._missed and (silent := self._silent()) else None

    def _ask(self, request: bytes, ecus: list[int]) -> dict[int, bytes]:
        if self._missed:
            self._bus.get_in_step(self._supported)
        if not self._bus.heard <= self._asked_about:  # one has woken late
            self._asked_about |= self._bus.heard
            self._adopt(self._discover(), self._supported)
        return self._bus.ask(request, ecus)

    def _count_misses(self, ecus: list[int], replies: dict[int, bytes], damage: ProtocolError | None) -> None:
        self._bus.heard |= replies.keys()
        missed = self._missed | {ecu: self._missed.get(ecu, 0) + 1 for ecu in ecus}
        self._missed = {ecu: polls for ecu, polls in missed.items() if ecu not in replies}
        if (silent := self._silent()) and not replies and set(ecus) <= set(silent):
            raise damage or LinkError("no ECU answers")
        if silent and not self.same_vehicle:
            raise LinkError("an ECU has stopped answering")  # so they are discovered anew

    def _silent(self) -> list[int]:
        return [ecu for ecu, polls in self._missed.items() if polls > _MOST_MISSED_POLLS]

    def _adopt(self, found: dict[int, set[int]], known: dict[int, set[int]]) -> None:
        self._supported = {ecu: found.get(ecu, set()) | known.get(ecu, set()) for ecu in sorted(found | known)}
        self._asked_about = self._bus.heard | self._supported.keys()
        self._plan_requests()

    def pulse(self, values: Values) -> object:
        rpm = values.get(self._engine_channel, 0.0)
        return rpm if rpm > 0 else None

    def inquire(self, item: str) -> dict[str, object]:
        """One of ITEMS, by ECU. Most cars have their VIN in the first alone, so only that is waited for."""
        request, decode = ITEMS[item]
        replies = self._bus.ask(request, list(self._supported)[: 1 if item == "vin" else None])
        for ecu, message in replies.items():
            self.raw_replies.setdefault(f"{ecu:X}", {})[request.hex()] = message.hex()
        return {
            f"{ecu:X}": decode(message)
            for ecu, message in sorted(replies.items())
            if message[1:].startswith(request[1:])
        }

    def _discover(self) -> dict[int, set[int]]:
        found: dict[int, set[int]] = {}
        ecus: list[int] | None = None  # unknown, until the first request has shown them
        for base in range(0x00, 0x100, 0x20):
            for ecu, message in self._bus.ask(bytes((0x01, base)), ecus).items():
                if len(message) >= 6 and message[1] == base:
                    found.setdefault(ecu, set()).update(supported_pids(base, message[2:6]))
            self._bus.get_in_step(found)
            ecus = [ecu for ecu, pids in found.items() if base + 0x20 in pids]
            if not ecus:
                break
        return {ecu: found[ecu] & PIDS.keys() for ecu in sorted(found)}

    def _plan_requests(self) -> None:
        self._channels = {
            ecu: {PIDS[pid].name: channel_name(ecu, PIDS[pid].name) for pid in sorted(pids)}
            for ecu, pids in self._supported.items()
        }
        self._empty = {name: math.nan for names in self._channels.values() for name in names.values()}
        self._engine_channel = first_channel(self._empty, "engine_speed_rpm")
        known = set().union(*self._supported.values())
        fast = [pid for pid in _FAST_PIDS if pid in known]
        slow = sorted(known.difference(fast))
        room = _PIDS_PER_REQUEST - len(fast)
        groups = [fast + slow[i : i + room] for i in range(0, len(slow), room)] or [fast]
        self._requests = itertools.cycle(
            (bytes((0x01, *group)), [ecu for ecu, pids in self._supported.items() if pids.intersection(group)])
            for group in groups
        )
