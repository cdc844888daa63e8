"""The engine's start, and telling a stall from a stop-start system."""

import numpy as np
import pytest

from cellctl.chassis.judging.engine import burning, check_engine_start, check_stall, first_running_s
from cellctl.regulation.signal import Signal
from tests.stand_in import (
    FAIL,
    OPEN,
    PASS,
    StandIn,
    changed,
    driven,
    plan_of,
    sampled,
    through,
    verdict,
    with_gap,
)
from tests.support import cycle_of

ENGINE = {"idle_rpm": 800, "rated_rpm": 6000, "full_load": [(800, 10), (6000, 100)]}
PLAN, HYBRID = plan_of(engine=ENGINE), plan_of(powertrain="novc-hev", engine=ENGINE)
RPM = "obd/ecu_7e8_engine_speed_rpm"
IDLING, OFF = sampled(800, 200), sampled(0, 200)
# Slows by 4 km/h a second from 10 s, waits from 20 to 30 s, gains 2 km/h a second, and cruises from 40 s.
STOP = cycle_of((0, 40), (10, 40), (20, 0), (30, 0), (40, 20), (60, 20))


def started(at_s):
    """In a cycle that begins at 100 s."""
    return changed(OFF, 100 + at_s, 200, 800)


def start_check(rpm, plan=PLAN):
    return check_engine_start(StandIn({RPM: rpm}), plan, 100)


def stall_check(rpm, stop_start=True, speed=None, cycle=STOP):
    run = StandIn({RPM: rpm, "dyno/speed_kmh": speed or driven(cycle, 100)})
    return check_stall(run, plan_of(cycle=cycle, engine=ENGINE | {"stop_start": stop_start}), 100, 160)


def cut(first_s, last_s, rpm=0):
    return changed(IDLING, 100 + first_s, 100 + last_s, rpm)


@pytest.mark.parametrize(("last_s", "rpm", "first_s"), [(5.1, 241, 5), (5.1, 239, np.inf), (5, 800, np.inf)])
def test_an_engine_runs_from_two_samples_above_three_tenths_of_idle(last_s, rpm, first_s):
    assert first_running_s(StandIn({RPM: changed(OFF, 5, last_s, rpm)}), PLAN) == first_s


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"engine_speed_rpm": [0, 1, 800], "fuel_rate_g_s": [2, 2, 0], "fuel_rate_l_h": [9, 9, 9]}, [0, 2, 0]),
        ({"fuel_rate_g_s": [np.nan] * 3, "fuel_rate_l_h": [0, 9, 9]}, [0, 9, 9]),
        ({"engine_speed_rpm": [0, 0, 800]}, [0, 0, 800]),
        ({}, []),
    ],
)
def test_fuel_burns_while_it_flows_and_the_engine_turns(given, expected):
    run = StandIn({f"obd/ecu_7e8_{name}": Signal(np.arange(3.0), np.array(each)) for name, each in given.items()})
    assert burning(run).values.tolist() == expected


@pytest.mark.parametrize(
    ("at_s", "status", "limit_s", "words"),
    [
        (-0.1, FAIL, 0, "ran 0.1 s before"),
        (0, PASS, 10, "started 0.0 s into"),
        (10, PASS, 10, "started 10.0 s into"),
        (10.1, FAIL, 10, "did not start within 10 s"),
    ],
)
def test_the_engine_starts_in_the_first_ten_seconds(at_s, status, limit_s, words):
    check = start_check(started(at_s))
    assert verdict(check) == pytest.approx((status, at_s, limit_s))
    assert words in check.message


@pytest.mark.parametrize(("at_s", "status"), [(-0.1, FAIL), (30, PASS)])
def test_a_hybrids_engine_may_start_at_any_time_in_the_cycle(at_s, status):
    assert start_check(started(at_s), HYBRID).status == status


@pytest.mark.parametrize(
    ("plan", "silent_from_s", "status"),
    [
        (PLAN, 89, PASS),
        (PLAN, 90, OPEN),
        (PLAN, 103, OPEN),
        (PLAN, 106, PASS),
        (HYBRID, 98, OPEN),
        (HYBRID, 99.5, PASS),
    ],
)
def test_engine_speed_is_needed_from_ten_seconds_before_the_cycle_until_the_start(plan, silent_from_s, status):
    assert start_check(with_gap(started(5), silent_from_s, 1.5), plan).status == status


@pytest.mark.parametrize(("rpm", "status", "at_s"), [(241, PASS, None), (239, FAIL, 5)])
def test_an_engine_has_stopped_below_three_tenths_of_idle(rpm, status, at_s):
    assert verdict(stall_check(cut(5, 6, rpm))) == (status, at_s, None)


def test_the_wait_for_the_first_start_is_no_stall():
    assert stall_check(started(3), stop_start=False).status == PASS


def test_without_engine_speed_a_stall_stays_possible():
    assert stall_check(with_gap(IDLING, 120, 1.1)).status == OPEN


@pytest.mark.parametrize(
    ("stop_start", "status", "at_s", "words"),
    [(True, PASS, None, "did not stall"), (None, OPEN, None, "at 22.0 s as with"), (False, FAIL, 22, "is false")],
)
def test_a_stop_at_rest_is_judged_by_the_vehicle_file(stop_start, status, at_s, words):
    check = stall_check(changed(cut(22, 24), 126, 127, 0), stop_start)
    assert (check.status, check.value, words in check.message) == (status, at_s, True)


@pytest.mark.parametrize(("first_s", "status"), [(13.1, PASS), (12.9, FAIL)])
def test_the_engine_may_be_cut_half_a_second_after_slowing_to_thirty(first_s, status):
    assert stall_check(cut(first_s, 25)).status == status


@pytest.mark.parametrize(("gained_kmh", "status"), [(0.4, PASS), (0.6, FAIL)])
def test_a_car_does_not_gain_speed_with_its_engine_cut(gained_kmh, status):
    speed = changed(changed(driven(STOP, 100), 119, 128, 1), 124, 128, 1 + gained_kmh)
    assert stall_check(cut(18, 25), speed=speed).status == status


@pytest.mark.parametrize(
    ("first_s", "last_s", "status"),
    [
        (25, 31.2, PASS),  # a second before its end, the trace was at 0.4 km/h
        (25, 31.3, FAIL),
        (30.2, 30.5, PASS),
        (30.3, 30.5, FAIL),  # the trace had moved off when it stopped
        (45, 45.5, FAIL),
    ],
)
def test_the_engine_runs_when_the_trace_moves_off_even_if_the_car_stays(first_s, last_s, status):
    assert stall_check(cut(first_s, last_s), speed=OFF).status == status


@pytest.mark.parametrize(
    ("first_s", "last_s", "status"),
    [
        (10.4, 11, FAIL),  # a second either side, the trace is still higher after than before
        (10.6, 11, PASS),
        (12, 15, PASS),
        (19.4, 20, PASS),
        (19.6, 20, FAIL),
        (19.4, 21.5, FAIL),
    ],
)
def test_the_engine_may_be_cut_only_while_the_trace_falls(first_s, last_s, status):
    zigzag = cycle_of((0, 0), (10, 30), (20, 20), (22, 26), (60, 26))
    assert stall_check(cut(first_s, last_s), speed=through((0, 20), (200, 20)), cycle=zigzag).status == status
