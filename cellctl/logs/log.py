"""A log in memory."""

from dataclasses import dataclass, field

from cellctl.regulation.numbers import Floats


@dataclass
class Log:
    """Channels by device, on the log's own time."""

    time_s: dict[str, Floats] = field(default_factory=dict)
    channels: dict[str, dict[str, Floats]] = field(default_factory=dict)
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    mapping: dict[str, str] = field(default_factory=dict)  # as --column would give it
    ecus: dict[str, dict[str, object]] = field(default_factory=dict)
    start_s: float | None = None  # of the cycle, where the log says so
    simulated: bool = False

    def add(self, device: str, name: str, time_s: Floats, values: Floats, unit: str = "") -> None:
        self.time_s[device] = time_s
        self.channels.setdefault(device, {})[name] = values
        if unit:
            self.units.setdefault(device, {})[name] = unit
