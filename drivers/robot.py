"""A driving robot: it is told what a person would read off the driver's aid."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar, NamedTuple

from drivers.base import Values
from drivers.modbus_profile import Write
from drivers.points import Points
from drivers.profiled import ProfiledDriver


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


def _speed_at(time_s: float, points: Sequence[tuple[float, float, int]]) -> float:
    """For a robot that takes only the speed of the moment, as one on registers does."""
    for (from_s, from_kmh, _), (to_s, to_kmh, _) in pairwise(points):
        if from_s <= time_s <= to_s:
            return from_kmh + (to_kmh - from_kmh) * (time_s - from_s) / (to_s - from_s)
    return points[-1][1] if points and time_s > points[-1][0] else 0.0


class Robot(ProfiledDriver):
    VITAL = ("engine_on",)
    NEEDS: ClassVar = {"readings": ("pedal_pct", "brake_pedal", "engine_on"), "commands": ("view",)}
    KNOWS: ClassVar = {"commands": ("pedals",)}
    POLLED = ("view", "pedals")
    ARGUMENTS: ClassVar = {
        "view": ((), ("instruction", "time_s", "trace", "speed_kmh")),
        "pedals": ((), ("accelerator", "brake")),
    }

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._view: Callable[[], View] = View
        self._takes_speed = self.can("view") and "speed_kmh" in self.profile.arguments_of("view")

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        in_registers = (step.value for step in self.profile.commands.get("view", ()) if isinstance(step, Write))
        if words := [value for value in in_registers if value in ("{instruction}", "{trace}")]:
            yield f"writes {words[0]} to a register, but it is no number. Use when, and {{speed_kmh}}"

    def watch(self, view: Callable[[], View]) -> None:
        """From any thread. Every poll sends the whole view, so a lost message costs nothing."""
        self._view = view

    def poll(self) -> Values:
        instruction, time_s, points, pedals = self._view()
        speed = f"{_speed_at(time_s, points):.2f}" if self._takes_speed else ""
        self._points.command_now(
            "view", instruction=instruction, time_s=f"{time_s:.3f}", trace=_as_text(*points), speed_kmh=speed
        )
        if pedals and self.can("pedals"):
            self._points.command_now("pedals", accelerator=f"{pedals[0]:.3f}", brake=f"{pedals[1]:.3f}")
        return super().poll()
