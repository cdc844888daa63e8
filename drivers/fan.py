"""Cooling fan: on a drive with a control word, or with plain commands, or one that follows the rollers by itself."""

import math
from collections.abc import Iterator
from typing import ClassVar

from drivers.base import Values
from drivers.modbus_profile import ControlWords
from drivers.points import Points
from drivers.profiled import Needs, ProfiledDriver

# Reading the status does not restart a drive's communication-loss timer; a control word does.
_POLLS_PER_CONTROL_WORD = 4
_CONTROL_WORD: Needs = {"readings": ("status_word", "running", "fault"), "settings": ("control_word",), "control": ()}


class Fan(ProfiledDriver):
    STOPS = ("stop",)
    KNOWS: ClassVar = {
        "readings": ("status_word", "running", "fault", "speed_pct", "air_speed_kmh"),
        "settings": ("control_word", "reference_pct"),
        "commands": ("start", "stop"),
    }
    GROUPS = ({"commands": ("start", "stop")},)
    OPPOSITES = (("start", "stop"),)

    def __init__(self, points: Points, full_speed_kmh: float | None) -> None:
        """`full_speed_kmh` is the air speed measured at the outlet with the drive at 100 %."""
        super().__init__(points)
        self.VITAL = tuple(filter(self.shows, ("air_speed_kmh", "speed_pct", "running")))[:1]
        self._words: ControlWords | None = getattr(self.profile, "control", None)
        self.is_switched = bool(self._words) or self.can("start", "stop")
        self.is_led = "reference_pct" in self.profile.settings
        self._scales = self.shows("speed_pct") and not self.shows("air_speed_kmh")
        self.needs_full_speed = self.is_led or self._scales
        self._kmh_per_pct = (full_speed_kmh or math.nan) / 100
        self._wanted_kmh = 0.0
        self._on = False
        self._started = False
        self._may_reset = False
        self._word: int | None = None
        self._reference_pct: float | None = None
        self._polls_since_word = 0

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        if not self.VITAL:
            yield "lacks air_speed_kmh, speed_pct or running in [readings]"
        if (self._words or "control_word" in self.profile.settings) and (lack := self.lacks(_CONTROL_WORD)):
            yield lack
        if self.is_led and not self._points.fits("reference_pct", 100.0):
            yield "has a reference_pct that cannot hold 100 %"

    def connect(self) -> str:
        self._word = self._reference_pct = None
        return super().connect()

    def follow(self, air_speed_kmh: float) -> None:
        """From any thread. Takes effect with the next poll."""
        self._wanted_kmh = air_speed_kmh

    def start(self) -> None:
        """With a control word, polls then walk the drive through its states, resetting one old fault on the way."""
        if self.can("start") and not self._words:
            self._points.command("start")
        self._on, self._started, self._may_reset = True, False, True

    def stop(self) -> None:
        self._on = False
        if self._words:
            self._send_word(self._words.stop)
        elif self.can("stop"):
            self._points.command("stop")

    def release_control(self) -> None:
        super().release_control()
        self._on &= self.is_switched

    def poll(self) -> Values:
        values = super().poll()
        if self._scales:
            values["air_speed_kmh"] = values["speed_pct"] * self._kmh_per_pct
        if self._on and not (math.isnan(values.get("status_word", 0)) or self._points.agenda.waiting):
            self._started |= values.get("running", 1) == 1
            if self._words:
                self._keep_running(self._words, int(values["status_word"]), values["fault"] == 1)
            if self.is_led:
                tenths = round(10 * self._wanted_kmh / self._kmh_per_pct)
                self._send_reference(0.0 if tenths < 0 else 100.0 if tenths > 1000 else tenths / 10)
        return values

    def trouble(self) -> str | None:
        if not self.is_switched:  # it may well stand still while the rollers do
            return super().trouble()
        if not (self._on and self._started):
            return None  # start() clears an old fault
        return super().trouble() or ("the drive has stopped" if self._last.get("running") == 0 else None)

    def _keep_running(self, words: ControlWords, status: int, fault: bool) -> None:
        word = self._next_word(words, status, fault)
        self._polls_since_word += 1
        if word != self._word or self._polls_since_word >= _POLLS_PER_CONTROL_WORD:
            self._send_word(word)

    def _next_word(self, words: ControlWords, status: int, fault: bool) -> int:
        if self._started:
            return words.run  # after a stop at the drive, only a new start() restarts it
        if fault:
            # The reset acts on a rising edge, so the stop word goes first.
            if self._may_reset and self._word == words.stop:
                self._may_reset = False
                return words.reset
            return words.stop
        return next((rule.word for rule in words.start if status & rule.mask == rule.value), words.run)

    def _send_word(self, word: int) -> None:
        self._points.write({"control_word": word})
        self._word, self._polls_since_word = word, 0

    def _send_reference(self, reference_pct: float) -> None:
        if reference_pct != self._reference_pct:
            self._points.write({"reference_pct": reference_pct})
            self._reference_pct = reference_pct
