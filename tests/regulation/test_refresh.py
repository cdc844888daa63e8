"""How often a value is new, however often it is asked for."""

import numpy as np
import pytest

from cellctl.regulation.refresh import refresh_of, without_stairs
from cellctl.regulation.signal import Signal


def held(polls, jumps=1.5):
    """Polled at 100 Hz. After one step of 0.5, each value lasts so many polls and then jumps."""
    values = np.cumsum([0, 0.5, *np.broadcast_to(jumps, len(polls))]).repeat([1, *polls, 1])
    return Signal(np.arange(len(values)) / 100, values)


def test_the_rate_is_that_of_new_values():
    assert refresh_of(held([20] * 30)) == pytest.approx((5, 5, 0.5, 0))


def test_the_share_of_values_that_come_late():
    assert refresh_of(held([20, 20, 59, 61, 20] * 8)).stalled_share == pytest.approx(1 / 5)


@pytest.mark.parametrize("values", [[], [3, 3, 3], [np.nan, 3, np.nan]])
def test_a_value_that_never_changes_shows_nothing(values):
    assert np.isnan(refresh_of(Signal(np.arange(len(values)), np.array(values, dtype=float)))).all()


def test_two_levels_show_only_the_resolution():
    found = refresh_of(Signal(np.arange(40.0), np.tile([1, 1.25], 20)))
    assert found == pytest.approx((np.nan, np.nan, 0.25, np.nan), nan_ok=True)


@pytest.mark.parametrize(("count", "jump", "rate_hz"), [(10, 1.5, 5), (9, 1.5, np.nan), (30, 1.0, np.nan)])
def test_ten_jumps_of_three_steps_are_needed(count, jump, rate_hz):
    assert refresh_of(held([20] * count, jump))[:3] == pytest.approx((rate_hz, rate_hz, 0.5), nan_ok=True)


def test_a_hold_counts_if_a_jump_ends_it():
    assert refresh_of(held([10, 25] * 10, [-1.5, 0.5] * 10)).rate_hz == pytest.approx(10)


def test_the_slowest_rate_is_that_of_the_worst_fifty_values():
    found = refresh_of(held([10] * 50 + [20] * 50 + [10] * 75))
    assert (found.rate_hz, found.slowest_hz) == pytest.approx((175 / 22.5, 5))


@pytest.mark.parametrize(("polls", "rate_hz"), [(29, 20 / 2.19), (55, 10)])
def test_one_long_hold_is_taken_for_the_quantity_standing_still(polls, rate_hz):
    assert refresh_of(held([10] * 19 + [polls])).rate_hz == pytest.approx(rate_hz)


@pytest.mark.parametrize(("longest_s", "values"), [(4, [0, 1, 2, 2.5, 3, 3.5, 4, 4]), (3, [0, 1, 2, 2, 2, 2, 4, 4])])
def test_a_counter_is_interpolated_between_its_steps_unless_it_stood_still(longest_s, values):
    counter = Signal(np.arange(8.0), np.array([0.0, 0, 2, 2, 2, 2, 4, 4]))
    assert without_stairs(counter, longest_s).values == pytest.approx(values)


def test_a_counter_without_values_is_left_as_it_is():
    counter = Signal(np.arange(3.0), np.full(3, np.nan))
    assert without_stairs(counter, 5) is counter


@pytest.mark.parametrize(("values", "mean"), [([1, np.nan, 2, 6], 3), ([np.nan], np.nan), ([], np.nan)])
def test_a_signals_mean_is_of_the_values_that_are_present(values, mean):
    assert Signal(np.arange(len(values)), np.array(values, dtype=float)).mean() == pytest.approx(mean, nan_ok=True)
