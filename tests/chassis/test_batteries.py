"""The battery against the wheels, the starter, the car at rest and the vehicle file."""

import numpy as np
import pytest

from cellctl.chassis.judging.batteries import check_batteries, check_charged, check_sustained
from cellctl.regulation.signal import Signal
from tests.stand_in import (
    FAIL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    plan_of,
    sampled,
    through,
    verdict,
    with_gap,
)

ENGINE = plan_of()
HYBRID = plan_of(powertrain="novc-hev", battery={"nominal_voltages_v": [100]})
ELECTRIC = plan_of(powertrain="pev", battery={"nominal_voltages_v": [100], "usable_energy_wh": 20_000})
RPM = "obd/ecu_7e8_engine_speed_rpm"


def judged(plan, current_a=0, voltage_v=100, others=(), end_s=110):
    """From 10 s on. Current and voltage are signals, or what `sampled` takes."""
    current, voltage = (each if isinstance(each, Signal) else sampled(each, 150) for each in (current_a, voltage_v))
    run = StandIn({"battery/current_a": current, "battery/voltage_v": voltage, **dict(others)})
    return by_id(check_batteries(run, plan, 10, end_s))


def cruising(current_a, plan=ELECTRIC, speed_kmh=36, seconds=100, rpm=None):
    others = {"dyno/speed_kmh": sampled(speed_kmh, 150)} | ({RPM: rpm} if rpm else {})
    return judged(plan, current_a, others=others, end_s=10 + seconds)["battery.work"]


def braking(current_a, seconds=20, from_m_s=30):
    """At 1 m/s², so that the wheels take 1200 N, and 1200 W less with each second."""
    others = {"dyno/speed_kmh": sampled(lambda time_s: 3.6 * (from_m_s + 10 - time_s), 40)}
    return judged(HYBRID, current_a, others=others, end_s=10 + seconds)["battery.work"]


@pytest.mark.parametrize(
    ("share", "status", "words"),
    [
        (-1.2, FAIL, "clamp's direction"),
        (0.1, FAIL, "Check the scale"),
        (0.89, FAIL, "Check the scale"),
        (0.91, PASS, "0.91 times"),
        (2.49, PASS, "2.49 times"),
        (2.51, OPEN, "2.51 times"),
    ],
)
def test_a_battery_that_drives_the_car_gives_at_least_the_work_at_the_wheels(share, status, words):
    check = cruising(-30 * share)  # 3 kW at 100 V
    assert verdict(check) == (status, pytest.approx(share), (0.9, 2.5))
    assert words in check.message


@pytest.mark.parametrize(("speed_kmh", "seconds", "status"), [(25, 10, PASS), (25, 9, OPEN), (23, 100, OPEN)])
def test_ten_seconds_above_two_kilowatts_are_needed(speed_kmh, seconds, status):
    check = cruising(-30, speed_kmh=speed_kmh, seconds=seconds)
    assert (check.status, "Too little was driven" in check.message) == (status, status == OPEN)


@pytest.mark.parametrize(("off_s", "status"), [(12, PASS), (11, OPEN)])
def test_a_hybrid_counts_only_from_a_second_after_its_engine_stops_to_a_second_before_it_starts(off_s, status):
    rpm = changed(sampled(1500, 150), 40, 40 + off_s, 0)
    check = cruising(changed(sampled(50, 150), 41, 39 + off_s, -36), HYBRID, rpm=rpm)
    assert (check.status, check.value) == (status, pytest.approx(1.2) if status == PASS else None)


@pytest.mark.parametrize(("seconds", "from_m_s", "status"), [(10, 30, PASS), (9, 30, OPEN), (10, 11, OPEN)])
def test_a_battery_that_is_charged_in_ten_seconds_of_clear_braking_is_the_right_way_round(seconds, from_m_s, status):
    assert braking(0.005, seconds, from_m_s).status == status


