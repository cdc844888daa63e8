"""Constant-volume sampler."""

import math
from collections.abc import Iterable, Iterator
from typing import ClassVar, Literal

from drivers.agenda import Later
from drivers.ak import number
from drivers.base import ProtocolError, Values
from drivers.points import Points
from drivers.profiled import ProfiledDriver

BLOWING_M3_MIN = 0.5  # for a CVS that does not say whether its blower runs


class Cvs(ProfiledDriver):
    """Flow and volume are at 273.15 K and 101.325 kPa."""

    STOPS = ("stop",)
    KNOWS: ClassVar = {
        "readings": ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3", "blower", "bag_pair", "pumping"),
        "commands": (
            *("start", "stop", "select_flow", "evacuate_bags", "purge_bags", "fill_bags"),
            *("read_sample", "read_background", "read_tunnel"),
        ),
        "queries": ("flows",),
    }
    GROUPS = ({"commands": ("start", "stop")},)
    OPPOSITES = (("start", "stop"), ("read_sample", "read_background"))
    ARGUMENTS: ClassVar = {
        "select_flow": (("flow",), ()),
        **dict.fromkeys(("fill_bags", "read_sample", "read_background"), (("pair",), ())),
    }

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.VITAL = tuple(filter(self.shows, ("flow_m3_min", "volume_m3")))
        self._wanted = self._running = False

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        if not self.VITAL:
            yield "lacks flow_m3_min or volume_m3 in [readings]"

    def cannot_serve(self, pairs: int, flows_m3_min: Iterable[float]) -> str | None:
        """Why its profile has no way to say one of those pairs of bags, or of those flows."""
        faults = [self._points.cannot_say("select_flow", flow=f"{flow:g}") for flow in flows_m3_min]
        for name, first in (("fill_bags", 0), ("read_sample", 1), ("read_background", 1)):
            faults += [self._points.cannot_say(name, pair=pair) for pair in range(first, pairs + 1)]
        return next(filter(None, faults), None)

    def blows(self, values: Values) -> bool | None:
        """None if these values do not say."""
        if self.shows("blower"):
            return {0.0: False, 1.0: True}.get(values.get("blower", -1))
        flow_m3_min = values.get("flow_m3_min", math.nan)
        return None if math.isnan(flow_m3_min) else flow_m3_min > BLOWING_M3_MIN

    def pulse(self, values: Values) -> object:
        return values if self.blows(values) else None

    def trouble(self) -> str | None:
        blows = self.blows(self._last)
        self._running = self._wanted and self.controlled and (self._running or blows is True)
        return super().trouble() or ("the blower has stopped" if self._running and blows is False else None)

    def start(self) -> None:
        """One that a person starts is from now on watched all the same."""
        if self.can("start"):
            self._points.command("start")
        self._wanted = True

    def stop(self) -> None:
        self._wanted = False
        self._points.command("stop")

    def release_control(self) -> None:
        super().release_control()
        self._wanted = False

    def flows_m3_min(self) -> Later[list[float]]:
        return self._points.later(self._ask_flows)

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

    def _ask_flows(self) -> list[float]:
        if not (flows := [flow for flow in map(number, self._points.query("flows")) if flow > 0]):
            raise ProtocolError("it names no flow that it can be set to")
        return flows
