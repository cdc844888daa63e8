"""Which departures from the band count, and how many and how long they may be."""

import numpy as np
import pytest

from cellctl.chassis.judging.excursions import judge_excursions
from cellctl.regulation.trace import Trace
from tests.stand_in import (
    FAIL,
    HILL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    driven,
    rules_named,
    sampled,
    verdict,
    with_gap,
)

RELEASED = sampled(0, 200)
EARLY = (44, 44.9, 10)  # far below the falling trace


def judged(*departures, rules="gtr15", brake=None, full_pedal=False):
    """Each departure has its first and last time and its speed. The cycle begins at 100 s."""
    speed, trace = driven(), Trace(HILL, 2.0, 1.0)
    for departure in departures:
        speed = changed(speed, *departure)
    trace.add_pedal(speed.time_s, np.full(len(speed.time_s), full_pedal))
    trace.add_speed(*speed)
    run = StandIn({"robot/brake_pedal": brake} if brake else {})
    excursions, checks = judge_excursions(run, rules_named(rules).trace, trace, 100)
    return [each.excused for each in excursions], by_id(checks)


def test_a_trace_in_the_band_has_no_excursion():
    excuses, checks = judged()
    assert excuses == []
    assert [verdict(check) for check in checks.values()] == [(PASS, 0, 1), (PASS, 0, 10)]


@pytest.mark.parametrize(("last_s", "status", "longest_s"), [(35.9, PASS, 1), (36, FAIL, 1.1)])
def test_the_longest_excursion_may_last_a_second(last_s, status, longest_s):
    check = judged((32, 32.1, 30), (35, last_s, 50))[1]["trace.excursion_duration"]
    assert verdict(check) == (status, longest_s, 1)
    assert check.message.endswith(": 1.1 s above at 35.0 s") == (status == FAIL)


@pytest.mark.parametrize(("count", "status"), [(10, PASS), (11, FAIL)])
def test_ten_excursions_are_allowed(count, status):
    check = judged(*[(20 + index, 20 + index, 60) for index in range(count)])[1]["trace.excursion_count"]
    assert verdict(check) == (status, count, 10)
    assert ("0.1 s above at 20.0 s" in check.message) == (status == FAIL)


def test_a_full_pedal_excuses_only_falling_short():
    excuses, checks = judged((32, 35, 30), (37, 37.9, 50), full_pedal=True)
    assert (excuses, checks["trace.excursion_count"].value) == (["full_pedal", None], 1)


@pytest.mark.parametrize(("at_s", "status", "stray"), [(30.5, PASS, 0), (35, FAIL, 1)])
def test_r83_allows_an_excursion_only_at_a_change_of_mode(at_s, status, stray):
    assert verdict(judged((at_s, at_s, 50), rules="r83")[1]["trace.excursion_place"]) == (status, stray, 0)


def test_only_r83_excuses_slowing_early_and_only_where_the_trace_falls():
    assert judged(EARLY, brake=RELEASED)[0] == [None]
    excuses, checks = judged((33, 34, 10), EARLY, rules="r83", brake=RELEASED)
    assert excuses == [None, "unbraked_slowing"]
    assert verdict(checks["trace.unbraked_slowing"]) == (PASS, 1, None)
    assert checks["trace.unbraked_slowing"].message.endswith("1.0 s below at 44.0 s")


@pytest.mark.parametrize(("braked_s", "excused"), [(141.8, True), (142.1, False), (144.9, False), (145.2, True)])
def test_braking_from_two_seconds_before_takes_the_excuse_away(braked_s, excused):
    excuses, _ = judged(EARLY, rules="r83", brake=changed(RELEASED, braked_s, braked_s, 1))
    assert excuses == ["unbraked_slowing" if excused else None]


@pytest.mark.parametrize(
    ("brake", "status"), [(None, OPEN), (with_gap(RELEASED, 143, 1.1), OPEN), (with_gap(RELEASED, 143, 1), PASS)]
)
def test_slowing_early_stays_open_unless_the_brake_was_logged(brake, status):
    _, checks = judged(EARLY, rules="r83", brake=brake)
    assert (checks["trace.unbraked_slowing"].status, checks["trace.excursion_duration"].status) == (status, PASS)