@pytest.mark.parametrize(("share", "status", "words"), [(0.11, FAIL, "The harder"), (0.09, OPEN, "was not charged")])
def test_a_battery_that_gives_more_in_harder_braking_is_the_wrong_way_round(share, status, words):
    check = braking(lambda time_s: -share * 12 * (40 - time_s))
    assert (check.status, words in check.message) == (status, True)


def test_the_battery_is_held_against_braking_by_a_straight_line():
    assert braking(lambda time_s: -((40 - time_s) ** 2) / 10).status == FAIL


def test_a_battery_that_gives_a_little_in_braking_stays_open():
    assert braking(-0.005).status == OPEN


def cranking(step_a, dip_v=0.0, at_s=11.5):
    """The engine runs from 12 s."""
    current = changed(sampled(-8, 150), at_s, at_s + 0.3, -8 + step_a)
    voltage = changed(sampled(12.5, 150), at_s, at_s + 0.3, 12.5 - dip_v)
    return judged(ENGINE, current, voltage, {RPM: changed(sampled(900, 150), 0, 11.9, 0)})["battery.start"]


@pytest.mark.parametrize(
    ("step_a", "dip_v", "status"), [(-31, 2, PASS), (31, 0.31, FAIL), (31, 0.29, OPEN), (31, -2, OPEN)]
)
def test_a_starter_that_seems_to_charge_fails_only_if_the_voltage_dips(step_a, dip_v, status):
    assert verdict(cranking(step_a, dip_v)) == (status, step_a, -30)


@pytest.mark.parametrize(
    ("step_a", "at_s", "status"),
    [(-29, 11.5, OPEN), (-99, 8.5, OPEN), (-99, 9.1, PASS), (-99, 15, PASS), (-99, 15.1, OPEN)],
)
def test_the_starter_is_a_step_of_thirty_amperes_within_three_seconds_of_the_start(step_a, at_s, status):
    check = cranking(step_a, at_s=at_s)
    assert (check.status, "Is the clamp on?" in check.message) == (status, status == OPEN)


@pytest.mark.parametrize(("silent_s", "status"), [(0, FAIL), (1.5, OPEN)])
def test_the_dip_is_measured_from_before_the_step_and_not_across_a_gap(silent_s, status):
    current, voltage = changed(sampled(0, 150), 9.1, 12, 100), changed(sampled(12.5, 150), 9.1, 12, 7)
    others = {RPM: changed(sampled(900, 150), 0, 11.9, 0)}
    assert judged(ENGINE, current, with_gap(voltage, 9, silent_s), others)["battery.start"].status == status


def test_one_sample_shows_the_starter():
    current = changed(sampled(-8, 150), 9.1, 9.1, -108)
    check = judged(ENGINE, current, others={RPM: changed(sampled(900, 150), 0, 11.9, 0)})["battery.start"]
    assert verdict(check) == (PASS, -100, -30)


@pytest.mark.parametrize(
    ("plan", "current_a", "status"),
    [
        (ENGINE, -25.1, OPEN),
        (ENGINE, -24.9, PASS),
        (ENGINE, 0.4, PASS),
        (ENGINE, 0.6, OPEN),
        (HYBRID, -9.9, PASS),
        (HYBRID, -10.1, OPEN),  # over 1 kW
    ],
)
def test_little_flows_in_the_five_seconds_before_the_start(plan, current_a, status):
    check = judged(plan, changed(sampled(-200, 150), 5, 10, current_a))["battery.rest"]
    assert verdict(check) == (status, pytest.approx(current_a), (-25, 0.5))
    assert ("Was the clamp zeroed?" in check.message) == (status == OPEN)


@pytest.mark.parametrize(("second_a", "status", "shown_a"), [(-3, PASS, -5), (2, OPEN, 2), (-26, OPEN, -26)])
def test_the_clamp_of_each_battery_must_be_zeroed(second_a, status, shown_a):
    plan = plan_of(battery={"nominal_voltages_v": [12, 12]})
    check = judged(plan, -5, others={"battery/current_2_a": sampled(second_a, 150)})["battery.rest"]
    assert (check.status, check.value) == (status, shown_a)


