"""Temperature, humidity and pressure transmitter."""

from typing import ClassVar

from drivers.points import Points, ProfiledDriver


class Weather(ProfiledDriver[Points]):
    NEEDS: ClassVar = {"readings": ("temperature_c", "humidity_pct", "pressure_kpa")}
