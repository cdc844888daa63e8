"""On-board diagnostics: live data from every ECU that answers."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal

from drivers.base import Driver, LinkError, Values
from drivers.can_transport import CanTransport
from drivers.obd_bus import ObdBus
from drivers.obd_info import ITEMS
from drivers.obd_pids import PIDS, channel_name, decode_current_data, first_channel, supported_pids

Addressing = Literal["auto", "11-bit", "29-bit"]

# In every request: engine speed, speed, pedal and fuel rate. The rest take turns, and are NaN between.
_FAST_PIDS = (0x0C, 0x0D, 0x49, 0x9D)
_PIDS_PER_REQUEST = 6
_MOST_INCOMPLETE_POLLS = 5  # then the ECUs are discovered anew


class Obd(Driver):
    frozen_after_s = 10.0

    def __init__(self, transport: CanTransport, timeout_s: float, addressing: Addressing = "auto") -> None:
        self._transport = transport
        self._bus = ObdBus(transport, timeout_s)
        self._addressing = addressing
        self._supported: dict[int, set[int]] = {}
        self._channels: dict[int, dict[str, str]] = {}
        self._empty: Values = {}
        self.raw_replies: dict[str, dict[str, str]] = {}  # to `inquire`, in hex, by ECU and request
        self._incomplete_polls = 0
        self._engine_channel = ""
        self._requests: Iterator[tuple[bytes, list[int]]] = iter(())

    def connect(self) -> str:
        self._transport.open()
        self._incomplete_polls = 0
        for extended in {"auto": (False, True), "11-bit": (False,), "29-bit": (True,)}[self._addressing]:
            self._bus.extended = extended
            self._supported = self._discover()
            if any(self._supported.values()):
                self._plan_requests()
                return "ECUs " + ", ".join(f"{ecu:X}" for ecu in self._supported)
        raise LinkError("no ECU answers. Switch the ignition on, and check the plug and the bit rate")

    def close(self) -> None:
        self._transport.close()

    def poll(self) -> Values:
        request, ecus = next(self._requests)
        if self._incomplete_polls:
            self._bus.get_in_step(self._supported)
        replies = self._bus.ask(request, ecus)
        self._incomplete_polls = 0 if len(replies) >= len(ecus) else self._incomplete_polls + 1
        if not replies or self._incomplete_polls > _MOST_INCOMPLETE_POLLS:
            raise LinkError("an ECU has stopped answering" if replies else "no ECU answers")
        values = self._empty.copy()
        for ecu, message in replies.items():
            channels = self._channels.get(ecu, {})
            for quantity, value in decode_current_data(message).items():
                if quantity in channels:
                    values[channels[quantity]] = value
        return values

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
