"""Drive-trace indices by SAE J2951 (January 2014), as GTR 15 Annex 7 §7 cites it. Speeds are at 10 Hz."""

import math
from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad

_STEP_S = 0.1


class Indices(NamedTuple):
    er_pct: float
    dr_pct: float
    eer_pct: float
    ascr_pct: float
    iwr_pct: float
    rmsse_kmh: float


class Totals(NamedTuple):
    distance_m: float
    speed_change_m_s: float
    inertial_work_j_kg: float
    energy_j: float


def filtered_m_s(speed_kmh: Floats) -> Floats:
    """Two passes of a centred five-point mean with zeroed ends, then creep set to 0."""
    speed_m_s = speed_kmh / 3.6
    if len(speed_m_s) < 5:
        return np.zeros_like(speed_m_s)
    for _ in range(2):
        speed_m_s = np.pad(np.convolve(speed_m_s, np.full(5, 0.2), mode="valid"), 2)
    return np.where(speed_m_s <= 0.03, 0.0, speed_m_s)


def totals(speed_m_s: Floats, mass_kg: float = math.nan, road_load: RoadLoad | None = None) -> Totals:
    """Of a filtered trace. Only the energy needs the vehicle."""
    acceleration_m_s2 = np.zeros_like(speed_m_s)
    acceleration_m_s2[1:-1] = (speed_m_s[2:] - speed_m_s[:-2]) / (2 * _STEP_S)
    distance_m = speed_m_s * _STEP_S
    resistance_n = road_load.force_n(speed_m_s * 3.6) if road_load else math.nan
    engine_n = np.maximum(resistance_n + 1.015 * mass_kg * acceleration_m_s2, 0.0)
    return Totals(
        float(distance_m.sum()),
        float(np.abs(acceleration_m_s2).sum() * _STEP_S),
        float((np.maximum(acceleration_m_s2, 0.0) * distance_m).sum()),
        float((engine_n * distance_m).sum()),
    )


def _rating_pct(driven: float, target: float) -> float:
    return 100 * (driven - target) / target if target else math.nan


def indices(
    target_kmh: Floats, driven_kmh: Floats, mass_kg: float = math.nan, road_load: RoadLoad | None = None
) -> Indices:
    target_m_s, driven_m_s = filtered_m_s(target_kmh), filtered_m_s(driven_kmh)
    pairs = zip(totals(driven_m_s, mass_kg, road_load), totals(target_m_s, mass_kg, road_load), strict=True)
    dr_pct, ascr_pct, iwr_pct, er_pct = (_rating_pct(*pair) for pair in pairs)
    eer_pct = 100 * (1 - (100 + dr_pct) / (100 + er_pct)) if er_pct > -100 else math.nan
    rmsse_kmh = 3.6 * math.sqrt(float(np.mean((driven_m_s - target_m_s) ** 2)))
    return Indices(er_pct, dr_pct, eer_pct, ascr_pct, iwr_pct, rmsse_kmh)
