"""Chassis dynamometer. It closes its own force loop; this driver sets and watches it."""

import contextlib
import math
from typing import ClassVar, NamedTuple

from drivers.base import RefusedError, SettingError, Values
from drivers.points import Points, ProfiledDriver

STANDSTILL_KMH = 0.3
_DRAG_M_S2 = 0.5


class Load(NamedTuple):
    inertia_kg: float
    a_n: float
    b_n_per_kmh: float
    c_n_per_kmh2: float


class Dynamometer(ProfiledDriver[Points]):
    STOPS = ("end_motoring", "let_go")
    NEEDS: ClassVar = {
        "readings": ("speed_kmh", "force_n", "distance_m", "mode", "brake"),
        "settings": (*Load._fields, "target_speed_kmh", "watchdog_s"),
        "commands": ("standby", "road_load", "constant_speed", "brake_on", "brake_off", "feed_watchdog"),
    }

    def __init__(self, points: Points, max_speed_kmh: float = math.inf) -> None:
        super().__init__(points)
        self.VITAL = tuple(name for name in ("speed_kmh", "emergency_stop") if name in points.profile.readings)
        self._max_speed_kmh = max_speed_kmh
        self._load: Load | None = None
        self._lost_setting: str | None = None
        self._feed_due = False
        self._watchdog_s = 0.0
        self.motoring = False  # it may be turning the rollers by itself
        self.has_motored = False  # since control was taken

    @property
    def _armed(self) -> bool:
        return self._watchdog_s > 0

    def connect(self) -> str:
        identity = super().connect()
        settings = self._load._asdict() if self._load else {}
        settings |= {"watchdog_s": self._watchdog_s} if self._armed else {}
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
                self._points.command("feed_watchdog")
        return super().poll()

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
        self._feed_due = self.controlled

    def set_watchdog(self, timeout_s: float) -> None:
        """0 disarms it."""
        self._points.command("feed_watchdog")
        self._write_verified({"watchdog_s": timeout_s})
        self._watchdog_s = timeout_s

    def set_load(self, load: Load) -> Load:
        """Returns what the dynamometer holds afterwards."""
        self._load = None
        held = Load(**self._write_verified(load._asdict()))
        self._load = load
        return held

    def road_load(self) -> None:
        self._points.command("road_load")
        self.motoring = False

    def constant_speed(self, speed_kmh: float) -> None:
        if not 0 <= speed_kmh <= self._max_speed_kmh:
            raise RefusedError(f"{speed_kmh:g} km/h is beyond the 0 to {self._max_speed_kmh:g} that the cell allows")
        if speed_kmh and not self._armed:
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
        self._require_standstill("standby")
        self._points.command("standby")
        self.motoring = False

    def apply_brake(self) -> None:
        self._require_standstill("the brake")
        self._points.command("brake_on")

    def release_brake(self) -> None:
        self._points.command("brake_off")

    def _require_standstill(self, what: str) -> None:
        # Read now: the last sample may be older than the command.
        speed_kmh = self._points.read()["speed_kmh"]
        if not abs(speed_kmh) <= STANDSTILL_KMH:
            raise RefusedError(f"{what} needs rollers that stand, and they read {speed_kmh:.1f} km/h")
