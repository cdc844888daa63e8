"""From concentrations to mass emissions (GTR 15 Annex 7 §3, §4; UN R83 Annex 4a §6.6)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cellctl.regulation.numbers import round_half_up

CO2_G_L, CO_G_L, NOX_G_L, CH4_G_L = 1.964, 1.25, 2.05, 0.716  # §3.1.2


class Gases(NamedTuple):
    co2_pct: float
    co_ppm: float
    thc_ppmc: float
    ch4_ppm: float
    nox_ppm: float


def standard_volume_l(volume_l: float, from_k: float, from_kpa: float, to_k: float, to_kpa: float) -> float:
    """§2.2.1.1"""
    return volume_l * to_k / to_kpa * from_kpa / from_k


def dilution_factor(stoichiometric_co2_pct: float, sample: Gases) -> float:
    """§3.2.1.1.1"""
    carbon_pct = sample.co2_pct + (sample.thc_ppmc + sample.co_ppm) * 1e-4
    return stoichiometric_co2_pct / carbon_pct if carbon_pct > 0 else math.nan


def less_background(sample: Gases, background: Gases, dilution: float) -> Gases:
    """§3.2.1.1"""
    return Gases(*(ours - air * (1 - 1 / dilution) for ours, air in zip(sample, background, strict=True)))


def nox_humidity_factor(humidity_g_kg: float) -> float:
    """KH (§3.2.1.2)."""
    return 1 / (1 - 0.0329 * (humidity_g_kg - 10.71))


def nmhc_ppmc(corrected: Gases, methane_response: float) -> float:
    """§3.2.1.1.3.1, which §3.2.1.1.3.4 repeats for a methane analyser calibrated through its cutter."""
    return corrected.thc_ppmc - methane_response * corrected.ch4_ppm


def mass_g(volume_l: float, density_g_l: float, concentration_ppm: float) -> float:
    """§3.2.1"""
    return volume_l * density_g_l * concentration_ppm * 1e-6


def masses_g(
    volume_l: float, corrected: Gases, hydrocarbon_g_l: float, kh: float, methane_response: float
) -> dict[str, float]:
    return {
        "co2": mass_g(volume_l, CO2_G_L, corrected.co2_pct * 1e4),
        "co": mass_g(volume_l, CO_G_L, corrected.co_ppm),
        "thc": mass_g(volume_l, hydrocarbon_g_l, corrected.thc_ppmc),
        "ch4": mass_g(volume_l, CH4_G_L, corrected.ch4_ppm),
        "nmhc": mass_g(volume_l, hydrocarbon_g_l, nmhc_ppmc(corrected, methane_response)),
        "nox": mass_g(volume_l, NOX_G_L, corrected.nox_ppm) * kh,
    }


def weighted_mean(values: Sequence[float], weights: Sequence[float]) -> float:
    """By distance, this is step 2 of Table A7/1."""
    total = math.fsum(weights)
    return (
        math.fsum(value * weight for value, weight in zip(values, weights, strict=True)) / total if total else math.nan
    )


def particles_per_km(volume_l: float, concentration_per_cm3: float, calibration: float, distance_km: float) -> float:
    """§4, with no background taken off. The concentration includes the reduction factor."""
    return volume_l * calibration * concentration_per_cm3 * 1e3 / distance_km


def buoyancy_corrected_mg(mass_mg: float, temperature_c: float, pressure_kpa: float, filter_kg_m3: float) -> float:
    """Against steel weights of 8000 kg/m³ (Annex 5 §4.2.2.4)."""
    air_kg_m3 = pressure_kpa * 28.836 / (8.3144 * (temperature_c + 273.15))
    return mass_mg * (1 - air_kg_m3 / 8000) / (1 - air_kg_m3 / filter_kg_m3)


def particulates_mg_km(mass_mg: float, volume_l: float, sampled_l: float, returned: bool, distance_km: float) -> float:
    """§3.3.1. A sample that is vented outside never reaches the CVS's own meter."""
    return (volume_l + (0.0 if returned else sampled_l)) * mass_mg / (sampled_l * distance_km)


def with_factor(value: float, factor: float | None, additive: bool = False) -> float:
    """Ki, run-in, ambient and deterioration factors (Table A7/1, steps 4 and 5)."""
    return value if factor is None else value + factor if additive else value * factor


def final_figure(name: str, value: float) -> float:
    """One place more than the limits have (§1.3.2): mg/km for gases and PM, a count for PN."""
    if name == "pn":
        return round_half_up(value, -9)
    return round_half_up(1000 * value, 2 if name == "pm" else 1)
