"""Whether the speed covers the cycle, without gaps and at 10 Hz."""

import numpy as np
import pytest

from cellctl.chassis.judging.sampling import check_rate, check_sampling
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import Trace
from tests.stand_in import (
    FAIL,
    HILL,
    OPEN,
    PASS,
    by_id,
    changed,
    driven,
    rules_named,
    sampled,
    verdict,
    with_gap,
)
from tests.support import cycle_of

RULES = rules_named("gtr15")


def judged(speed, cycle=HILL):
    trace = Trace(cycle, 2.0, 1.0)
    trace.add_speed(*speed)
    trace.finish()
    checks, holes = check_sampling(speed, trace, RULES)
    return by_id(checks) | {"holes": holes}


def renewed(*stretches):
    """Polled at 100 Hz. Each stretch has a number of new values, and the polls for which each lasts."""
    polls = np.repeat([polls for _, polls in stretches], [count for count, _ in stretches])
    values = np.array([0, *(0.01 + 0.1 * np.arange(len(polls) + 1))]).repeat([1, *polls, 1])
    return Signal(np.arange(len(values)) / 100, values)


def test_a_whole_log_at_ten_hertz_passes():
    found = judged(driven())
    assert verdict(found["speed.complete"]) == (PASS, 60, 60)
    assert verdict(found["speed.rate"]) == pytest.approx((PASS, 10, 10))
    assert verdict(found["speed.gaps"]) == pytest.approx((PASS, 0.1, 0.19))
    assert found["holes"] == []


def test_a_log_that_begins_late_and_ends_early_says_what_it_covers():
    check = judged(driven().between(5, 45))["speed.complete"]
    assert verdict(check) == (FAIL, 40, 60)
    assert "only 5.0 to 45.0 s of the cycle's 60 s" in check.message


@pytest.mark.parametrize("speed", [Signal.empty(), sampled(np.nan, 60), sampled(0, 0)])
def test_a_log_of_one_value_or_none_covers_nothing(speed):
    found = judged(speed)
    assert verdict(found["speed.complete"]) == (FAIL, 0, 60)
    assert "speed.rate" not in found


@pytest.mark.parametrize(("gap_s", "status"), [(0.18, PASS), (0.2, OPEN), (0.3, OPEN), (0.32, FAIL)])
def test_a_brief_gap_stays_open_and_a_longer_one_fails(gap_s, status):
    found = judged(with_gap(driven(rate_hz=50), 35, gap_s))
    assert verdict(found["speed.gaps"]) == pytest.approx((status, gap_s, 0.19))
    assert found["holes"] == ([pytest.approx((35, gap_s))] if status == FAIL else [])
    assert (f"{gap_s:.2f} s at 35.0 s" in found["speed.gaps"].message) == (status != PASS)


@pytest.mark.parametrize(("late_s", "status"), [(0.0009, OPEN), (0.0011, FAIL)])
def test_a_brief_gap_may_be_a_millisecond_longer_by_the_loggers_clock(late_s, status):
    time_s, speed_kmh = with_gap(driven(), 35, 0.3)
    assert judged(Signal(time_s + late_s * (time_s > 35.05), speed_kmh))["speed.gaps"].status == status


@pytest.mark.parametrize(("count", "status"), [(10, OPEN), (11, FAIL)])
def test_ten_brief_gaps_are_the_most(count, status):
    speed = driven()
    for index in range(count):
        speed = with_gap(speed, 12 + index, 0.2)
    assert judged(speed)["speed.gaps"].status == status


@pytest.mark.parametrize("side_s", [35, 35.2])
@pytest.mark.parametrize(("speed_kmh", "status"), [(37.9, FAIL), (38, OPEN), (42, OPEN), (42.1, FAIL)])
def test_a_brief_gap_needs_the_speed_inside_the_band_on_both_sides(side_s, speed_kmh, status):
    assert judged(changed(with_gap(driven(), 35, 0.2), side_s, side_s, speed_kmh))["speed.gaps"].status == status


