"""A driving robot: it is told what a person would read off the driver's aid."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

from drivers.ak_points import AkPoints
from drivers.base import Values
from drivers.points import ProfiledDriver


class View(NamedTuple):
    """An instruction, and the next seconds of the trace as (time, speed, gear) points.

    Gear 0 is neutral, and -1 leaves the choice to the robot.
    """

    instruction: str = "wait"
    trace_time_s: float = 0.0
    points: Sequence[tuple[float, float, int]] = ()
    pedals: tuple[float, float] | None = None  # accelerator and brake from 0 to 1, when a person works them


@lru_cache(maxsize=1)  # the same points are in view for several polls
def _as_text(*points: tuple[float, float, int]) -> str:
    return " ".join([f"{at_s:.2f} {speed_kmh:.2f} {gear}" for at_s, speed_kmh, gear in points])


class Robot(ProfiledDriver[AkPoints]):
    VITAL = ("engine_on",)
    NEEDS: ClassVar = {"readings": ("pedal_pct", "brake_pedal", "engine_on"), "commands": ("view",)}

    def __init__(self, points: AkPoints) -> None:
        super().__init__(points)
        self._view: Callable[[], View] = View

    def watch(self, view: Callable[[], View]) -> None:
        """From any thread. Every poll sends the whole view, so a lost message costs nothing."""
        self._view = view

    def poll(self) -> Values:
        instruction, time_s, points, pedals = self._view()
        self._points.command("view", instruction=instruction, time_s=f"{time_s:.3f}", trace=_as_text(*points))
        if pedals and "pedals" in self._points.profile.commands:
            self._points.command("pedals", accelerator=f"{pedals[0]:.3f}", brake=f"{pedals[1]:.3f}")
        return super().poll()
