"""Constant-volume sampler."""

from typing import ClassVar

from drivers.ak_points import AkPoints
from drivers.points import ProfiledDriver


class Cvs(ProfiledDriver[AkPoints]):
    """Flow and volume are at 273.15 K and 101.325 kPa."""

    NEEDS: ClassVar = {
        "readings": ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3", "blower"),
        "commands": ("start", "stop"),
    }

    def start(self) -> None:
        self._points.command("start")

    def stop(self) -> None:
        self._points.command("stop")
