"""Chassis dynamometer. It closes its own force loop; this driver sets and watches it, as far as it lets itself be."""

import contextlib
import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from drivers.agenda import Later
from drivers.base import RefusedError, SettingError, Values
from drivers.points import Points
from drivers.profiled import Needs, ProfiledDriver

STANDSTILL_KMH = 0.3
MOST_LOAD_ERROR_N = 6.0  # that rounding may cause, of the ±10 N that a setting is allowed
_DRAG_M_S2 = 0.5
_SPEEDS_KMH = range(0, 131, 10)
_LONGEST_STOP_S = 5.0
# Of each setting: a value that a test may need, and the coarsest step that will do.
_DEMANDS = {
    "inertia_kg": (3000.0, 10.0),
    "a_n": (500.0, 4.5),
    "b_n_per_kmh": (2.0, 0.03),
    "c_n_per_kmh2": (0.1, 0.0002),
    "target_speed_kmh": (100.0, 0.5),
    "grade_pct": (-10.0, 0.1),
}


class Load(NamedTuple):
    inertia_kg: float
    a_n: float
    b_n_per_kmh: float
    c_n_per_kmh2: float

    def off_n(self, other: "Load") -> float:
        """The most by which their forces differ."""
        a, b, c = (own - theirs for own, theirs in zip(self[1:], other[1:], strict=True))
        return max(abs(a + (b + c * speed_kmh) * speed_kmh) for speed_kmh in _SPEEDS_KMH)


LOAD: Needs = {"settings": Load._fields}
MOTORING: Needs = {"settings": ("target_speed_kmh",), "commands": ("constant_speed", "road_load")}


