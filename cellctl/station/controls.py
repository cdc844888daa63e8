"""Pause, speed and jumps of a replay. Any thread may set them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class Mark(NamedTuple):
    time_s: float
    text: str


@dataclass
class ReplayControls:
    """Positions are run times of the original."""

    source: str
    duration_s: float
    speed: float
    marks: list[Mark] = field(default_factory=list)
    paused: bool = False
    position_s: float = 0.0
    target_s: float = 0.0
    rewind: bool = False  # a procedure cannot run backwards, so the replay has to begin anew

    @property
    def seeking(self) -> bool:
        return self.rewind or self.position_s < self.target_s

    def pace(self) -> float:
        return math.inf if self.seeking else 0.0 if self.paused else self.speed

    def jump(self, target_s: float, ended: bool) -> None:
        self.target_s = min(target_s, self.duration_s)
        self.rewind |= ended or target_s < self.position_s
