"""Cooling fan on a variable-speed drive."""

import math
from typing import ClassVar

from drivers.base import Values
from drivers.modbus_points import ModbusPoints
from drivers.points import ProfiledDriver
from drivers.profile import ControlWords

# Reading the status does not restart a drive's communication-loss timer; a control word does.
_POLLS_PER_CONTROL_WORD = 4


class Fan(ProfiledDriver[ModbusPoints]):
    VITAL = ("speed_pct",)
    STOPS = ("stop",)
    NEEDS: ClassVar = {
        "readings": ("status_word", "running", "fault", "speed_pct"),
        "settings": ("control_word", "reference_pct"),
        "control": (),
    }

    def __init__(self, points: ModbusPoints, full_speed_kmh: float) -> None:
        """`full_speed_kmh` is the air speed measured at the outlet with the drive at 100 %."""
        super().__init__(points)
        self._words = points.profile.control or ControlWords(run=0, stop=0, reset=0)  # NEEDS refuses that
        self._kmh_per_pct = full_speed_kmh / 100
        self._wanted_kmh = 0.0
        self._on = False
        self._started = False
        self._may_reset = False
        self._word: int | None = None
        self._reference_pct: float | None = None
        self._polls_since_word = 0

    def connect(self) -> str:
        self._word = self._reference_pct = None
        return super().connect()

    def follow(self, air_speed_kmh: float) -> None:
        """From any thread. Takes effect with the next poll."""
        self._wanted_kmh = air_speed_kmh

    def start(self) -> None:
        """Polls then walk the drive through its states, resetting one old fault on the way."""
        self._on, self._started, self._may_reset = True, False, True

    def stop(self) -> None:
        self._on = False
        self._send_word(self._words.stop)

    def poll(self) -> Values:
        values = super().poll()
        values["air_speed_kmh"] = values["speed_pct"] * self._kmh_per_pct
        if self._on and not math.isnan(values["status_word"]):
            self._started |= values["running"] == 1
            word = self._next_word(int(values["status_word"]), values["fault"] == 1)
            self._polls_since_word += 1
            if word != self._word or self._polls_since_word >= _POLLS_PER_CONTROL_WORD:
                self._send_word(word)
            tenths = round(10 * self._wanted_kmh / self._kmh_per_pct)
            self._send_reference(0.0 if tenths < 0 else 100.0 if tenths > 1000 else tenths / 10)
        return values

    def trouble(self) -> str | None:
        if not (self._on and self._started):
            return None  # start() clears an old fault
        return super().trouble() or ("the drive has stopped" if self._last.get("running") == 0 else None)

    def _next_word(self, status: int, fault: bool) -> int:
        if self._started:
            return self._words.run  # after a stop at the drive, only a new start() restarts it
        if fault:
            # The reset acts on a rising edge, so the stop word goes first.
            if self._may_reset and self._word == self._words.stop:
                self._may_reset = False
                return self._words.reset
            return self._words.stop
        return next((r.word for r in self._words.start if status & r.mask == r.value), self._words.run)

    def _send_word(self, word: int) -> None:
        self._points.write({"control_word": word})
        self._word, self._polls_since_word = word, 0

    def _send_reference(self, reference_pct: float) -> None:
        if reference_pct != self._reference_pct:
            self._points.write({"reference_pct": reference_pct})
            self._reference_pct = reference_pct
