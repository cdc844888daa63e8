"""A speed trace to be driven."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypedDict

import numpy as np

from cellctl.regulation.numbers import Flags, Floats, Ints


class Phase(NamedTuple):
    name: str
    start_s: float
    end_s: float


# How a cycle follows from the vehicle.
Derivation = TypedDict(
    "Derivation",
    {
        "class": str,
        "variant": str,
        "r_max": float,
        "downscale": float,
        "cap_kmh": float | None,
        "n95_high_rpm": float,
        "top_speed_kmh": float,
        "top_speed_gear": int,
        "gear_table": str,
        "average_gear": float,
        "energy_demand_kj": float,
        "endless": bool,
        "from_log": bool,  # it is only a log's own speed, and no trace that was to be followed
        "columns": list[str],  # of its file, in words
        "notes": list[str],
        "file_zero_s": float,  # its file's time at its second 0
    },
    total=False,
)


@dataclass(frozen=True, eq=False)
class Cycle:
    """Speed is linear between points. A point's gear holds until the next point; 0 is neutral."""

    name: str
    time_s: Floats
    speed_kmh: Floats
    phases: tuple[Phase, ...]
    gear: Ints | None = None
    clutch_pressed: Flags | None = None
    derivation: Derivation = field(default_factory=Derivation)
    grade_pct: Floats | None = None  # rise over run, linear between points; None for a level road

    @cached_property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def ends(self) -> bool:
        """Unlike a stretch at constant speed, which goes on until it is cut."""
        return not self.derivation.get("endless")

    @property
    def is_a_trace(self) -> bool:
        return not self.derivation.get("from_log")

    @property
    def distance_km(self) -> float:
        return float(np.trapezoid(self.speed_kmh, self.time_s)) / 3600

    @property
    def description(self) -> str:
        """Its length tells it from the same cycle downscaled or shortened."""
        return f"{self.name} over {self.distance_km:.3f} km"

    @property
    def changes(self) -> list[str]:
        """In words, what was done to it for the vehicle."""
        changes = []
        if factor := self.derivation.get("downscale"):
            changes.append(f"downscaled by {factor:.3f}")
        if cap_kmh := self.derivation.get("cap_kmh"):
            changes.append(f"capped at {cap_kmh:g} km/h")
        return changes

    @property
    def gradient_in_words(self) -> str:
        if self.grade_pct is None:
            return ""
        low_pct, high_pct = self.grade_pct.min(), self.grade_pct.max()
        return f"a gradient of {low_pct:g} %" if low_pct == high_pct else f"a gradient of {low_pct:g} to {high_pct:g} %"

    def by_seconds(self) -> "Cycle":
        """As the regulations tabulate one, so that its figures do not depend on the rows of its file."""
        time_s = np.unique(np.append(np.arange(self.duration_s), self.duration_s))
        if np.array_equal(time_s, self.time_s):
            return self
        row = np.searchsorted(self.time_s, time_s + 1e-9) - 1
        return replace(
            self,
            time_s=time_s,
            speed_kmh=np.interp(time_s, self.time_s, self.speed_kmh),
            gear=None if self.gear is None else self.gear[row],
            clutch_pressed=None if self.clutch_pressed is None else self.clutch_pressed[row],
            grade_pct=None if self.grade_pct is None else self.grade_at(time_s),
        )

    def grade_at(self, time_s: Floats) -> Floats:
        return np.zeros_like(time_s) if self.grade_pct is None else np.interp(time_s, self.time_s, self.grade_pct)

    def speed_at(self, time_s: float) -> float:
        """Asked on every tick, where np.interp would cost ten times as much."""
        times_s, speeds_kmh = self._points
        after = bisect_right(times_s, time_s)
        if not 0 < after < len(times_s):
            return speeds_kmh[-1 if after else 0]
        share = (time_s - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
        return speeds_kmh[after - 1] + share * (speeds_kmh[after] - speeds_kmh[after - 1])

    @cached_property
    def _points(self) -> tuple[list[float], list[float]]:
        return self.time_s.tolist(), self.speed_kmh.tolist()

    def phase_at(self, time_s: float) -> Phase:
        """A boundary belongs to the phase that ends there, as in GTR 15 Tables A1/1 to A1/12."""
        for phase in self.phases:
            if time_s <= phase.end_s:
                return phase
        return self.phases[-1]

    def part(self, first: int, after: int) -> "Cycle":
        """The phases from `first` up to `after`, as a cycle of their own."""
        phases = self.phases[first:after]
        start_s = phases[0].start_s
        keep = (self.time_s >= start_s) & (self.time_s <= phases[-1].end_s)
        return Cycle(
            self.name,
            self.time_s[keep] - start_s,
            self.speed_kmh[keep],
            tuple(Phase(name, begin_s - start_s, end_s - start_s) for name, begin_s, end_s in phases),
            None if self.gear is None else self.gear[keep],
            None if self.clutch_pressed is None else self.clutch_pressed[keep],
            self.derivation,
            None if self.grade_pct is None else self.grade_pct[keep],
        )

    def to_dict(self) -> dict[str, object]:
        return {
            "name": self.name,
            "time_s": self.time_s.tolist(),
            "speed_kmh": self.speed_kmh.tolist(),
            "phases": [phase._asdict() for phase in self.phases],
            "gear": None if self.gear is None else self.gear.tolist(),
            "clutch_pressed": None if self.clutch_pressed is None else self.clutch_pressed.tolist(),
            "derivation": self.derivation,
        } | ({} if self.grade_pct is None else {"grade_pct": self.grade_pct.tolist()})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        gear, clutch = data["gear"], data["clutch_pressed"]
        return cls(
            data["name"],
            np.array(data["time_s"], dtype=float),
            np.array(data["speed_kmh"], dtype=float),
            tuple(Phase(**phase) for phase in data["phases"]),
            None if gear is None else np.array(gear, dtype=np.int64),
            None if clutch is None else np.array(clutch, dtype=bool),
            data["derivation"],
            np.array(data["grade_pct"], dtype=float) if "grade_pct" in data else None,
        )
