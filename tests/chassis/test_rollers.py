"""The dynamometer's force, inertia, distance and speed, against each other."""

import numpy as np
import pytest

from cellctl.chassis.judging.rollers import Forces, check_force, check_rollers, measured_forces
from cellctl.chassis.judging.seconds import Seconds
from cellctl.regulation.road_load import RoadLoad
from cellctl.regulation.signal import Signal
from tests.stand_in import (
    FAIL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    event,
    rules_named,
    sampled,
    verdict,
    with_gap,
)

OWN = rules_named("gtr15").cross_checks
SET = (100, 0.5, 0.03)


def swinging(mean_kmh=60, swing_kmh=45, inertia_kg=1500, late_s=0.0, load=SET):
    """The speed and force of rollers whose speed swings once in 50 s."""
    turn = 2 * np.pi / 50

    def speed_kmh(time_s):
        return mean_kmh + swing_kmh * np.sin(turn * time_s)

    def force_n(time_s):
        at_kmh, rate_m_s2 = speed_kmh(time_s - late_s), swing_kmh / 3.6 * turn * np.cos(turn * (time_s - late_s))
        return inertia_kg * rate_m_s2 + load[0] + load[1] * at_kmh + load[2] * at_kmh**2

    return sampled(speed_kmh, 120, 50), sampled(force_n, 120, 50)


def forces_of(speed, force, seconds=100):
    return measured_forces(Seconds(speed, 10, 10 + seconds), force)


def judged(speed, force=None, others=(), loads=((0, SET, 1500),), **entry):
    events = [event(time_s, "dyno_load", set=load, inertia_kg=inertia_kg) for time_s, load, inertia_kg in loads]
    signals = {"dyno/speed_kmh": speed, "dyno/force_n": force or Signal.empty(), **dict(others)}
    run = StandIn(signals, events, cell={"devices": {"dyno": {"rate_hz": 50, **entry}}})
    return by_id(check_rollers(run, OWN, 10, 110))


def force_check(set_n, *stretches):
    """Each stretch has its seconds, its speed, and how far its force is off."""
    seconds, speed_kmh, off_n = np.array(stretches).T
    forces = Forces(np.repeat(speed_kmh, seconds), set_n + np.repeat(off_n, seconds), 1500)
    return check_force(forces, RoadLoad(set_n, 0, 0), OWN)


@pytest.mark.parametrize("late_s", [-0.58, 0, 0.26, 0.6])
def test_the_load_and_inertia_are_found_in_a_force_that_is_early_or_late(late_s):
    forces = forces_of(*swinging(late_s=late_s))
    assert forces.inertia_kg == pytest.approx(1500, abs=0.1)
    assert forces.load_n == pytest.approx(100 + 0.5 * forces.speed_kmh + 0.03 * forces.speed_kmh**2, abs=0.1)


def test_the_load_is_not_taken_for_inertia_over_part_of_a_swing():
    assert forces_of(*swinging(), seconds=30).inertia_kg == pytest.approx(1500, abs=0.1)


@pytest.mark.parametrize(("seconds", "measured"), [(19, False), (20, True)])
def test_twenty_seconds_of_driving_are_needed(seconds, measured):
    assert (forces_of(*swinging(), seconds) is not None) == measured


@pytest.mark.parametrize(("mean_kmh", "seconds"), [(15.2, 100), (10, 50)])
def test_seconds_below_ten_kmh_are_left_out(mean_kmh, seconds):
    assert len(forces_of(*swinging(mean_kmh, swing_kmh=5)).speed_kmh) == seconds


@pytest.mark.parametrize(("gap_s", "measured"), [(9, True), (11, False)])
def test_the_force_must_cover_nine_tenths_of_the_driving(gap_s, measured):
    speed, force = swinging()
    assert (forces_of(speed, with_gap(force, 40, gap_s)) is not None) == measured


@pytest.mark.parametrize(("swing_kmh", "measured"), [(3.9, False), (4.2, True)])
def test_a_speed_that_hardly_changes_cannot_show_the_inertia(swing_kmh, measured):
    # The acceleration's standard deviation is 0.0247 m/s² for each km/h of swing, and must reach 0.1.
    assert (forces_of(*swinging(swing_kmh=swing_kmh)) is not None) == measured


@pytest.mark.parametrize(("range_n", "measured"), [(0.9, False), (1.1, True)])
def test_a_force_that_stays_within_a_newton_is_no_measurement(range_n, measured):
    assert (forces_of(*swinging(inertia_kg=0, load=(200, range_n / 90, 0))) is not None) == measured


@pytest.mark.parametrize(
    ("set_n", "off_n", "status", "limit_n"),
    [(200, 20, PASS, 20), (200, 21, FAIL, 20), (200, -21, FAIL, 20), (1000, -49, PASS, 50), (1000, 51, FAIL, 50)],
)
def test_a_band_of_speed_may_be_off_by_twenty_newtons_or_five_per_cent(set_n, off_n, status, limit_n):
    check = force_check(set_n, (10, 41, off_n), (10, 61, 0), (10, 81, 0))
    assert verdict(check) == pytest.approx((status, abs(off_n), limit_n))
    assert check.message == f"The load measures {set_n + off_n} N at 41 km/h, where {set_n} N was set"


