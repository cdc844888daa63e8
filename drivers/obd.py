"""On-board diagnostics: live data from every ECU that answers."""

import math
from collections.abc import Callable, Iterable
from typing import Literal

from drivers.base import DeviceError, Driver, LinkError, ProtocolError, Values
from drivers.can_transport import CanTransport, SendError
from drivers.elm327 import Elm327
from drivers.obd_bus import ObdBus
from drivers.obd_discovery import Supported, find_ecus, read_bitmaps
from drivers.obd_info import ITEMS, UDS_ITEMS
from drivers.obd_pids import PIDS, channel_name, decode_current_data, first_channel
from drivers.obd_turns import Request, Turns

Addressing = Literal["auto", "11-bit", "29-bit"]
Errand = Callable[[ObdBus, Supported], None]

MOST_MISSED_POLLS = 5
_EXTENDED = {"auto": (False, True), "11-bit": (False,), "29-bit": (True,)}
_TRIES_PER_OPENING = 15  # in case it is the adapter that has fallen silent, and not the car
_NO_ECU = "no ECU answers. Switch the ignition on, and check the plug and the bit rate"


class Obd(Driver):
    TAKES_TURNS = True
    frozen_after_s = 10.0

    def __init__(self, link: CanTransport | Elm327, timeout_s: float, addressing: Addressing = "auto") -> None:
        self._transport = link
        self._bus = ObdBus(link, timeout_s)
        self._addressing = addressing
        self._supported: Supported = {}
        self._turns = Turns(self._bus, {}, set())
        self._channels: dict[int, dict[str, str]] = {}
        self._empty: Values = {}
        self.raw_replies: dict[str, dict[str, str]] = {}  # to `inquire`, in hex, by ECU and request
        self.same_vehicle = False  # in a test, an ECU that falls silent is missed; between tests it may have left
        self.errands: list[Errand] = []  # of devices that have no link of their own. They are run in each poll
        self.failure: str | None = None  # for those devices, until the next sound poll
        self._missed: dict[int, int] = {}  # polls in a row, by ECU
        self._asked_about: set[int] = set()
        self._engine_channel = ""
        self._tries_left = 0  # before the adapter is opened again
        self._stays_open = False  # through the one `close` that follows a failure

    def connect(self) -> str:
        was_asleep, self._stays_open = self.asleep, False
        known, self._missed = (self._supported, self._missed) if self.same_vehicle else ({}, {})
        try:
            found = self._find_ecus(bool(known))
        except DeviceError as error:
            self._tries_left = 0
            self.asleep = isinstance(error, SendError)  # the adapter did open
            self.failure = f"{_NO_ECU} ({error})" if self.asleep else str(error)
            if self.asleep:
                raise LinkError(self.failure) from error
            raise
        self.asleep = not self._bus.spoke
        if not found:
            self._stays_open = was_asleep and self._tries_left > 0
            refused = f"no ECU answers with data, though {_names(self._bus.spoke)} can be heard. Switch the ignition on"
            self.failure = _NO_ECU if self.asleep else refused
            raise LinkError(self.failure)
        self._adopt(found, known)
        return f"ECUs {_names(self._supported)}" + (" (OBDonUDS)" if self._bus.uds else "")

    def close(self) -> None:
        """Opening an adapter can take seconds, so it is kept open while the car is waited for."""
        if not self._stays_open:
            self._tries_left = 0
            self._transport.close()
        self._stays_open = False

    def forget_device(self) -> None:
        self._supported, self._missed = {}, {}

    def poll(self) -> Values:
        """A reply that is missing or damaged costs one sample."""
        try:
            values = self._read_live_data()
            for errand in self.errands:
                errand(self._bus, self._supported)
        except DeviceError as error:
            self.failure = str(error)
            raise
        self.failure = None
        return values

    def trouble(self) -> str | None:
        return f"ECU {silent[0]:X} does not answer" if self._missed and (silent := self._silent()) else None

    def notes(self) -> list[str]:
        notes = []
        if self.failure is None and (ecus := self._turns.one_at_a_time.copy()):
            notes.append(
                f"ECU {_names(ecus)} answers only one value a request. They are asked one at a time, "
                "so samples may come more slowly"
            )
        if self.failure is None and self._bus.uds:
            notes.append("The vehicle speaks OBDonUDS. Its lamp and its readiness monitors are not read")
        return notes

    def pulse(self, values: Values) -> object:
        rpm = values.get(self._engine_channel, 0.0)
        return rpm if rpm > 0 else None

    def inquire(self, item: str) -> dict[str, object]:
        """One of ITEMS, by ECU. Most cars have their VIN in the first alone, so only that is waited for."""
        if self._bus.uds and item not in UDS_ITEMS:
            return {}
        request, decode = (UDS_ITEMS if self._bus.uds else ITEMS)[item]
        self._bus.get_in_step(self._supported)  # under OBDonUDS, stored and pending codes look alike
        replies = self._bus.ask(request, list(self._supported)[: 1 if item == "vin" else None])
        for ecu, message in replies.items():
            self.raw_replies.setdefault(f"{ecu:X}", {})[request.hex()] = message.hex()
        answers = {f"{ecu:X}": decode(message) for ecu, message in sorted(replies.items())}
        return {ecu: answer for ecu, answer in answers.items() if answer is not None}

    def _find_ecus(self, as_before: bool) -> Supported:
        bus = self._bus
        if not self._tries_left:
            self._transport.open()
            self._tries_left = _TRIES_PER_OPENING
        self._tries_left -= 1
        bus.heard, bus.spoke = set(), set()
        if as_before:
            return find_ecus(bus, [bus.extended], [bus.uds])
        self.raw_replies = {}  # of another car, perhaps
        self._supported = {}
        return find_ecus(bus, _EXTENDED[self._addressing], (False, True))

    def _adopt(self, found: Supported, known: Supported) -> None:
        self._supported = {ecu: found.get(ecu, set()) | known.get(ecu, set()) for ecu in sorted(found | known)}
        self._asked_about = self._bus.heard | self._supported.keys()
        self._channels = {
            ecu: {PIDS[pid].name: channel_name(ecu, PIDS[pid].name) for pid in sorted(pids & PIDS.keys())}
            for ecu, pids in self._supported.items()
        }
        self._empty = {name: math.nan for names in self._channels.values() for name in names.values()}
        self._engine_channel = first_channel(self._empty, "engine_speed_rpm")
        self._turns = Turns(self._bus, self._supported, self._turns.one_at_a_time if known else set())

    def _read_live_data(self) -> Values:
        bus, damage = self._bus, None
        requests, values = self._turns.next_poll(), self._empty.copy()
        answered: set[int] = set()
        bus.spoke.clear()
        try:
            if self._missed or len(requests) > 1:
                bus.get_in_step(self._supported)
            if not bus.heard <= self._asked_about:  # one has woken late
                self._asked_about |= bus.heard
                self._adopt(read_bitmaps(bus), self._supported)
            if not self._ask_all(requests, values, answered):
                requests, answered = self._turns.next_poll(), set()
                self._ask_all(requests, values, answered)
        except ProtocolError as error:
            answered, damage = set(), error
        asked = {ecu for request in requests for ecu in request.pids}
        if self._missed or answered != asked:
            self._count_misses(asked, answered, damage)
        return values

    def _ask_all(self, requests: list[Request], values: Values, answered: set[int]) -> bool:
        """Fills `values`, and `answered` with the ECUs that gave any. False if the turns were planned anew."""
        missing: set[int] = set()  # not waited for again in this poll, nor believed
        for request in requests:
            if not (ecus := request.pids.keys() - missing):
                continue
            replies = self._bus.ask(request.payload, ecus, routine=True)
            if request.doubted and not missing and self._turns.finds_one_at_a_time(request, replies):
                self._bus.get_in_step(self._supported)
                return False
            self._bus.heard |= replies.keys()
            for ecu in ecus & replies.keys():
                channels = self._channels[ecu]
                for quantity, value in decode_current_data(replies[ecu]).items():
                    if quantity in channels:
                        values[channels[quantity]] = value
                answered.add(ecu)
            # One that is still there only lacks these values, and is asked for the rest.
            lost = ecus - replies.keys()
            if lost and request is not requests[-1] and not self._bus.get_in_step(lost):
                missing |= lost
        return True

    def _count_misses(self, asked: set[int], answered: set[int], damage: ProtocolError | None) -> None:
        missed = self._missed | {ecu: self._missed.get(ecu, 0) + 1 for ecu in sorted(asked)}
        self._missed = {ecu: polls for ecu, polls in missed.items() if ecu not in answered}
        if (silent := self._silent()) and asked <= set(silent):
            self.asleep = not (self._bus.spoke or damage)
            raise damage or LinkError("no ECU answers")
        if silent and not self.same_vehicle:
            raise LinkError("an ECU has stopped answering")  # so they are discovered anew

    def _silent(self) -> list[int]:
        return [ecu for ecu, polls in self._missed.items() if polls > MOST_MISSED_POLLS]


def _names(ecus: Iterable[int]) -> str:
    return ", ".join(f"{ecu:X}" for ecu in sorted(ecus))
