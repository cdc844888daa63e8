"""Ranges and weighted results of electric and hybrid vehicles (GTR 15 Annex 8).

Energies here are what the batteries gave, so discharge is positive, unless a name says "change".
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from cellctl.regulation.numbers import MILE_KM

BREAK_OFF_S = 4.0  # §3.4.4.1.3
STOP_WITHIN_S = 60.0
ACCELERATE_WITHIN_S = 60.0  # §3.4.4.2.1.2 a
MOST_LEFT_SHARE = 0.10  # of the usable energy, after DS2: §3.4.4.2.1.2 b
REEC_LIMIT = 0.04  # §3.2.4.5.2
MOST_SOAK_S = 1800.0  # §3.2.4.3.1
CONNECT_WITHIN_S = 7200.0  # §3.2.4.6.1, §3.4.4.3.1
CITY_PHASES = 2
CHARGING_KW = 0.2  # cellctl's own: a charger that draws less is idle
Method = Literal["consecutive", "shortened"]
Region = Literal["europe", "japan", "us-fleet", "us-individual"]

# Table A8.App5/1: d_n in km, and C1 onwards.
_UTILITY: dict[Region, tuple[float, tuple[float, ...]]] = {
    "europe": (800, (26.25, -38.94, -631.05, 5964.83, -25095, 60380.2, -87517, 75513.8, -35749, 7154.94)),
    "japan": (400, (11.9, -32.5, 89.5, -134, 98.9, -29.1)),
    "us-fleet": (399.9 * MILE_KM, (10.52, -7.282, -26.37, 79.08, -77.36, 26.07)),
    "us-individual": (400 * MILE_KM, (13.1, -18.7, 5.22, 8.15, 3.53, -1.34, -4.01, -3.9, -1.15, 3.88)),
}


class Stretch(NamedTuple):
    """A phase, a cycle or any other period that was driven."""

    distance_km: float
    energy_wh: float
    co2_g_km: float = math.nan

    @property
    def consumption_wh_km(self) -> float:
        return ratio(self.energy_wh, self.distance_km)


def ratio(dividend: float, divisor: float) -> float:
    return dividend / divisor if divisor else math.nan


def joined(parts: Sequence[Stretch]) -> Stretch:
    distance_km = sum(part.distance_km for part in parts)
    co2_g = sum(part.co2_g_km * part.distance_km for part in parts)
    return Stretch(distance_km, sum(part.energy_wh for part in parts), ratio(co2_g, distance_km))


def shortened_from_km(cycle_km: float, phases: int) -> float:
    """Table A8/3: the range from which on the shortened test applies."""
    return 3 * cycle_km if phases >= 4 else 4 * cycle_km if phases == 3 else math.inf


def constant_speed_kmh(phases: int, max_speed_kmh: float) -> float:
    """§3.4.4.2.1.2 a"""
    return min(100.0 if phases >= 4 else 80.0, max_speed_kmh)


def most_breaks_s(constant_km: float = 0.0) -> float:
    """Table A8/4, by the length of CSS_M. Consecutive cycles get its least (§3.4.4.1.1)."""
    minutes = next(
        (most for up_to_km, most in ((100, 10), (150, 20), (200, 30), (300, 60)) if constant_km <= up_to_km), math.inf
    )
    return 60.0 * minutes


def weighted_consumption_wh_km(periods: Sequence[Stretch], usable_wh: float) -> float:
    """§4.4.2: the first period weighs as its share of the usable energy, and the others share the rest.

    The text has no weights for a single period. It then counts alone.
    """
    if len(periods) < 2:
        return periods[0].consumption_wh_km if periods else math.nan
    first_share = ratio(periods[0].energy_wh, usable_wh)
    others_wh_km = sum(period.consumption_wh_km for period in periods[1:]) / (len(periods) - 1)
    return first_share * periods[0].consumption_wh_km + (1 - first_share) * others_wh_km


def relative_energy_change(energy_wh: float, demand_ws: float) -> float:
    """REEC, §3.2.4.5.2"""
    return ratio(abs(energy_wh), demand_ws / 3600)


def utility_factors(distances_km: Sequence[float], region: Region) -> list[float]:
    """Appendix 5 §3, for periods driven one after another. No curve is followed beyond its d_n."""
    normal_km, coefficients = _UTILITY[region]
    share = np.minimum(np.cumsum(distances_km) / normal_km, 1.0)
    so_far = 1 - np.exp(-np.polynomial.polynomial.polyval(share, (0.0, *coefficients)))
    return list(np.diff(so_far, prepend=0.0).tolist())


def depleting_mean(factors: Sequence[float], values: Sequence[float]) -> float:
    """§4.1.2, §4.2.2, §4.3.1"""
    return ratio(float(np.dot(factors, values)), sum(factors))


def weighted(factors: Sequence[float], values: Sequence[float], sustaining: float) -> float:
    """§4.1.3, §4.2.3, and with `sustaining` at 0, §4.3.2"""
    return float(np.dot(factors, values)) + (1 - sum(factors)) * sustaining


def equivalent_range_km(depleting: Stretch, sustaining_g_km: float, energy_wh: float) -> float:
    """EAER, §4.4.4. `depleting` is the cycle, or one phase, over all cycles up to the transition.

    `energy_wh` is that of all those cycles, so for the whole cycle the last factor is R_CDC.
    """
    return ratio(sustaining_g_km - depleting.co2_g_km, sustaining_g_km) * ratio(energy_wh, depleting.consumption_wh_km)


def actual_range_km(cycles: Sequence[Stretch], sustaining_g_km: float) -> float:
    """R_CDA, §4.4.5. The last cycle is the transition. If it is also the first, the CO2 before it is taken as 0."""
    *before, transition = cycles
    earlier = joined(before) if before else Stretch(0.0, 0.0, 0.0)
    share = ratio(sustaining_g_km - transition.co2_g_km, sustaining_g_km - earlier.co2_g_km)
    return earlier.distance_km + share * transition.distance_km


def co2_coefficient(change_wh_km: Sequence[float], co2_g_km: Sequence[float]) -> float:
    """K_CO2 in (g/km)/(Wh/km), to four significant figures (Appendix 2 §2.3.2)."""
    x, y = (np.array(values) - np.mean(values) for values in (change_wh_km, co2_g_km))
    return float(f"{ratio(float(x @ y), float(x @ x)):.4g}")