def test_a_band_with_under_ten_seconds_is_not_judged_alone():
    assert force_check(200, (9, 41, 100), (51, 61, 0)).status == PASS


@pytest.mark.parametrize(("off_n", "status"), [(39, PASS), (41, FAIL)])
def test_a_minute_may_be_off_by_twice_as_much(off_n, status):
    assert verdict(force_check(200, (60, 50, 0), (60, 50, off_n), (120, 50, 0))) == pytest.approx((status, off_n, 40))


def test_the_setting_is_the_last_one_before_the_start():
    wrong = (400, 0, 0), 2000
    checks = judged(*swinging(), loads=[(0, *wrong), (1, *wrong), (10, SET, 1500), (10.5, *wrong)])
    assert (checks["dyno.force"].status, checks["dyno.inertia"].status) == (PASS, PASS)


def test_without_a_force_or_a_setting_load_and_inertia_stay_open():
    speed, force = swinging()
    for checks in (judged(speed), judged(speed, force, loads=())):
        assert (checks["dyno.force"].status, checks["dyno.inertia"].status) == (OPEN, OPEN)
        assert "confirm the inertia" in checks["dyno.inertia"].message


def test_a_force_of_the_wrong_sign_stays_open_and_still_shows_the_inertia():
    speed, force = swinging()
    checks = judged(speed, Signal(force.time_s, -force.values))
    assert (checks["dyno.force"].status, checks["dyno.inertia"].status) == (OPEN, PASS)
    assert "wrong sign" in checks["dyno.force"].message


def test_a_load_that_is_wrong_either_way_round_fails():
    assert verdict(judged(*swinging(load=(140, 0.5, 0.03)))["dyno.force"]) == pytest.approx((FAIL, 40, 20), abs=0.1)


@pytest.mark.parametrize(
    ("shown_kg", "unmeasured_kg", "status", "off_pct"),
    [
        (1542, None, PASS, 2.8),
        (1548, None, OPEN, 3.2),
        (1452, None, OPEN, -3.2),
        (1452, 0, FAIL, -3.2),
        (858, 600, PASS, -2.8),
        (948, 600, FAIL, 3.2),
    ],
)
def test_an_inertia_three_per_cent_off_fails_once_the_unmeasured_part_is_known(
    shown_kg, unmeasured_kg, status, off_pct
):
    check = judged(*swinging(inertia_kg=shown_kg), unmeasured_inertia_kg=unmeasured_kg)["dyno.inertia"]
    assert verdict(check) == pytest.approx((status, off_pct, 3), abs=0.01)
    assert ("unmeasured_inertia_kg" in check.message) == (status == OPEN)


def distance_check(speed_kmh, counter):
    return judged(sampled(speed_kmh, 120), others={"dyno/distance_m": sampled(counter, 120)})["dyno.distance"]


@pytest.mark.parametrize(("off_m", "status"), [(14, PASS), (16, FAIL), (-14, PASS), (-16, FAIL)])
def test_the_distance_may_be_off_by_one_per_cent_and_a_step_of_the_counter(off_m, status):
    check = distance_check(0.036 * (1000 + off_m), lambda time_s: 10 * time_s // 5 * 5)
    assert verdict(check) == pytest.approx((status, off_m, 10 + 5))


def test_a_fine_counter_may_wrap():
    check = distance_check(18, lambda time_s: 5 * time_s % 300)  # which loses one step of 0.5 m
    assert verdict(check) == pytest.approx((PASS, 0.5, 4.995 + 0.5))


def test_a_counter_that_stands_still_confirms_nothing():
    assert verdict(distance_check(36, 250)) == (OPEN, None, None)


@pytest.mark.parametrize(("off_pct", "status"), [(4.9, PASS), (5.1, OPEN), (-4.9, PASS), (-5.1, OPEN)])
def test_the_vehicles_own_speed_is_doubted_at_five_per_cent_while_it_moves(off_pct, status):
    rollers = changed(sampled(12, 120), 0, 50, 8)
    vehicle = changed(sampled(12 + 0.12 * off_pct, 120), 0, 50.5, np.nan)
    check = judged(rollers, others={"obd/ecu_7e8_speed_kmh": changed(vehicle, 0, 48, 0)})["obd.speed"]
    assert verdict(check) == pytest.approx((status, off_pct, 5))
    assert f"{off_pct:+} %" in check.message


def test_a_silent_vehicle_speed_stays_open_and_an_absent_one_is_not_checked():
    rollers = sampled(50, 120)
    check = judged(rollers, others={"obd/ecu_7e8_speed_kmh": sampled(np.nan, 120)})["obd.speed"]
    assert (check.status, check.message) == (OPEN, "OBD gave no speed")
    assert "obd.speed" not in judged(rollers)
