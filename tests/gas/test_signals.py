"""The ranges on which the tunnel was read, and mending the CVS's counter."""

import numpy as np
import pytest

from cellctl.gas.judging.signals import cvs_volume_m3, tunnel_ranges
from cellctl.regulation.signal import Signal
from tests.stand_in import StandIn, event, sampled, with_gap


@pytest.mark.parametrize(("before_s", "ranges"), [(5, {}), (15, {"co": 100}), (35, {"co": 300})])
def test_the_ranges_are_the_last_chosen(before_s, ranges):
    events = [event(at_s, "tunnel", ranges={"co": {"full_scale": 10 * at_s, "span_gas": 90}}) for at_s in (10, 20, 30)]
    assert tunnel_ranges(StandIn(events=events), before_s) == ranges


def volume_m3(counter, flow=None):
    return cvs_volume_m3(StandIn({"cvs/volume_m3": counter, "cvs/flow_m3_min": flow or sampled(15, 2000)})).values


def test_a_counter_that_is_never_reset_keeps_its_values():
    assert volume_m3(sampled(lambda time_s: 50 + time_s / 4, 2, 1)) == pytest.approx([50, 50.25, 50.5])


def test_the_flow_stands_in_across_a_reset():
    counter = Signal(np.array([10.0, 12, 14, 16]), np.array([0.25, 0.75, 0.1, 0.7]))
    assert volume_m3(counter) == pytest.approx([0, 0.5, 1, 1.6])


@pytest.mark.parametrize(("gap_s", "known"), [(1, True), (1.2, False)])
def test_a_reset_needs_the_flow_within_a_second(gap_s, known):
    counter = Signal(np.array([10.0, 12, 14]), np.array([7, 7.5, 0.25]))
    assert (volume_m3(counter, with_gap(sampled(15, 20), 13.5, gap_s))[-1] == pytest.approx(1)) == known


@pytest.mark.parametrize(("falls", "last_m3"), [(200, 50), (201, 799)])
def test_a_counter_that_falls_over_two_hundred_times_is_not_mended(falls, last_m3):
    assert volume_m3(sampled(lambda time_s: 1000 - time_s, falls, 1))[-1] == pytest.approx(last_m3)


@pytest.mark.parametrize(("step_s", "between_m3"), [(30, 0.5), (32, 0)])
def test_whole_cubic_metres_are_interpolated_over_up_to_half_a_minute(step_s, between_m3):
    assert volume_m3(sampled(lambda time_s: time_s // step_s, 70, 1))[step_s // 2] == pytest.approx(between_m3)
