"""The cycle cut into accelerations, decelerations and constant speeds (§4)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Flags, Floats, runs_of

MOVING_KMH = 1.0


class Span(NamedTuple):
    """Seconds `first` to `last`, both included. A turning point belongs to both of its neighbours."""

    first: int
    last: int


@dataclass(eq=False)
class Course:
    speed_kmh: Floats

    @cached_property
    def change_kmh(self) -> Floats:
        """To the next second."""
        return np.round(np.diff(self.speed_kmh, append=self.speed_kmh[-1]), 6)

    @cached_property
    def moving(self) -> Flags:
        return self.speed_kmh >= MOVING_KMH

    @cached_property
    def accelerations(self) -> list[Span]:
        return self._phases(self.change_kmh > 0)

    @cached_property
    def decelerations(self) -> list[Span]:
        return self._phases(self.change_kmh < 0)

    @cached_property
    def constant_speeds(self) -> list[Span]:
        return self._phases(self.change_kmh == 0)

    @cached_property
    def stops(self) -> list[Span]:
        """Decelerations to a standstill. `last` is the last second in motion."""
        stopping = runs_of((self.change_kmh < 0) & self.moving)
        return [Span(first, after - 1) for first, after in stopping if not self.moving[after]]

    def _phases(self, going_on: Flags) -> list[Span]:
        """More than two seconds, all in motion."""
        steps = going_on & self.moving & np.append(self.moving[1:], False)
        return [Span(first, after) for first, after in runs_of(steps) if after - first >= 2]
