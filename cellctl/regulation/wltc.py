"""The WLTC that applies to a vehicle (GTR 15 Annex 1)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.numbers import round_half_up
from cellctl.regulation.road_load import RoadLoad, grade_force_n

# Table A1/13: the sum of each phase's speeds at 1 Hz.
CHECKSUMS_KMH = {
    "wltc-1": (11988.4, 17162.8, 11988.4),
    "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
    "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
    "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
}
LEAST_FACTOR = 0.010  # a downscaling factor is applied only above it (§8.3)


def vehicle_class(rated_power_kw: float, running_order_mass_kg: float, max_speed_kmh: float) -> str:
    """By power over the mass in running order less the driver's 75 kg (§2)."""
    ratio_w_kg = round(1000 * rated_power_kw / (running_order_mass_kg - 75), 9)
    if ratio_w_kg <= 22:
        return "1"
    if ratio_w_kg <= 34:
        return "2"
    return class_3(max_speed_kmh)


def class_3(max_speed_kmh: float) -> str:
    return "3a" if max_speed_kmh < 120 else "3b"


class _Downscaling(NamedTuple):
    start_s: int
    peak_s: int
    end_s: int  # the first second that is the original's again
    speed_kmh: float  # where the most power is needed
    acceleration_m_s2: float
    r0: float
    a1: float
    b1: float


# §8.2.1 to §8.2.3 and §8.3, by the class's digit.
_DOWNSCALING = {
    "1": _Downscaling(651, 848, 907, 61.4, 0.22, 0.978, 0.680, -0.665),
    "2": _Downscaling(1520, 1725, 1743, 109.9, 0.36, 0.866, 0.606, -0.525),
    "3": _Downscaling(1533, 1724, 1763, 111.9, 0.50, 0.867, 0.588, -0.510),
}


def power_ratio(wltc_class: str, load: RoadLoad, test_mass_kg: float, rated_power_kw: float) -> float:
    """r_max (§8.3)."""
    rule = _DOWNSCALING[wltc_class[0]]
    force_n = load.force_n(rule.speed_kmh) + 1.03 * test_mass_kg * rule.acceleration_m_s2
    return force_n * rule.speed_kmh / 3600 / rated_power_kw


def downscaling_factor(wltc_class: str, ratio: float) -> float:
    """Rounded to three decimals, and 0 unless it then exceeds 0.010 (§8.3)."""
    rule = _DOWNSCALING[wltc_class[0]]
    factor = round_half_up(rule.a1 * ratio + rule.b1, 3) if ratio >= rule.r0 else 0.0
    return factor if factor > LEAST_FACTOR else 0.0


def downscaled(cycle: Cycle, wltc_class: str, factor: float) -> Cycle:
    """§8.2, rounded to 0.1 km/h like the tables.

    Summed second by second as the text has it, and in binary: exact ties then fall as in the reference tools.
    """
    start, peak, end = _DOWNSCALING[wltc_class[0]][:3]
    old_kmh, new_kmh = cycle.speed_kmh, cycle.speed_kmh.copy()
    acceleration_m_s2 = np.diff(old_kmh) / 3.6
    for i in range(start, peak):
        new_kmh[i + 1] = new_kmh[i] + acceleration_m_s2[i] * (1 - factor) * 3.6
    correction = (new_kmh[peak] - old_kmh[end]) / (old_kmh[peak] - old_kmh[end])
    for i in range(peak + 1, end):
        new_kmh[i] = new_kmh[i - 1] + acceleration_m_s2[i - 1] * correction * 3.6
    new_kmh = np.floor(new_kmh * 10 + 0.5) / 10
    return replace(cycle, speed_kmh=new_kmh)


def capped(cycle: Cycle, cap_kmh: float) -> Cycle:
    """Each phase makes up its lost distance by more seconds at the cap, after its last one there (§9.2)."""
    speeds_kmh, phases = [cycle.speed_kmh[:1]], list[Phase]()
    for name, start_s, end_s in cycle.phases:
        base_kmh = cycle.speed_kmh[int(start_s) + 1 : int(end_s) + 1]
        phase_kmh = np.minimum(base_kmh, cap_kmh)
        if added := int(round_half_up(float((base_kmh - phase_kmh).sum()) / cap_kmh)):
            phase_kmh = np.insert(phase_kmh, np.flatnonzero(phase_kmh == cap_kmh)[-1], [cap_kmh] * added)
        begin_s = phases[-1].end_s if phases else 0.0
        phases.append(Phase(name, begin_s, begin_s + len(phase_kmh)))
        speeds_kmh.append(phase_kmh)
    return Cycle(cycle.name, np.arange(phases[-1].end_s + 1), np.concatenate(speeds_kmh), tuple(phases))


def energy_demand_ws(cycle: Cycle, load: RoadLoad, test_mass_kg: float) -> float:
    """Annex 7 §5. The French text misprints the f2 term; it takes the mean speed like the others."""
    cycle = cycle.by_seconds()
    mean_kmh, step_s = (cycle.speed_kmh[1:] + cycle.speed_kmh[:-1]) / 2, np.diff(cycle.time_s)
    force_n = load.force_n(mean_kmh) + 1.03 * test_mass_kg * np.diff(cycle.speed_kmh) / (3.6 * step_s)
    force_n += grade_force_n(test_mass_kg, cycle.grade_at(cycle.time_s[:-1] + step_s / 2))
    return float((np.maximum(force_n, 0.0) * mean_kmh / 3.6 * step_s).sum())


def rpm_per_kmh(gear_ratio: float, axle_ratio: float, width_mm: float, aspect_pct: float, rim_inch: float) -> float:
    """n/v from the tyre's size (Annex 7 §8)."""
    circumference_mm = round_half_up(3.05 * (2 * aspect_pct / 100 * width_mm + rim_inch * 25.4))
    return gear_ratio * axle_ratio * 60_000 / (circumference_mm * 3.6)
