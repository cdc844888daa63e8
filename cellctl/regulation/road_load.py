"""Road load and the dynamometer's first setting (GTR 15 Annex 4)."""

from typing import NamedTuple, TypeVar

from cellctl.regulation.numbers import Floats

Speed = TypeVar("Speed", float, Floats)


class RoadLoad(NamedTuple):
    f0_n: float
    f1_n_per_kmh: float
    f2_n_per_kmh2: float

    def force_n(self, speed_kmh: Speed) -> Speed:
        return self.f0_n + self.f1_n_per_kmh * speed_kmh + self.f2_n_per_kmh2 * speed_kmh**2


def default_rotating_mass_kg(running_order_mass_kg: float) -> float:
    """m_r where it was not measured (§2.5.1)."""
    return 0.03 * (running_order_mass_kg + 25)


def dyno_inertia_kg(test_mass_kg: float, rotating_mass_kg: float, axles: int) -> float:
    """The dynamometer stands in for the wheels that do not turn (§2.5.3)."""
    return test_mass_kg if axles == 2 else test_mass_kg + rotating_mass_kg / 2


def initial_setting(target: RoadLoad, axles: int) -> RoadLoad:
    """The recommended start for a dynamometer setting (§8.1.1 a)."""
    return RoadLoad((0.1 if axles == 2 else 0.5) * target.f0_n, 0.2 * target.f1_n_per_kmh, target.f2_n_per_kmh2)
