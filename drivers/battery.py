"""Power analyser on one or more batteries."""

import math
import re
from collections.abc import Iterable
from typing import ClassVar

from drivers.base import Values
from drivers.points import Points
from drivers.profiled import ProfiledDriver

LEAST_RATE_HZ = 20  # GTR 15 Annex 6 Appendix 2 §2.1.3, Annex 8 Appendix 3 §2.1.3
_MARKER = 1e9  # each maker has its own for "over range" or "no data", and none is lower


def voltage_channels(channels: Iterable[str]) -> dict[str, str]:
    """For each battery's current, in their order, the channel that its voltage would be in."""
    currents = (name for name in channels if re.fullmatch(r"current(_\d+)?_a", name))
    return {name: f"voltage{name[7:-1]}v" for name in sorted(currents, key=lambda name: (len(name), name))}


def integral_channels(current: str) -> tuple[str, str]:
    """Those that the instrument's own charge and energy of that battery would be in."""
    return f"charge{current[7:-1]}ah", f"energy{current[7:-1]}wh"


def is_too_slow(refresh_hz: float | None) -> bool:
    return refresh_hz is not None and refresh_hz < LEAST_RATE_HZ


class PowerAnalyser(ProfiledDriver):
    """Discharge is recorded as negative (GTR 15 Annex 8 Appendix 3 §2), whatever the instrument does."""

    VITAL = ("current_a",)  # but for an electric car, the nominal voltage will do
    NEEDS: ClassVar = {"readings": VITAL}
    KNOWS: ClassVar = {"readings": ("voltage_v", *integral_channels("current_a"))}

    def __init__(self, points: Points, discharge_positive: bool = False) -> None:
        super().__init__(points)
        pairs = voltage_channels(self.profile.readings)
        counters = [integral_channels(current) for current in pairs]
        # Its own sums stand in for samples that come too seldom.
        self.integrates = is_too_slow(self.profile.refresh_hz) and all(self.shows(charge) for charge, _ in counters)
        signed = [*pairs, *(name for pair in counters for name in pair if self.integrates and self.shows(name))]
        self._signs = dict.fromkeys(filter(self.shows, pairs.values()), 1.0)
        self._signs |= dict.fromkeys(signed, -1.0 if discharge_positive else 1.0)

    def poll(self) -> Values:
        values = super().poll()
        for name, sign in self._signs.items():
            values[name] = sign * values[name] if abs(values[name]) < _MARKER else math.nan
        return values
