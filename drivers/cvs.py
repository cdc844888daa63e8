"""Constant-volume sampler."""

from typing import ClassVar, Literal

from drivers.ak import number
from drivers.ak_points import AkPoints
from drivers.points import ProfiledDriver


class Cvs(ProfiledDriver[AkPoints]):
    """Flow and volume are at 273.15 K and 101.325 kPa."""

    NEEDS: ClassVar = {
        "readings": ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3", "blower"),
        "commands": ("start", "stop"),
    }
    FOR_BAGS: ClassVar = {
        "readings": ("bag_pair", "pumping"),
        "commands": (
            "select_flow",
            "evacuate_bags",
            "purge_bags",
            "fill_bags",
            "read_sample",
            "read_background",
            "read_tunnel",
        ),
        "queries": ("flows",),
    }

    def start(self) -> None:
        self._points.command("start")

    def stop(self) -> None:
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