def test_a_slow_log_fails_on_its_rate_and_has_a_gap_only_where_a_sample_is_missing():
    found = judged(driven(rate_hz=2))
    assert verdict(found["speed.rate"]) == pytest.approx((FAIL, 2, 10))
    assert verdict(found["speed.gaps"]) == pytest.approx((PASS, 0.5, 0.95))
    assert judged(with_gap(driven(rate_hz=2), 35, 1))["holes"] == [(35, 1)]


@pytest.mark.parametrize(("rate_hz", "status"), [(9.91, PASS), (9.89, FAIL)])
def test_a_loggers_clock_may_be_one_per_cent_slow(rate_hz, status):
    assert verdict(check_rate(sampled(lambda time_s: time_s, 20, rate_hz), RULES)) == pytest.approx(
        (status, rate_hz, 10)
    )


def test_the_longest_gap_is_reported():
    assert judged(with_gap(with_gap(driven(), 20, 1), 35, 2))["speed.gaps"].value == pytest.approx(2)


def test_a_gap_does_not_lower_the_rate():
    assert judged(with_gap(driven(), 32, 5))["speed.rate"].value == pytest.approx(10)


@pytest.mark.parametrize(("polls", "status"), [(11, PASS), (12, FAIL), (25, FAIL)])
def test_new_values_must_come_at_nine_tenths_of_the_rate(polls, status):
    check = check_rate(renewed((100, polls)), RULES)
    assert verdict(check) == pytest.approx((status, 100 / polls, 10))
    assert "logged at 100 Hz, and renewed at" in check.message


def test_a_speed_that_is_new_at_each_poll_is_rated_by_its_polls():
    assert check_rate(renewed((100, 1)), RULES).message == "Speed logged at 100 Hz; at least 10 Hz is required"


@pytest.mark.parametrize(("polls", "status", "rate_hz"), [(16, PASS, 500 / 53), (17, FAIL, 100 / 17)])
def test_fifty_new_values_must_come_at_six_tenths_of_the_rate(polls, status, rate_hz):
    check = check_rate(renewed((450, 10), (50, polls)), RULES)
    assert verdict(check) == pytest.approx((status, rate_hz, 10))
    assert ("at times renewed" in check.message) == (status == FAIL)


@pytest.mark.parametrize(("step_kmh", "status"), [(1, OPEN), (0.9, PASS)])
def test_whole_kmh_cannot_show_the_rate(step_kmh, status):
    check = check_rate(sampled(lambda time_s: step_kmh * np.floor(time_s), 30), RULES)
    assert (check.status, "too coarse" in check.message) == (status, status == OPEN)


def standing(held_s=0.5, slope_kmh_s=3.0, jump_kmh=1.1, at_kmh=1.5, end_s=20):
    """The rate check of a speed that keeps one value from 10 s, while the trace rises from 8 s."""
    time_s = np.arange(10 * end_s + 1) / 10
    after_s = time_s - 10 - held_s
    speed_kmh = at_kmh + 0.01 * np.minimum(time_s - 10, 0) + (after_s > 0.01) * (jump_kmh + 0.01 * after_s)
    return judged(Signal(time_s, speed_kmh), cycle_of((0, 0), (8, 0), (20, 12 * slope_kmh_s)))["speed.rate"]


def test_a_value_that_stands_for_half_a_second_and_then_jumps_hides_a_gap():
    check = standing()
    assert check.status == OPEN
    assert check.message.endswith("and then jumped: 0.50 s at 10.0 s")
    assert standing(end_s=10.6).status == OPEN


@pytest.mark.parametrize(
    "innocent", [{"held_s": 0.4}, {"slope_kmh_s": 1.9}, {"jump_kmh": 0.9}, {"at_kmh": 0.9}, {"end_s": 10.5}], ids=str
)
def test_a_value_may_stand_briefly_on_a_level_trace_without_a_jump_at_rest_or_at_the_end(innocent):
    assert standing(**innocent).status == PASS
