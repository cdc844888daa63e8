"""Chassis dynamometer. It closes its own force loop; this driver sets and watches it."""

from typing import ClassVar, NamedTuple

from drivers.base import RefusedError, Values
from drivers.points import Points, ProfiledDriver

STANDSTILL_KMH = 0.3


class Load(NamedTuple):
    inertia_kg: float
    a_n: float
    b_n_per_kmh: float
    c_n_per_kmh2: float


class Dynamometer(ProfiledDriver[Points]):
    NEEDS: ClassVar = {
        "readings": ("speed_kmh", "force_n", "distance_m", "mode", "brake"),
        "settings": (*Load._fields, "target_speed_kmh", "watchdog_s"),
        "commands": ("standby", "road_load", "constant_speed", "brake_on", "brake_off", "feed_watchdog"),
    }

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._load: Load | None = None
        self._feed_due = False
        self.motoring = False  # it may be turning the rollers by itself

    def connect(self) -> str:
        identity = super().connect()
        if self._load and self._controlled:  # it may have restarted while the link was down
            self._verify(self._load._asdict())
        return identity

    def poll(self) -> Values:
        if self._feed_due:
            self._feed_due = False
            self._points.command("feed_watchdog")
        return super().poll()

    def trouble(self) -> str | None:
        if self._last.get("watchdog_tripped") == 1 and self._controlled:
            return "its watchdog ran out"
        return super().trouble()

    def keep_alive(self) -> None:
        """From any thread. The supervisor calls it, so a hung supervisor starves the watchdog too."""
        self._feed_due = self._controlled

    def set_watchdog(self, timeout_s: float) -> None:
        """0 disarms it."""
        self._points.command("feed_watchdog")
        self._write_verified({"watchdog_s": timeout_s})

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
        self.motoring = True
        self._write_verified({"target_speed_kmh": speed_kmh})
        self._points.command("constant_speed")

    def end_motoring(self) -> None:
        """With a car on the rollers or without, they are brought to rest under control."""
        self.constant_speed(0.0)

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
