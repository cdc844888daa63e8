"""What the plant needs to know of a car."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Fuel(NamedTuple):
    """Per atom of carbon: CH(h)O(o)."""

    hydrogen: float
    oxygen: float
    heating_value_kj_g: float
    compression_ignition: bool = False

    @property
    def g_per_mol_carbon(self) -> float:
        return 12.011 + 1.008 * self.hydrogen + 15.999 * self.oxygen

    @property
    def mol_air_per_mol_carbon(self) -> float:
        return (1 + self.hydrogen / 4 - self.oxygen / 2) / 0.2095


FUELS = {
    "petrol-e0": Fuel(1.85, 0.0, 43.0),
    "petrol-e5": Fuel(1.89, 0.016, 42.3),
    "petrol-e10": Fuel(1.93, 0.033, 41.6),
    "ethanol-e85": Fuel(2.74, 0.385, 29.2),
    "lpg": Fuel(2.525, 0.0, 46.0),
    "natural-gas": Fuel(4.0, 0.0, 50.0),
    "diesel-b0": Fuel(1.86, 0.0, 43.0, True),
    "diesel-b5": Fuel(1.86, 0.005, 42.8, True),
    "diesel-b7": Fuel(1.86, 0.007, 42.7, True),
}


@dataclass(frozen=True)
class EngineSpec:
    fuel: Fuel
    idle_rpm: float
    rated_rpm: float
    full_load: tuple[tuple[float, float], ...]  # rpm, kW
    rpm_per_kmh: tuple[float, ...]
    manual: bool


@dataclass(frozen=True)
class TractionSpec:
    usable_wh: float
    nominal_v: float
    power_kw: float
    charge: float  # at first, from 0 to 1
    sustained: float | None  # the charge that the engine keeps up; None without an engine
    charger_kw: float = 22.0


@dataclass(frozen=True)
class CarSpec:
    engine: EngineSpec
    mass_kg: float
    rolling_mass_kg: float  # equivalent mass of the parts that turn with the rollers
    road_load: tuple[float, float, float]  # what the driver expects to feel
    loss: tuple[float, float, float]  # warm tyres and driveline, in N, N/(km/h) and N/(km/h)²
    traction: TractionSpec | None = None
    vin: str = "SMLCELLCTL0000001"
    extended_can_ids: bool = False
    battery_drain_a: float = 0.0
    trouble_codes: tuple[str, ...] = ()
    emission_factors: dict[str, float] = field(default_factory=dict)
