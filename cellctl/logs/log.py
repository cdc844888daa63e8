"""A log in memory."""

from dataclasses import dataclass, field

from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal
from cellctl.tables.columns import Used


@dataclass
class Log:
    """Channels by device, on the log's own time."""

    time_s: dict[str, Floats] = field(default_factory=dict)
    channels: dict[str, dict[str, Floats]] = field(default_factory=dict)
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # each leaves a check open
    used: dict[str, Used] = field(default_factory=dict)
    sheet: str | None = None
    clock_zero_s: float | None = None  # the time of day at its time 0, if its time is a clock's
    mapping: dict[str, str] = field(default_factory=dict)  # as --column would give it
    ecus: dict[str, dict[str, object]] = field(default_factory=dict)
    start_s: float | None = None  # of the cycle, where the log says so
    simulated: bool = False

    def add(self, device: str, name: str, time_s: Floats, values: Floats, unit: str = "") -> None:
        self.time_s[device] = time_s
        self.channels.setdefault(device, {})[name] = values
        if unit:
            self.units.setdefault(device, {})[name] = unit

    @property
    def speed(self) -> Signal:
        speed_kmh = self.channels.get("dyno", {}).get("speed_kmh")
        return Signal.empty() if speed_kmh is None else Signal(self.time_s["dyno"], speed_kmh)

    @property
    def span_s(self) -> tuple[float, float]:
        """Of the speed, or else of all that it has."""
        times_s = [self.time_s["dyno"]] if "dyno" in self.time_s else list(self.time_s.values())
        if not times_s:
            return 0.0, 1.0
        return min(float(each[0]) for each in times_s), max(float(each[-1]) for each in times_s)