def test_a_battery_that_is_first_measured_after_the_start_has_no_zero():
    assert verdict(judged(ENGINE, changed(sampled(0, 150), 0, 10, np.nan))["battery.rest"]) == (OPEN, None, (-25, 0.5))


@pytest.mark.parametrize(
    ("plan", "voltage_v", "status", "off_pct"),
    [
        (HYBRID, 124, PASS, 24),
        (HYBRID, 126, OPEN, 26),
        (HYBRID, 74, OPEN, 26),
        (HYBRID, 0, OPEN, 100),
        (ENGINE, 1.2, OPEN, 90),
        (ENGINE, -12, OPEN, 200),
    ],
)
def test_the_voltage_is_doubted_a_quarter_off_the_vehicle_files(plan, voltage_v, status, off_pct):
    assert verdict(judged(plan, voltage_v=voltage_v)["battery.voltage"]) == pytest.approx((status, off_pct, 25))


@pytest.mark.parametrize(("plan", "voltage_v"), [(ENGINE, 0.9), (HYBRID, np.nan)])
def test_a_voltage_that_is_not_connected_is_not_judged(plan, voltage_v):
    assert "battery.voltage" not in judged(plan, voltage_v=voltage_v)


def test_the_battery_that_is_furthest_off_is_named():
    plan = plan_of(powertrain="novc-hev", battery={"nominal_voltages_v": [100, 12]})
    second = {"battery/current_2_a": sampled(0, 150), "battery/voltage_2_v": sampled(18, 150)}
    check = judged(plan, others=second)["battery.voltage"]
    assert (check.status, check.message) == (OPEN, "The battery was at 18.0 V, and the vehicle file has 12 V")


@pytest.mark.parametrize(
    ("plan", "held_s", "swing_a", "status"),
    [(ELECTRIC, 61, 51, OPEN), (ELECTRIC, 59, 51, PASS), (ELECTRIC, 61, 49, PASS), (HYBRID, 61, 51, OPEN)],
)
def test_a_traction_voltage_cannot_be_level_for_a_minute_under_a_changing_load(plan, held_s, swing_a, status):
    voltage = through((0, 102), (30, 100), (30 + held_s, 100), (150, 98))
    check = judged(plan, changed(sampled(0, 150), 50, 60, -swing_a), voltage)["battery.voltage"]
    assert (check.status, "voltage_v stood still" in check.message) == (status, status == OPEN)


@pytest.mark.parametrize(
    ("change_wh", "status", "limit", "words"),
    [
        (-490, PASS, 0.25, "gave"),
        (510, OPEN, 0.25, "took"),
        (-980, OPEN, 0.25, "gave 49 %"),
        (-1020, FAIL, 0.5, "not sustained"),
        (1020, FAIL, 0.5, "took 51 %"),
    ],
)
def test_a_hybrids_change_of_charge_is_doubted_at_a_quarter_of_the_demand_and_fails_at_half(
    change_wh, status, limit, words
):
    check = check_sustained(HYBRID, change_wh, 2000)
    assert verdict(check) == (status, abs(change_wh) / 2000, limit)
    assert words in check.message


def test_an_unknown_change_of_charge_stays_open():
    assert verdict(check_sustained(HYBRID, np.nan, 2000)) == (OPEN, None, None)


@pytest.mark.parametrize(
    ("share", "status"), [(0.49, FAIL), (0.51, OPEN), (0.79, OPEN), (0.81, PASS), (1.24, PASS), (1.26, OPEN)]
)
def test_a_range_test_gives_about_the_usable_energy_in_the_vehicle_file(share, status):
    (check,) = check_charged(ELECTRIC, 20_000 * share)
    assert verdict(check) == (status, pytest.approx(share), 0.5 if status == FAIL else (0.8, 1.25))


def test_the_usable_energy_is_not_judged_unless_both_figures_are_known():
    assert check_charged(HYBRID, 1000) == check_charged(ELECTRIC, np.nan) == []
