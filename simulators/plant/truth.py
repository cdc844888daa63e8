"""What really happened, for holding the measuring chain against."""

from typing import TYPE_CHECKING

from simulators.plant.spec import Fuel

if TYPE_CHECKING:
    from simulators.plant.plant import Plant


class Truth:
    def __init__(self, hazards: set[str]) -> None:
        self.distance_m = 0.0
        self.co2_mol = self.co_mol = self.thc_mol = self.nox_mol = 0.0
        self.particles = self.soot_mg = 0.0
        self.hazards = hazards

    def add(self, step_s: float, plant: "Plant") -> None:
        rollers, car = plant.rollers, plant.car
        flow = car.exhaust.flow
        self.distance_m += rollers.speed_kmh * step_s / 3.6
        self.co2_mol += flow.co2 * step_s
        self.co_mol += flow.co * step_s
        self.thc_mol += flow.thc * step_s
        self.nox_mol += flow.nox * step_s
        self.particles += car.exhaust.particles_per_s * step_s
        self.soot_mg += car.exhaust.soot_mg_s * step_s
        if rollers.braked and rollers.speed_kmh > 1:
            self.hazards.add("brake on turning rollers")

    def per_km(self, fuel: Fuel) -> dict[str, float]:
        distance_km = self.distance_m / 1000
        if distance_km < 0.001:
            return {}
        return {
            "distance_km": distance_km,
            "co2_g_km": self.co2_mol * 44.009 / distance_km,
            "co_g_km": self.co_mol * 28.010 / distance_km,
            "thc_g_km": self.thc_mol * fuel.g_per_mol_carbon / distance_km,
            "nox_g_km": self.nox_mol * 46.005 / distance_km,
            "pm_mg_km": self.soot_mg / distance_km,
            "pn_per_km": self.particles / distance_km,
        }
