"""Humidity of the cell's air, and the cooling fan's tolerance."""

import numpy as np

from cellctl.regulation.numbers import Floats


def saturation_pressure_kpa(temperature_c: Floats) -> Floats:
    """Over water (40 CFR 1065.645). GTR 15 uses the quantity but gives no equation."""
    ratio = (temperature_c + 273.15) / 273.16
    exponent: Floats = (
        10.79574 * (1 - 1 / ratio)
        - 5.02800 * np.log10(ratio)
        + 1.50475e-4 * (1 - 10 ** (-8.2969 * (ratio - 1)))
        + 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / ratio)) - 1)
        - 0.2138602
    )
    return np.power(10.0, exponent)


def specific_humidity_g_kg(temperature_c: Floats, humidity_pct: Floats, pressure_kpa: Floats) -> Floats:
    """H, in grams of water a kilogram of dry air (GTR 15 Annex 7 §3.2.1.2)."""
    saturation_kpa = saturation_pressure_kpa(temperature_c)
    return 6.211 * humidity_pct * saturation_kpa / (pressure_kpa - saturation_kpa * humidity_pct / 100)


def fan_excess_kmh(air_kmh: Floats, roller_kmh: Floats, tolerance_kmh: float, tolerance_pct: float) -> Floats:
    """How far the air speed is beyond the greater of the two tolerances (GTR 15 Annex 5 §1.1.1)."""
    return np.abs(air_kmh - roller_kmh) - np.maximum(tolerance_kmh, roller_kmh * tolerance_pct / 100)
