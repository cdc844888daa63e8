"""The expected values were calculated apart from this code, by the method of SAE J2951."""

import numpy as np
import pytest

from cellctl.config.cycles import load_cycle
from cellctl.regulation.indices import filtered_m_s, indices, totals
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


def test_the_filter_weighs_nine_samples():
    spike_kmh = np.where(np.arange(13) == 6, 3.6 * 25, 0.0)
    assert filtered_m_s(spike_kmh) == pytest.approx([0, 0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0, 0])
    assert filtered_m_s(np.full(4, 36.0)).tolist() == [0] * 4
    assert filtered_m_s(np.full(5, 90.0)) == pytest.approx([0, 0, 5, 0, 0])  # 25 m/s, then a fifth of the one left


def test_creep_of_up_to_three_centimetres_a_second_is_a_standstill():
    assert [filtered_m_s(np.full(9, 3.6 * m_s))[4] for m_s in (0.029, 0.031)] == pytest.approx([0, 0.031])


def test_a_car_that_never_moved_has_no_economy_rating():
    found = indices(wltc(), np.zeros(len(TIME_S)), *CAR)
    assert (found.er_pct, found.dr_pct) == pytest.approx((-100, -100))
    assert np.isnan(found.eer_pct)
