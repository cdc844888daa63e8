"""The line charts of a report, as data."""

from collections.abc import Sequence
from typing import NamedTuple

from cellctl.regulation.cycle import Phase
from cellctl.regulation.numbers import Floats

INK, BLUE, RED, GREEN = "#333c48", "#1673b8", "#c81e2b", "#7cc49f"


class Line(NamedTuple):
    name: str
    x: Floats
    y: Floats
    colour: str = BLUE
    width: float = 1.0


class Chart(NamedTuple):
    title: str  # names the axes and their units
    lines: Sequence[Line]
    height: int = 230
    phases: Sequence[Phase] = ()
    marked: Sequence[tuple[float, float]] = ()  # stretches of x that stand out
