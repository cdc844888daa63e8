"""Temperature, humidity and pressure transmitter."""

from typing import ClassVar

from drivers.points import Points
from drivers.profiled import ProfiledDriver

AIR = ("temperature_c", "humidity_pct", "pressure_kpa")


class Weather(ProfiledDriver):
    NEEDS: ClassVar = {"readings": ("temperature_c",)}
    KNOWS: ClassVar = {"readings": AIR}

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.VITAL = tuple(filter(self.shows, AIR))
