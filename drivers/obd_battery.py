"""The traction battery's current and voltage, as the vehicle itself measures them."""

import math
from collections import deque

from drivers.base import DeviceError, Driver, LinkError, ProtocolError, RefusedError, Values
from drivers.obd import MOST_MISSED_POLLS, Obd
from drivers.obd_battery_profile import ObdProfile, ObdReading
from drivers.obd_bus import ObdBus
from drivers.obd_discovery import Supported
from drivers.obd_pids import BATTERY_PID
from drivers.transport import Now

__all__ = ["ObdProfile", "OnBoardBattery"]

_MOST_WAITING = 100  # readings. They pile up only while this device is polled less often than the OBD
_MOST_BEHIND_S = 0.3
_STEADY_BELOW_A = 5.0  # a car at rest may draw the very same current for minutes


class OnBoardBattery(Driver):
    """The OBD driver does the asking, in its own thread. Discharge is recorded as negative."""

    VITAL = ("current_a",)

    def __init__(self, profile: ObdProfile, obd: Obd, now_s: Now, discharge_positive: bool = False) -> None:
        self.profile = profile
        self.frozen_after_s = profile.frozen_after_s
        self._obd, self._now_s = obd, now_s
        self._sign = -1.0 if discharge_positive else 1.0
        self._new: deque[tuple[float, Values]] = deque(maxlen=_MOST_WAITING)
        self._values = dict.fromkeys(profile.readings, math.nan) | {"on_board": 1.0}
        self.sampled_s = -math.inf
        self._ecu: int | None = None  # the one that is believed, of several that answer
        self._missed = MOST_MISSED_POLLS  # in a row. A car that has never given it gets no grace
        self._failure: str | None = None
        obd.errands.append(self._read)

    @property
    def asleep(self) -> bool:  # type: ignore[override]
        return self._obd.asleep

    def connect(self) -> str:
        self._check()
        return f"{self.profile.name}, by OBD"

    def close(self) -> None:
        pass

    def poll(self) -> Values:
        """Until there is a new reading, the last one with its old time."""
        self._check()
        while self._new:
            time_s, self._values = self._new.popleft()
            self.sampled_s = time_s
            if self._now_s() - time_s <= _MOST_BEHIND_S:  # else a backlog would make each value stale on arrival
                break
        return self._values

    def pulse(self, values: Values) -> object:
        return values if abs(values["current_a"]) >= _STEADY_BELOW_A else None

    def notes(self) -> list[str]:
        notes = ["The battery's current is the vehicle's own, which counts only if its accuracy has been shown"]
        if not self.profile.readings["current_a"].sign_known:
            notes.append(
                "The sign of this vehicle's current is not established. It must be negative while the battery "
                "drives the car; if it is not, change discharge_positive"
            )
        return notes

    def _check(self) -> None:
        if failure := self._obd.failure:
            raise LinkError(f"it is read by OBD: {failure}")
        if failure := self._failure:
            raise DeviceError(failure)

    def _read(self, bus: ObdBus, supported: Supported) -> None:
        current, asked_s = self.profile.readings["current_a"], self._now_s()
        replies, cause = self._ask(current, bus, supported)
        time_s = (asked_s + self._now_s()) / 2
        self._choose_ecu(current, replies)
        values = {"current_a": self._sign * self._value(current, replies)}
        if voltage := self.profile.readings.get("voltage_v"):
            if (voltage.request, voltage.request_id) != (current.request, current.request_id):
                replies, _ = self._ask(voltage, bus, supported)
            values["voltage_v"] = self._value(voltage, replies)
        self._missed = self._missed + 1 if math.isnan(values["current_a"]) else 0
        if self._missed > MOST_MISSED_POLLS:
            self._failure = f"the vehicle gives no battery current: {cause}"
        else:
            self._new.append((time_s, values | {"on_board": 1.0}))
            self._failure = None

    def _ask(self, reading: ObdReading, bus: ObdBus, supported: Supported) -> tuple[dict[int, bytes], str]:
        """The data after the identifier, by ECU, and the cause if they should hold no value."""
        try:
            if reading.request_id is None or reading.reply_id is None:
                return self._ask_every_ecu(bus, supported)
            request = bytes.fromhex(reading.request)
            reply = bus.ask_one(request, reading.request_id, reading.reply_id)
        except (ProtocolError, RefusedError) as error:
            return {}, str(error)
        ecu, asked = f"ECU {reading.reply_id:X}", request.hex(" ").upper()
        if reply is None:
            return {}, f"{ecu} does not answer {asked}. Check that the profile is for this model"
        return {reading.reply_id: reply[len(request) :]}, f"{ecu} answers {asked} with no valid value"

    def _ask_every_ecu(self, bus: ObdBus, supported: Supported) -> tuple[dict[int, bytes], str]:
        if not (ecus := [ecu for ecu, pids in supported.items() if BATTERY_PID in pids]):
            return {}, "no ECU offers PID 9A. Use a profile for its maker, or a power analyser"
        bus.get_in_step(ecus)
        request = bus.data_request(BATTERY_PID)
        replies = bus.ask(request, ecus, routine=True)
        data = {ecu: replies[ecu][len(request) :] for ecu in ecus if ecu in replies}
        if not data or (self._ecu in ecus and self._ecu not in data):
            return data, f"ECU {self._ecu if self._ecu in ecus else ecus[0]:X} does not answer PID 9A"
        return data, "PID 9A marks it as not supported. Use a profile for its maker, or a power analyser"

    def _choose_ecu(self, current: ObdReading, replies: dict[int, bytes]) -> None:
        """Their values differ, so a test keeps to the first. Between tests the car may be another."""
        if self._ecu is None or (self._missed >= MOST_MISSED_POLLS and not self._obd.same_vehicle):
            giving = (ecu for ecu, data in replies.items() if not math.isnan(current.value_in(data)))
            self._ecu = min(giving, default=None)

    def _value(self, reading: ObdReading, replies: dict[int, bytes]) -> float:
        ecu = reading.reply_id or self._ecu
        return reading.value_in(replies[ecu]) if ecu in replies else math.nan
