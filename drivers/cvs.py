"""Constant-volume sampler."""

from typing import ClassVar, Literal

from drivers.ak import number
from drivers.ak_points import AkPoints
from drivers.base import Values
from drivers.points import ProfiledDriver


class Cvs(ProfiledDriver[AkPoints]):
    """Flow and volume are at 273.15 K and 101.325 kPa."""

    VITAL = ("flow_m3_min", "volume_m3")
    STOPS = ("stop",)
    NEEDS: ClassVar = {
        "readings": ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3", "blower"),
        "commands": ("start", "stop"),
    }

    def __init__(self, points: AkPoints) -> None:
        super().__init__(points)
        self._wanted = self._running = False

    def pulse(self, values: Values) -> object:
        return values if values["blower"] == 1 else None

    def trouble(self) -> str | None:
        blower = self._last.get("blower")
        self._running = self._wanted and self.controlled and (self._running or blower == 1)
        return super().trouble() or ("the blower has stopped" if self._running and blower == 0 else None)

    def start(self) -> None:
        self._points.command("start")
        self._wanted = True

    def stop(self) -> None:
        self._wanted = False
        self._points.command("stop")

    def flows_m3_min(self) -> list[float]:
        return [number(token) for token in self._points.query("flows")]

    def select_flow(self, flow_m3_min: float) -> None:
        self._points.command("select_flow", flow=f"{flow_m3_min:g}")

    def evacuate_bags(self) -> None:
        self._points.command("evacuate_bags")

    def purge_bags(self) -> None:
        self._points.command("purge_bags")

    def fill_bags(self, pair: int) -> None:
        """Pairs count from 1, and 0 ends the filling. The particulate filter samples while any pair fills."""
        self._points.command("fill_bags", pair=pair)

    def read_bag(self, pair: int, kind: Literal["sample", "background"]) -> None:
        """Leads that bag to the analysers."""
        self._points.command(f"read_{kind}", pair=pair)

    def read_tunnel(self) -> None:
        self._points.command("read_tunnel")
