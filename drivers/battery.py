"""Power analyser on one or more batteries."""

from typing import ClassVar

from drivers.base import Values
from drivers.points import Points, ProfiledDriver


class PowerAnalyser(ProfiledDriver[Points]):
    """Discharge is recorded as negative (GTR 15 Annex 8 Appendix 3 §2), whatever the instrument does."""

    VITAL = ("current_a", "voltage_v")
    NEEDS: ClassVar = {"readings": ("current_a", "voltage_v")}

    def __init__(self, points: Points, discharge_positive: bool = False) -> None:
        super().__init__(points)
        self._turned = [name for name in points.profile.readings if discharge_positive and name.startswith("current_")]

    def poll(self) -> Values:
        values = super().poll()
        for name in self._turned:
            values[name] = -values[name]
        return values
