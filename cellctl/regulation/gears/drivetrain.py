"""The engine's and the gearbox's data, and the limits that follow from them (§2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellctl.regulation.numbers import Floats, round_half_up
from cellctl.regulation.road_load import RoadLoad

SAFETY_MARGIN = 0.10
_SEARCHED_KMH = np.arange(1, 5001) / 10


@dataclass(frozen=True)
class MinDrive:
    """n_min_drive for gears above 2, where the maker asks for more than the set value (§2 k)."""

    up_rpm: float
    down_rpm: float
    start_up_rpm: float
    start_down_rpm: float
    start_phase_s: float = 0.0


def min_drive_set_rpm(idle_rpm: float, rated_rpm: float) -> float:
    return round_half_up(idle_rpm + 0.125 * (rated_rpm - idle_rpm))


@dataclass(frozen=True, eq=False)
class Drivetrain:
    idle_rpm: float
    curve_rpm: Floats
    curve_kw: Floats
    extra_margin: Floats  # ASM at each point of the curve, as a share
    rpm_per_kmh: tuple[float, ...]
    min_drive: MinDrive
    road_load: RoadLoad
    test_mass_kg: float
    limit_rpm: float = np.inf
    suppress_neutral: bool = False

    def available_kw(self, rpm: Floats) -> Floats:
        """The margins go on the curve's own points, which are then interpolated (UN R154 Annex B2 §3.4)."""
        return np.interp(rpm, self.curve_rpm, self.curve_kw * (1 - SAFETY_MARGIN - self.extra_margin))

    @cached_property
    def n95_high_rpm(self) -> float:
        """n_max1: the highest speed with 95 % of the curve's power, or the limit if that comes first (§2 g)."""
        power_kw = 0.95 * self.curve_kw.max()
        last = np.flatnonzero(self.curve_kw >= power_kw)[-1]
        if last == len(self.curve_kw) - 1:
            return min(float(self.curve_rpm[-1]), self.limit_rpm)
        falling = [last + 1, last]
        return min(float(np.interp(power_kw, self.curve_kw[falling], self.curve_rpm[falling])), self.limit_rpm)

    def top_speed_in_kmh(self, gear: int, limited: bool = True) -> float:
        """The highest speed, to 0.1 km/h, at which 90 % of the full load still meets the road load (§2 i)."""
        rpm = self.rpm_per_kmh[gear - 1] * _SEARCHED_KMH
        required_kw = self.road_load.force_n(_SEARCHED_KMH) * _SEARCHED_KMH / 3600
        enough = (1 - SAFETY_MARGIN) * np.interp(rpm, self.curve_rpm, self.curve_kw, left=0, right=0) > required_kw
        return float(_SEARCHED_KMH[enough & (rpm <= self.limit_rpm if limited else True)].max(initial=0.0))

    @cached_property
    def top_speed_gear(self) -> int:
        """ng_vmax: the highest gear that is no slower than the next lower, which is no slower than its next."""
        gears = len(self.rpm_per_kmh)
        tops_kmh = [0.0, 0.0, *(self.top_speed_in_kmh(gear) for gear in range(1, gears + 1))]
        return next(
            (gear for gear in range(gears, 0, -1) if tops_kmh[gear + 1] >= tops_kmh[gear] >= tops_kmh[gear - 1]), 1
        )

    @property
    def top_speed_kmh(self) -> float:
        return self.top_speed_in_kmh(self.top_speed_gear)

    def has_crawler_gear(self) -> bool:
        """Conditions 2 and 3 of §2 j. The other two are the maker's to declare."""
        speed_per_rpm = self.top_speed_in_kmh(self.top_speed_gear, limited=False) / self.n95_high_rpm
        first, second, *_ = self.rpm_per_kmh
        return first * speed_per_rpm > 6.74 and second * speed_per_rpm > 3.85
