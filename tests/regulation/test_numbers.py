import math

import numpy as np
import pytest

from cellctl.regulation.numbers import LBF_N, MILE_KM, first_of, round_half_up, runs_of


@pytest.mark.parametrize(
    ("value", "decimals", "rounded"), [(1.234, 2, 1.23), (1.235, 2, 1.24), (1.005, 2, 1.01), (2.5, 0, 3), (-2.5, 0, -3)]
)
def test_rounding_is_half_up(value, decimals, rounded):
    assert round_half_up(value, decimals) == rounded


def test_rounding_is_to_a_whole_number_by_default():
    assert [round_half_up(value) for value in (0.44, 0.5, math.inf)] == [0, 1, math.inf]


def test_us_units():
    assert pytest.approx((5280 * 0.3048 / 1000, 0.45359237 * 9.80665), rel=1e-14) == (MILE_KM, LBF_N)


def test_runs_of_true_values():
    assert runs_of(np.array([1, 1, 0, 1, 0, 0, 1], dtype=bool)) == [(0, 2), (3, 4), (6, 7)]


def test_the_first_value_or_a_stand_in():
    assert (first_of(np.array([3.0, 4.0]), 9), first_of(np.empty(0), 9)) == (3, 9)
