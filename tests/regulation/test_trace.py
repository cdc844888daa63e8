import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.regulation.trace import Excursion, Trace, at_mode_change, gaps, while_slowing
from tests.support import cycle_of

RAMP = cycle_of((0, 0), (10, 0), (20, 50), (40, 50), (50, 0), (60, 0))


def test_band_spans_one_second_either_way():
    trace = Trace(RAMP, 2.0, 1.0)
    assert (trace.lower_kmh[150], trace.upper_kmh[150]) == (18, 32)  # 25 km/h on a ramp of 5 km/h a second
    assert (trace.lower_kmh[300], trace.upper_kmh[300]) == (48, 52)
    assert len(trace.time_s) == 601


@pytest.mark.parametrize(("offset_kmh", "count"), [(2.0, 0), (-2.0, 0), (2.001, 1), (-2.001, 1)])
def test_the_edge_is_inside(offset_kmh, count):
    trace = Trace(RAMP, 2.0, 1.0)
    speed_kmh = trace.target_kmh.copy()
    speed_kmh[250:350] += offset_kmh
    trace.add_speed(trace.time_s, speed_kmh)
    assert len(trace.excursions()) == count


def test_a_change_of_side_is_a_new_excursion():
    trace = Trace(RAMP, 2.0, 1.0)
    speed_kmh = trace.target_kmh.copy()
    speed_kmh[250:253], speed_kmh[253:255] = 55, 46
    trace.add_speed(trace.time_s, speed_kmh)
    assert trace.excursions() == [(25.0, 0.3, "above", 0, 3), (25.3, 0.2, "below", 0, 2)]


def test_gaps_include_both_ends_and_missing_values():
    time_s = np.arange(10, 50) / 10
    values = np.where((time_s > 2) & (time_s < 3), np.nan, 1.0)
    assert np.allclose(gaps(time_s, values, 0, 6, 0.19), [(0, 1), (2, 1), (4.9, 1.1)])


@given(st.integers(0, 2**32), st.sampled_from([10, 20, 37, 100]), st.integers(1, 80))
def test_the_live_check_equals_the_evaluation(seed, rate_hz, pieces):
    rng = np.random.default_rng(seed)
    time_s = (np.arange(-rate_hz, 61 * rate_hz) + rng.uniform(-0.4, 0.4, 62 * rate_hz) * rng.integers(2)) / rate_hz
    speed_kmh = np.interp(time_s, RAMP.time_s, RAMP.speed_kmh) + 3 * np.sin(time_s) + rng.normal(0, 0.5, len(time_s))
    speed_kmh[rng.random(len(time_s)) < 0.02] = np.nan
    pedal_s = np.sort(rng.uniform(-1, 61, 500))
    pressed = rng.random(500) < 0.5
    whole, live = Trace(RAMP, 2.0, 1.0), Trace(RAMP, 2.0, 1.0)
    whole.add_speed(time_s, speed_kmh)
    whole.add_pedal(pedal_s, pressed)
    speed_cuts, pedal_cuts = (np.sort(rng.integers(0, n, pieces)) for n in (len(time_s), 500))
    for speeds, pedals in zip(
        np.split(np.arange(len(time_s)), speed_cuts), np.split(np.arange(500), pedal_cuts), strict=True
    ):
        live.add_speed(time_s[speeds], speed_kmh[speeds])
        live.add_pedal(pedal_s[pedals], pressed[pedals])
    assert whole.excursions()
    assert live.excursions() == whole.excursions()
    assert np.array_equal(live.rated_kmh(), whole.rated_kmh())


def test_time_at_full_pedal_is_not_counted_below_the_band():
    trace = Trace(RAMP, 2.0, 1.0)
    speed_kmh = trace.target_kmh.copy()
    speed_kmh[250:255], speed_kmh[300:303] = (47, 45, 46, 47, 47), (53, 56, 54)
    trace.add_speed(trace.time_s, speed_kmh)
    trace.add_pedal(np.array([25.0, 25.2, 30.0]), np.array([True, False, True]))
    below, above = trace.excursions()
    assert (below, above) == ((25, 0.5, "below", 0.2, 3), (30, 0.3, "above", 0, 4))
    assert (below.counted_s, below.samples, trace.excursions(1)) == (0.3, slice(250, 255), [above])
    assert trace.rated_kmh()[250:254].tolist() == [50, 50, 46, 47]


