import numpy as np
import pytest

from cellctl.regulation.signal import Signal

NAN = np.nan
# Ten times the time, once a second. The sample at 3 s is missing.
RAMP = Signal(np.arange(8.0), np.array([0, 10, 20, NAN, 40, 50, 60, 70]))


def near(*values):
    return pytest.approx(values, nan_ok=True)


def test_a_period_includes_both_ends():
    assert Signal.empty().time_s.size == Signal.empty().values.size == 0
    assert RAMP.between(1, 4).time_s.tolist() == [1, 2, 3, 4]
    assert RAMP.between(1, 4).present().values.tolist() == [10, 20, 40]


def test_a_value_is_not_made_up_across_a_gap():
    assert RAMP.at(np.array([1.5, 2, 2.5, 3, 4, 4.5]), 1) == near(15, 20, NAN, NAN, 40, 45)
    assert RAMP.at(np.array([2.5, 3]), 2) == near(25, 30)
    assert Signal.empty().at(np.array([1.0]), 2) == near(NAN)


def test_the_ends_hold_for_half_a_gap():
    assert RAMP.at(np.array([-1.6, -1.4, 8.4, 8.6]), 3) == near(NAN, 0, 70, NAN)


def test_integrals():
    assert RAMP.integral(0.5, 1.5, 1) == pytest.approx(10)  # 5 t² from 0.5 to 1.5
    assert RAMP.integral(4.5, 6.5, 1) == pytest.approx(110)
    assert RAMP.integral(1, 5, 2) == pytest.approx(120)
    assert np.isnan(RAMP.integral(1, 5, 1.9))


def test_resampling_keeps_a_gap_of_one_sample():
    time_s = np.array([-0.5, 0.5, 1, 1.5, 3, 6.5])
    assert RAMP.resampled(time_s) == near(0, 5, 10, 15, NAN, 65)
    assert RAMP.resampled(time_s, hold=True) == near(0, 0, 10, 10, NAN, 60)
    slow = Signal(4 * RAMP.time_s, RAMP.values)
    assert slow.resampled(4 * time_s) == near(0, 5, 10, 15, NAN, 65)


def test_one_sample_holds_only_at_its_instant_but_two_give_a_line():
    assert RAMP.between(1, 1).resampled(np.array([1, 1.1])) == near(10, NAN)
    assert RAMP.between(1, 2).resampled(np.array([1, 1.1])) == near(10, 11)
