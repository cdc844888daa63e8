import numpy as np
import pytest

from cellctl.regulation.air import fan_excess_kmh, saturation_pressure_kpa, specific_humidity_g_kg


def test_vapour_pressure():
    """9.5 °C is the example of 40 CFR 1065.645. The others are its equation, worked apart from this code."""
    found_kpa = saturation_pressure_kpa(np.array([9.5, 14, 23, 25]))
    assert found_kpa == pytest.approx([1.186581, 1.597502, 2.808342, 3.166823], abs=1e-6)


def test_humidity():
    # 6.211 × 50 × 2.808342/(101.325 − 1.404171) = 872.13061/99.920829
    assert specific_humidity_g_kg(np.array(23.0), np.array(50.0), np.array(101.325)) == pytest.approx(8.728216)


def test_the_fan_has_the_greater_of_two_tolerances():
    # 5 km/h at 20 km/h, and 12 km/h at 120 km/h.
    air_kmh, roller_kmh = np.array([26.0, 16, 130, 105]), np.array([20.0, 20, 120, 120])
    assert fan_excess_kmh(air_kmh, roller_kmh, 5, 10) == pytest.approx([1, -1, -2, 3])