def test_a_pedal_reading_holds_for_a_quarter_of_a_second():
    trace = Trace(RAMP, 2.0, 1.0)
    trace.add_pedal(np.array([10.0, 20.0]), np.array([True, True]))
    assert np.flatnonzero(trace.full_pedal).tolist() == [100, 101, 102, 200, 201, 202]


@pytest.mark.parametrize(("missed_s", "unknown"), [(0.04, []), (0.06, [0, 600])])
def test_a_log_may_miss_either_end_by_half_a_sample(missed_s, unknown):
    trace = Trace(RAMP, 2.0, 1.0)
    trace.add_speed(np.array([missed_s, 60 - missed_s]), np.array([1.0, 1.0]))
    trace.finish()
    assert np.flatnonzero(trace.driven_kmh != 1).tolist() == unknown


def test_no_speed_at_all_stays_unknown():
    trace = Trace(RAMP, 2.0, 1.0)
    trace.finish()
    assert np.isnan(trace.driven_kmh).all()


def test_binary_noise_in_a_timestamp_does_not_delay_its_sample():
    trace = Trace(RAMP, 2.0, 1.0)
    trace.add_speed(np.array([0, 0.3 - 1e-9]), np.array([1.0, 1.0]))
    trace.add_pedal(np.array([0.3 + 1e-9]), np.array([True]))
    assert (trace.known, trace.full_pedal[3]) == (4, True)


@pytest.mark.parametrize(("start_s", "near"), [(18.5, False), (18.6, True), (21, True), (21.1, False), (50, True)])
def test_within_a_second_of_a_change_of_mode(start_s, near):
    """The ramp ends at 20 s. Half a second from 18.6 s has its last sample at 19.0 s."""
    assert at_mode_change(Trace(RAMP, 2.0, 1.0), Excursion(start_s, 0.5, "above", 0, 1), 1.0) == near


@pytest.mark.parametrize(("kink_kmh_s", "is_change"), [(0.1, False), (0.2, True)])
def test_the_rounding_of_a_table_is_no_change_of_mode(kink_kmh_s, is_change):
    trace = Trace(cycle_of((0, 0), (10, 10), (20, 20 + 10 * kink_kmh_s)), 2.0, 1.0)
    assert at_mode_change(trace, Excursion(10, 0.2, "above", 0, 1), 1.0) == is_change


@pytest.mark.parametrize(
    ("start_s", "side", "slowing"),
    [(39, "below", True), (38.9, "below", False), (50, "below", True), (50.1, "below", False), (45, "above", False)],
)
def test_below_the_band_within_a_second_of_a_deceleration(start_s, side, slowing):
    assert while_slowing(Trace(RAMP, 2.0, 1.0), Excursion(start_s, 1.0, side, 0, 1), 1.0) == slowing


def test_an_excursion_grows_across_calls():
    """The samples at 25.3 s and 25.4 s lie between the two calls, on the line from 55 to 58 km/h."""
    trace = Trace(RAMP, 2.0, 1.0)
    assert trace.known == 0
    trace.add_speed(np.array([24.0, 24.1, 24.2, 25.0, 25.1, 25.2]), np.array([50.0, 45, 50, 50, 53, 55]))
    trace.add_speed(np.array([25.5, 25.6]), np.array([58.0, 50]))
    assert trace.driven_kmh[252:256] == pytest.approx([55, 56, 57, 58])
    assert trace.excursions() == [(24.1, 0.1, "below", 0, 3), (25.1, 0.5, "above", 0, 6)]


def test_the_last_sample_of_a_cycle_is_no_deceleration():
    trace = Trace(cycle_of((0, 0), (10, 50)), 2.0, 1.0)
    assert not while_slowing(trace, Excursion(9.5, 0.5, "below", 0, 1), 1.0)
