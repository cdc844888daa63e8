"""The reference fuels' constants (GTR 15 Annex 6 Appendix 2; Annex 7 §3.1.2, §3.2.1.1.1, §6)."""

from typing import NamedTuple


class Fuel(NamedTuple):
    family: str
    hydrocarbon_g_l: float
    stoichiometric_co2_pct: float  # the numerator of the dilution factor
    consumption_factor: float
    carbon_share: float
    density_kg_l: float  # prescribed for the gases; for the liquids, the middle of Annex 3's range
    heating_value_kwh_l: float
    willans_g_mj: tuple[float, float]  # naturally aspirated, pressure-charged

    @property
    def is_diesel(self) -> bool:
        return self.family == "diesel"

    @property
    def is_gas(self) -> bool:
        return self.family in ("lpg", "natural-gas")


# Natural gas is by the m³. R154 prints its heating value as 11.39 MJ/m³; only kWh/m³ is near methane's.
# Annex 3 gives no density for E85, so that one is a common figure.
FUELS = {
    "petrol-e0": Fuel("petrol", 0.619, 13.5, 0.1155, 0.866, 0.727, 8.92, (175, 186)),
    "petrol-e5": Fuel("petrol", 0.632, 13.4, 0.118, 0.848, 0.7495, 8.78, (174, 185)),
    "petrol-e10": Fuel("petrol", 0.646, 13.4, 0.1206, 0.829, 0.7495, 8.64, (174, 184)),
    "ethanol-e85": Fuel("ethanol", 0.934, 12.5, 0.1743, 0.574, 0.785, 6.41, (169, 179)),
    "lpg": Fuel("lpg", 0.649, 11.9, 0.1212, 0.825, 0.538, 12.86 * 0.538, (155, 164)),
    "natural-gas": Fuel("natural-gas", 0.716, 9.5, 0.1336, 0.749, 0.654, 11.39, (129, 137)),
    "diesel-b0": Fuel("diesel", 0.620, 13.4, 0.1156, 0.865, 0.832, 9.85, (161, 161)),
    "diesel-b5": Fuel("diesel", 0.623, 13.5, 0.1163, 0.860, 0.835, 9.80, (161, 161)),
    "diesel-b7": Fuel("diesel", 0.625, 13.5, 0.1165, 0.858, 0.835, 9.79, (161, 161)),
}


def fuel_l_100km(fuel: Fuel, density_kg_l: float, thc_g_km: float, co_g_km: float, co2_g_km: float) -> float:
    """By carbon balance (Annex 7 §6.3 to §6.11)."""
    return fuel.consumption_factor / density_kg_l * (fuel.carbon_share * thc_g_km + 0.429 * co_g_km + 0.273 * co2_g_km)


def fuel_energy_wh(fuel: Fuel, consumption_l_100km: float, distance_km: float) -> float:
    """Annex 6 Appendix 2 §3.4.1"""
    return 10 * fuel.heating_value_kwh_l * consumption_l_100km * distance_km


def balance_threshold(phases: int) -> float:
    """For the correction criterion c (Annex 6 Table A6.App2/2, Annex 8 Table A8.App2/1)."""
    return 0.015 if phases <= 2 else 0.01 if phases == 3 else 0.005


def alternator_co2_g_km(change_wh: float, willans_g_mj: float, distance_km: float) -> float:
    """What charging by `change_wh` cost. Negative for a discharge (Annex 6 Appendix 2 §4.5)."""
    return 0.0036 * change_wh / 0.67 * willans_g_mj / distance_km
