"""Road load: its coefficients, and the ways to calculate them (GTR 15 Annex 4)."""

from typing import NamedTuple, TypeVar

import numpy as np

from cellctl.regulation.numbers import LBF_N, MPH_KMH, Floats, round_half_up

Speed = TypeVar("Speed", float, Floats)


class RoadLoad(NamedTuple):
    f0_n: float
    f1_n_per_kmh: float
    f2_n_per_kmh2: float

    def force_n(self, speed_kmh: Speed) -> Speed:
        return self.f0_n + self.f1_n_per_kmh * speed_kmh + self.f2_n_per_kmh2 * speed_kmh**2

    def minus(self, other: "RoadLoad") -> "RoadLoad":
        return RoadLoad(*(ours - theirs for ours, theirs in zip(self, other, strict=True)))

    def rounded(self) -> "RoadLoad":
        """To one, three and five decimals (§2.4)."""
        return RoadLoad(*map(round_half_up, self, (1, 3, 5)))

    def in_us_units(self) -> list[float]:
        """lbf, lbf/mph and lbf/mph²."""
        return [value * MPH_KMH**power / LBF_N for power, value in enumerate(self)]

    @classmethod
    def from_us_units(cls, *us: float) -> "RoadLoad":
        return cls(*(value * LBF_N / MPH_KMH**power for power, value in enumerate(us)))


def default_rotating_mass_kg(running_order_mass_kg: float) -> float:
    """m_r where it was not measured (§2.5.1)."""
    return 0.03 * (running_order_mass_kg + 25)


def dyno_inertia_kg(test_mass_kg: float, rotating_mass_kg: float, axles: int) -> float:
    """The dynamometer stands in for the wheels that do not turn (§2.5.3)."""
    return test_mass_kg if axles == 2 else test_mass_kg + rotating_mass_kg / 2


def initial_setting(target: RoadLoad, axles: int) -> RoadLoad:
    """The recommended start for a dynamometer setting (§8.1.1 a)."""
    return RoadLoad((0.1 if axles == 2 else 0.5) * target.f0_n, 0.2 * target.f1_n_per_kmh, target.f2_n_per_kmh2)


def fit(speeds_kmh: Floats, forces_n: Floats, linear_term: bool = True) -> RoadLoad:
    """By least squares (§2.4). A road load matrix family has no linear term (§4.3.1.4.4)."""
    f0, f1, f2 = np.polynomial.polynomial.polyfit(speeds_kmh, forces_n, [0, 1, 2] if linear_term else [0, 2]).tolist()
    return RoadLoad(f0, f1, f2)


def reference_speeds_kmh(cycle_top_kmh: float, vehicle_top_kmh: float) -> Floats:
    """From 20 km/h to the step above the cycle's top, 130 at most, and 14 km/h clear of the vehicle's (§2.2)."""
    speeds_kmh = np.arange(20.0, min(cycle_top_kmh // 10 * 10 + 10, 130) + 1, 10)
    return speeds_kmh[speeds_kmh + 14 < vehicle_top_kmh]


def default_road_load(test_mass_kg: float, width_m: float, height_m: float) -> RoadLoad:
    """§5.2.2. The French text misprints the product of width and height as a sum."""
    return RoadLoad(0.140 * test_mass_kg, 0.0, 2.8e-6 * test_mass_kg + 0.0170 * width_m * height_m).rounded()


class FamilyMember(NamedTuple):
    test_mass_kg: float
    rolling_resistance_kg_t: float
    frontal_area_m2: float


def matrix_road_load(measured: RoadLoad, representative: FamilyMember, member: FamilyMember) -> RoadLoad:
    """Of a member of a road load matrix family, from its representative vehicle (§5.1.1.1)."""
    f0_r, _, f2_r = measured
    tyres_n = (
        (member.rolling_resistance_kg_t - representative.rolling_resistance_kg_t) / 1000 * 9.81 * member.test_mass_kg
    )
    f0 = f0_r * member.test_mass_kg / representative.test_mass_kg + tyres_n
    f2 = f2_r * member.frontal_area_m2 / representative.frontal_area_m2
    return RoadLoad(
        max(0.05 * f0_r + 0.95 * f0, 0.2 * f0_r + 0.8 * f0), 0.0, max(0.05 * f2_r + 0.95 * f2, 0.2 * f2_r + 0.8 * f2)
    ).rounded()


def grade_force_n(mass_kg: float, grade_pct: Floats) -> Floats:
    """The part of the weight that acts along the road."""
    return mass_kg * 9.81 * np.sin(np.arctan(grade_pct / 100))
