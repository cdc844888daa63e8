"""The expected values were calculated apart from this code, by the method of SAE J2951."""

import numpy as np
import pytest

from cellctl.config.cycles import load_cycle
from cellctl.regulation.air import saturation_pressure_kpa, specific_humidity_g_kg
from cellctl.regulation.indices import filtered_m_s, indices, totals
from cellctl.regulation.numbers import round_half_up
from cellctl.regulation.road_load import RoadLoad

CAR = (1500, RoadLoad(100, 0.5, 0.035))
TIME_S = np.arange(18001) / 10


def wltc(name="wltc-3b", delay_s=0.0):
    cycle = load_cycle(name)
    return np.interp(TIME_S - delay_s, cycle.time_s, cycle.speed_kmh)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("wltc-3b", (23266.20, 637.604, 3564.07, 11841.8e3)), ("wltc-3a", (23193.50, 622.816, 3446.46, 11703.7e3))],
)
def test_totals_of_the_target(name, expected):
    assert totals(filtered_m_s(wltc(name)), *CAR) == pytest.approx(expected, rel=5e-6)


def test_one_per_cent_too_fast():
    assert indices(wltc(), 1.01 * wltc(), *CAR) == pytest.approx((2.269, 1.000, 1.241, 1.000, 2.010, 0.5889), abs=6e-4)


def test_half_a_second_late():
    assert indices(wltc(), wltc(delay_s=0.5), *CAR) == pytest.approx((0, 0, 0, 0, 0, 0.9376), abs=1e-4)


def test_vapour_pressure_and_humidity():
    assert saturation_pressure_kpa(np.array([9.5, 20.0])) == pytest.approx([1.186581, 2.3371], abs=5e-5)
    assert specific_humidity_g_kg(np.array(23.0), np.array(50.0), np.array(101.325)) == pytest.approx(8.728, abs=5e-4)


@pytest.mark.parametrize(
    ("value", "decimals", "rounded"), [(1.234, 2, 1.23), (1.235, 2, 1.24), (1.005, 2, 1.01), (2.5, 0, 3), (-2.5, 0, -3)]
)
def test_rounding_is_half_up(value, decimals, rounded):
    assert round_half_up(value, decimals) == rounded
