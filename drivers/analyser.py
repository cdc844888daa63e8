"""Gas analyser bench."""

from typing import ClassVar

from drivers.ak_points import AkPoints
from drivers.points import ProfiledDriver

GASES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")


class Analyser(ProfiledDriver[AkPoints]):
    NEEDS: ClassVar = {"readings": GASES, "commands": ("sample", "standby")}

    def sample(self) -> None:
        self._points.command("sample")

    def standby(self) -> None:
        self._points.command("standby")