class Dynamometer(ProfiledDriver):
    STOPS = ("end_motoring", "let_go", "level")
    NEEDS: ClassVar[Needs] = {"readings": ("speed_kmh",)}
    KNOWS: ClassVar = {
        "readings": ("force_n", "distance_m", "mode", "brake"),
        "settings": (*Load._fields, "target_speed_kmh", "watchdog_s", "grade_pct"),
        "commands": ("standby", "road_load", "constant_speed", "brake_on", "brake_off", "feed_watchdog"),
    }
    GROUPS = (LOAD, {"commands": ("brake_on", "brake_off")})
    OPPOSITES = (("brake_on", "brake_off"), ("road_load", "constant_speed"), ("standby", "constant_speed"))
    POLLED = ("feed_watchdog",)
    # Half a step of a panel in lb, lbf and mph, or less than 1 N at 130 km/h.
    ROUNDING: ClassVar = {
        "inertia_kg": 0.5,
        "a_n": 0.5,
        "b_n_per_kmh": 0.005,
        "c_n_per_kmh2": 0.00005,
        "target_speed_kmh": 0.1,
        "grade_pct": 0.05,
    }

    def __init__(self, points: Points, max_speed_kmh: float = math.inf, watchdog_waived: bool = False) -> None:
        super().__init__(points)
        self.VITAL = ("speed_kmh", "emergency_stop") if self.shows("emergency_stop") else ("speed_kmh",)
        self.sets_load = not self.lacks(LOAD)
        self.has_watchdog = self.can("feed_watchdog")
        self.can_motor = not self.lacks(MOTORING)
        self.may_motor = self.can_motor and (self.has_watchdog or watchdog_waived)
        self.sets_grade = "grade_pct" in self.profile.settings
        self.may_go_downhill = self.has_watchdog or watchdog_waived  # it then drives the rollers, as in motoring
        self.on_a_grade = False  # it may be
        self._max_speed_kmh = max_speed_kmh
        self._load: Load | None = None
        self._lost_setting: str | None = None
        self._feed_due = self._stood = False
        self._watchdog_s = 0.0
        self.motoring = False  # it may be turning the rollers by itself
        self.has_motored = False  # since control was taken

    @property
    def _armed(self) -> bool:
        return self._watchdog_s > 0

    @property
    def confirms_load(self) -> bool:
        return self.sets_load and all(map(self._points.is_read_back, Load._fields))

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        settings = self.profile.settings
        if ("target_speed_kmh" in settings or self.can("constant_speed")) and (lack := self.lacks(MOTORING)):
            yield f"is made to motor, but {lack}"
        if "watchdog_s" in settings and not self.has_watchdog:
            yield "has watchdog_s, but lacks feed_watchdog in [commands]"
        if self.can("standby") and not self.can("road_load"):
            yield "has standby, but lacks road_load in [commands]"
        codes = getattr(self.profile.readings.get("mode"), "codes", None)
        for mode in ("standby", "road_load", "constant_speed"):
            if codes and self.can(mode) and mode not in codes:
                yield f"has the command {mode}, but no such code for the reading mode"
        for name in filter(settings.__contains__, _DEMANDS):
            (needed, coarsest), step = _DEMANDS[name], self._points.resolution(name)
            if step > coarsest * 1.001:
                yield f"keeps {name} in steps of {step:g}, and {coarsest:g} is the most that will do. Check its scale"
            if not self._points.fits(name, needed):
                yield f"has a {name} that cannot hold {needed:g}. Check its type and scale"
        for name in ("constant_speed", "road_load") if self.can_motor else ():
            if sum(step.wait_s for step in self.profile.commands[name]) > _LONGEST_STOP_S:
                yield f"waits over {_LONGEST_STOP_S:g} s in {name}, which is a part of stopping the rollers"
        top_kmh = self._max_speed_kmh
        if self.can_motor and math.isfinite(top_kmh) and not self._points.fits("target_speed_kmh", top_kmh):
            yield f"has a target_speed_kmh that cannot hold the cell's {top_kmh:g} km/h"

    def holds_watchdog(self, timeout_s: float) -> bool:
        """Whether its register can say that time. Rounded to 0, it would switch the watchdog off."""
        if "watchdog_s" not in self.profile.settings:
            return True
        return self._points.fits("watchdog_s", timeout_s) and self._points.resolution("watchdog_s") <= timeout_s

    def connect(self) -> str:
        identity = super().connect()
        settings = self._load._asdict() if self._load else {}
        if self._armed and "watchdog_s" in self.profile.settings:
            settings["watchdog_s"] = self._watchdog_s
        if settings and self.controlled:  # it may have restarted while the link was down
            try:
                self._verify(settings)
            except SettingError as error:
                self._lost_setting = f"after the link was lost, {error}"
        return identity

    def poll(self) -> Values:
        if self._feed_due:
            self._feed_due = False
            with contextlib.suppress(RefusedError):  # in local control; its speed is still wanted
                self._points.command_now("feed_watchdog")
        values = super().poll()
        if not self.at_work:
            self._stood = abs(values.get("speed_kmh", math.nan)) <= STANDSTILL_KMH
        self.at_work &= self._stood and not self.motoring  # however busy it is, turning rollers must be seen
        return values

    def take_control(self) -> None:
        self._load, self._watchdog_s, self._lost_setting, self.has_motored = None, 0.0, None, False
        super().take_control()

    def pulse(self, values: Values) -> object:
        return values if "heartbeat" in values or values["speed_kmh"] > STANDSTILL_KMH else None

    def trouble(self) -> str | None:
        if self._last.get("watchdog_tripped") == 1 and self.controlled and self._armed:
            return "its watchdog ran out"
        return (self._lost_setting if self.controlled else None) or super().trouble()

    def keep_alive(self) -> None:
        """From any thread. The supervisor calls it, so a hung supervisor starves the watchdog too."""
        self._feed_due = self.controlled and self.has_watchdog

    def set_watchdog(self, timeout_s: float) -> None:
        """0 disarms it. One without the setting keeps the time that it has."""

        def keep() -> None:
            self._watchdog_s = held.value["watchdog_s"] if held else timeout_s
            if timeout_s and not self._armed:
                raise SettingError(f"watchdog_s was set to {timeout_s:g} but reads back as off")

        self._points.command("feed_watchdog")
        held = self._write_verified({"watchdog_s": timeout_s}) if "watchdog_s" in self.profile.settings else None
        self._points.later(keep)

    def set_load(self, load: Load) -> Later[Load]:
        """Gives what the dynamometer holds afterwards."""

        def keep() -> Load:
            if (off_n := load.off_n(Load(**held.value))) > MOST_LOAD_ERROR_N:
                raise SettingError(f"it rounds the load so far that the force is {off_n:.0f} N off")
            self._load = load
            return Load(**held.value)

        self._load = None
        held = self._write_verified(load._asdict())
        return self._points.later(keep)

    def set_grade(self, grade_pct: float) -> None:
        if not self.sets_grade:
            raise RefusedError("its profile has no setting grade_pct")
        if grade_pct < 0 and not (self._armed if self.has_watchdog else self.may_go_downhill):
            raise RefusedError("a downhill gradient needs an armed watchdog")
        self.on_a_grade = True
        self._write_verified({"grade_pct": grade_pct})

    def level(self) -> None:
        self._write_verified({"grade_pct": 0.0})
        self._points.later(self._is_level)

    def _is_level(self) -> None:
        self.on_a_grade = False

    def road_load(self) -> None:
        self._points.command("road_load")
        self._points.later(self._no_longer_motoring)

    def constant_speed(self, speed_kmh: float) -> None:
        if lack := self.lacks(MOTORING):
            raise RefusedError(f"it cannot motor: its profile {lack}")
        if not 0 <= speed_kmh <= self._max_speed_kmh:
            raise RefusedError(f"{speed_kmh:g} km/h is beyond the 0 to {self._max_speed_kmh:g} that the cell allows")
        if speed_kmh and not (self._armed if self.has_watchdog else self.may_motor):
            raise RefusedError("motoring needs an armed watchdog")
        self.motoring = self.has_motored = True
        self._write_verified({"target_speed_kmh": speed_kmh})
        self._points.command("constant_speed")

    def end_motoring(self) -> None:
        """With a car on the rollers or without, they are brought to rest under control."""
        self.constant_speed(0.0)

    def let_go(self, with_drag: bool) -> None:
        """The other way to end motoring. Empty rollers would run on for minutes, so they need a drag."""
        self.road_load()
        if with_drag and (load := self._load):
            self._points.write(load._replace(a_n=_DRAG_M_S2 * load.inertia_kg)._asdict())

    def standby(self) -> None:
        self._points.command_while("standby", lambda: self._require_standstill("standby"))
        self._points.later(self._no_longer_motoring)

    def apply_brake(self) -> None:
        self._points.command_while("brake_on", lambda: self._require_standstill("the brake"))

    def release_brake(self) -> None:
        self._points.command("brake_off")

    def _no_longer_motoring(self) -> None:
        self.motoring = False

    def _speed_now_kmh(self) -> float:
        """The last sample may be older than the command."""
        return self._points.read()["speed_kmh"]

    def _require_standstill(self, what: str) -> None:
        if not abs(speed_kmh := self._speed_now_kmh()) <= STANDSTILL_KMH:
            raise RefusedError(f"{what} needs rollers that stand, and they read {speed_kmh:.1f} km/h")
