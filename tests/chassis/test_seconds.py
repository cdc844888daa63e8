"""Means over whole seconds, and the power at the wheels."""

import numpy as np
import pytest

from cellctl.chassis.judging.seconds import Integral, Seconds
from cellctl.regulation.signal import Signal
from tests.stand_in import plan_of, sampled, with_gap

RAMP = sampled(lambda time_s: 3.6 * time_s, 20)  # 1 m/s²


def test_a_mean_weighs_each_sample_by_its_time():
    signal = Signal(np.array([4, 4.2, 5, 6]), np.array([10.0, 20, 20, 40]))
    assert Integral(signal).means(np.array([4.0, 5, 6])) == pytest.approx([0.2 * 15 + 0.8 * 20, 30])


def test_no_samples_give_no_mean_for_each_second():
    assert np.isnan(Integral(Signal.empty()).means(np.arange(4.0))).tolist() == [True] * 3


@pytest.mark.parametrize(("gap_s", "known"), [(1.0, True), (1.1, False)])
def test_a_gap_of_over_a_second_spoils_the_seconds_that_meet_in_it(gap_s, known):
    seconds = Seconds(with_gap(RAMP, 6.5, gap_s), 5, 9)
    assert np.isfinite(seconds.speed_kmh).tolist() == [True, known, known, True]
    assert np.isfinite(seconds.acceleration_m_s2).tolist() == [True, known, known, True]


def test_a_gap_is_bridged_when_that_is_asked_for():
    steady = with_gap(sampled(7, 20), 5, 5)
    assert Integral(steady).means_across_gaps(np.array([4.5, 7])) == pytest.approx([7, 7])
    assert Integral(RAMP).means_across_gaps(np.array([2.5])) == pytest.approx([10.8])


@pytest.mark.parametrize(("end_s", "edges_s"), [(8.9, [5, 6, 7, 8]), (5.9, [5]), (2, [5])])
def test_only_whole_seconds_count(end_s, edges_s):
    assert Seconds(RAMP, 5, end_s).edges_s.tolist() == edges_s


def test_two_seconds_either_side_are_kept_of_a_signal():
    time_s = Seconds(RAMP, 5, 9).near(RAMP).time_s
    assert (time_s[0], time_s[-1]) == (3, 11)


def test_the_wheels_move_the_mass_what_rotates_and_the_road_load():
    # (1500 kg × the acceleration + 300 N) × the second's mean speed
    assert Seconds(RAMP, 5, 7).wheel_w(plan_of().car) == pytest.approx([1800 * 5.5, 1800 * 6.5])
    slowing = Signal(RAMP.time_s, 2 * RAMP.values[::-1])
    assert Seconds(slowing, 5, 6).wheel_w(plan_of().car) == pytest.approx([-2700 * 29])
