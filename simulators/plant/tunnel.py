"""The dilution tunnel, its bags and its particulate filter."""

from simulators.plant.exhaust import Exhaust, Species
from simulators.plant.maths import greater

MOL_PER_M3 = 101_325 / (8.314462 * 273.15)
BACKGROUND = Species(co2=440e-6, co=0.6e-6, thc=2.4e-6, ch4=1.9e-6, nox=0.04e-6)
BAG_PAIRS = 4
_BAG_SHARE = 0.001  # of the tunnel's flow, through a venturi of its own
_FILTER_SHARE = 0.004  # returned to the tunnel


class Bag:
    def __init__(self) -> None:
        self.gas_mol = 0.0
        self.species_mol = [0.0] * 5

    def add(self, mixture: Species, gas_mol: float) -> None:
        self.gas_mol += gas_mol
        self.species_mol = [held + share * gas_mol for held, share in zip(self.species_mol, mixture, strict=True)]

    def evacuate(self) -> None:
        """The pump leaves a little, which is why bags are purged."""
        left = min(0.002 / self.gas_mol, 1.0) if self.gas_mol else 0.0
        self.gas_mol, self.species_mol = self.gas_mol * left, [held * left for held in self.species_mol]

    def mixture(self) -> Species:
        return Species(*(held / self.gas_mol for held in self.species_mol)) if self.gas_mol else Species()


class Tunnel:
    """Exhaust and room air, drawn through a critical-flow venturi."""

    def __init__(self, step_s: float, room_c: float) -> None:
        self._step_s = step_s
        self.blower_on = False
        self.venturi_m3_min = 9.0
        self.flow_m3_min = 0.0  # at 273.15 K and 101.325 kPa, like the volumes
        self.volume_m3 = 0.0
        self.temperature_c = room_c
        self.particles_per_cm3 = 0.0
        self.pairs = [(Bag(), Bag()) for _ in range(BAG_PAIRS)]  # diluted exhaust, dilution air
        self.filling = 0
        self.reading: Bag | None = None
        self.filter_volume_l = self.filter_mg = 0.0
        self._suction = 0.0
        self._exhaust, self._total_mol_s, self._air = Species(), 1.0, 1.0

    def mixture(self) -> Species:
        (co2, co, thc, ch4, nox), total, air = self._exhaust, self._total_mol_s, self._air
        return Species(
            co2 / total + air * BACKGROUND.co2,
            co / total + air * BACKGROUND.co,
            thc / total + air * BACKGROUND.thc,
            ch4 / total + air * BACKGROUND.ch4,
            nox / total + air * BACKGROUND.nox,
        )

    def to_analysers(self) -> Species:
        return self.reading.mixture() if self.reading else self.mixture()

    def step(self, exhaust: Exhaust, room_c: float) -> None:
        step_s = self._step_s
        self._suction += (self.blower_on - self._suction) * step_s / 0.6
        self.flow_m3_min = self._suction * self.venturi_m3_min * (296 / (self.temperature_c + 273.15)) ** 0.5
        step_m3 = self.flow_m3_min * step_s / 60
        self.volume_m3 += step_m3
        self._total_mol_s = total_mol_s = greater(step_m3 / step_s * MOL_PER_M3, exhaust.gas_mol_s or 1e-6)
        self._exhaust, self._air = exhaust.flow, 1 - exhaust.gas_mol_s / total_mol_s
        self.particles_per_cm3 = exhaust.particles_per_s / total_mol_s * MOL_PER_M3 / 1e6
        self.temperature_c += (room_c + 150 * (1 - self._air) - self.temperature_c) * step_s / 20
        if self.filling:
            sample, background = self.pairs[self.filling - 1]
            sample.add(self.mixture(), _BAG_SHARE * total_mol_s * step_s)
            background.add(BACKGROUND, _BAG_SHARE * total_mol_s * step_s)
            self.filter_volume_l += _FILTER_SHARE * step_m3 * 1000
            self.filter_mg += _FILTER_SHARE * exhaust.soot_mg_s * step_s
