"""Soak, temperatures, typed figures, the cycle and calibrations at the start of an emission test."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from cellctl.chassis.judging.vehicle_state import check_calibrations, check_cycle, check_start
from tests.stand_in import (
    FAIL,
    HILL,
    OPEN,
    PASS,
    TODAY,
    StandIn,
    by_id,
    changed,
    plan_of,
    sampled,
    verdict,
)

YESTERDAY = TODAY - timedelta(days=1)
DYNO_CHECKS = {"parasitic_losses": TODAY, "unloaded_coastdown": TODAY}


def judged(room_c=23, oil=None, **plan):
    """Six minutes into the run."""
    signals = {"ambient/temperature_c": changed(sampled(99, 400, 1), 360, 360, room_c)}
    return by_id(
        check_start(StandIn(signals | ({"obd/ecu_7e8_oil_temperature_c": oil} if oil else {})), plan_of(**plan), 360)
    )


@pytest.mark.parametrize(
    ("before_h", "status", "soak_h"),
    [(None, FAIL, 0.1), (5.89, FAIL, 5.99), (5.91, PASS, 6.01), (35.89, PASS, 35.99), (35.91, FAIL, 36.01)],
)
def test_the_soak_runs_up_to_the_cycles_start_and_lasts_6_to_36_hours(before_h, status, soak_h):
    assert verdict(judged(known={"soak_h": before_h})["vehicle.soak"]) == (status, pytest.approx(soak_h), (6, 36))


def test_an_entered_soak_is_doubted_after_a_recent_run():
    check = judged(setup={"soak_h": 12}, known={"soak_h": 12, "last_run_h": 2})["vehicle.soak"]
    assert (check.status, "ran in this cell 2.0 h before" in check.message) == (OPEN, True)


@pytest.mark.parametrize(("room_c", "status"), [(19.9, FAIL), (20, PASS), (26, PASS), (26.1, FAIL)])
def test_the_rooms_last_reading_before_the_start_is_20_to_26_degrees(room_c, status):
    assert verdict(judged(room_c)["room.start_temperature"]) == (status, room_c, (20, 26))


@pytest.mark.parametrize(("oil_c", "status"), [(20.9, FAIL), (21, PASS), (25, PASS), (25.1, FAIL)])
def test_oil_and_coolant_are_within_two_degrees_of_23(oil_c, status):
    checks = judged(26, sampled(oil_c, 400), setup={"coolant_temperature_c": oil_c})
    assert verdict(checks["vehicle.oil"]) == verdict(checks["vehicle.coolant"]) == (status, oil_c, (21, 25))


def test_under_r83_the_oil_is_within_two_degrees_of_the_room():
    assert verdict(judged(28, sampled(29, 400), rules="r83")["vehicle.oil"]) == (PASS, 29, (26, 30))


@pytest.mark.parametrize(("read_s", "status"), [(349, OPEN), (350, PASS), (361, OPEN)])
def test_a_reading_counts_from_ten_seconds_before_the_start(read_s, status):
    assert judged(oil=changed(sampled(np.nan, 400), read_s, read_s, 23))["vehicle.oil"].status == status


@pytest.mark.parametrize(
    ("entered_c", "read_c", "status"), [(23, 28, PASS), (23, 29, OPEN), (23, 17, OPEN), (30, 23, FAIL)]
)
def test_an_entered_temperature_stands_unless_obd_is_over_five_degrees_off(entered_c, read_c, status):
    assert judged(oil=sampled(read_c, 400), setup={"oil_temperature_c": entered_c})["vehicle.oil"].status == status


def test_an_electric_car_has_no_engine_to_check():
    assert judged().keys() - judged(powertrain="pev").keys() == {"vehicle.oil", "vehicle.coolant", "vehicle.start"}


def test_an_unlikely_figure_is_a_doubt():
    plausible, doubted = judged()["vehicle.figures"], judged(test_mass_kg=2100)["vehicle.figures"]
    assert (verdict(plausible), verdict(doubted)) == ((PASS, 0, 0), (OPEN, 1, 0))
    assert plausible.message.endswith("plausible")
    assert doubted.message.startswith("test_mass_kg is 2100")


def test_impossible_factors_fail_and_three_are_named():
    check = judged(factors={"k_co2_phases": [-1, -2, -3, -4]})["vehicle.figures"]
    assert verdict(check) == (FAIL, 4, 0)
    assert check.message.endswith("and 1 more")


@pytest.mark.parametrize(
    ("setup", "status"), [({}, PASS), ({"cycle": "own.csv"}, OPEN), ({"procedure": "type1", "variant": "city"}, FAIL)]
)
def test_another_cycle_than_the_prescribed_one_fails_unless_it_may_be_agreed(setup, status):
    plan = plan_of("r83", replace(HILL, name="nedc"), setup)
    assert [check.status for check in check_cycle(StandIn(), plan)] == [status]
    assert check_cycle(StandIn(replay={"redrive": True}), plan) == []


@pytest.mark.parametrize(
    ("due", "expected", "words"),
    [
        (DYNO_CHECKS | {"gas_bench": TODAY}, (PASS, 0, 0), "None of the 3"),
        ({"gas_bench": YESTERDAY}, (FAIL, 1, 0), "Overdue: gas bench (due 2026-06-14)"),
        ({"gas_bench": TODAY, "parasitic_losses": TODAY}, (OPEN, None, None), "on record: unloaded coastdown"),
        (DYNO_CHECKS, (OPEN, None, None), "[calibration_due]"),
    ],
)
def test_a_calibration_holds_through_its_due_date(due, expected, words):
    check = check_calibrations(plan_of(known={"due": due}))
    assert verdict(check) == expected
    assert words in check.message
