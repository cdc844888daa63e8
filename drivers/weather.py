"""Temperature, humidity and pressure transmitter."""

from typing import ClassVar

from drivers.points import Points, ProfiledDriver


class Weather(ProfiledDriver[Points]):
    VITAL = ("temperature_c", "humidity_pct", "pressure_kpa")
    NEEDS: ClassVar = {"readings": VITAL}
