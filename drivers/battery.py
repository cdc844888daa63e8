"""Power analyser on one or more batteries."""

import re
from collections.abc import Iterable
from typing import ClassVar

from drivers.base import Values
from drivers.points import Points, ProfiledDriver


def voltage_channels(channels: Iterable[str]) -> dict[str, str]:
    """For each battery's current, in their order, the channel that its voltage would be in."""
    currents = (name for name in channels if re.fullmatch(r"current(_\d+)?_a", name))
    return {name: f"voltage{name[7:-1]}v" for name in sorted(currents, key=lambda name: (len(name), name))}


class PowerAnalyser(ProfiledDriver[Points]):
    """Discharge is recorded as negative (GTR 15 Annex 8 Appendix 3 §2), whatever the instrument does."""

    VITAL = ("current_a",)  # but for an electric car, the nominal voltage will do
    NEEDS: ClassVar = {"readings": VITAL}

    def __init__(self, points: Points, discharge_positive: bool = False) -> None:
        super().__init__(points)
        self._turned = list(voltage_channels(points.profile.readings)) if discharge_positive else []

    def poll(self) -> Values:
        values = super().poll()
        for name in self._turned:
            values[name] = -values[name]
        return values
