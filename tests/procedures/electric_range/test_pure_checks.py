"""Whether an electric car's test kept to GTR 15 Annex 8 §3.4.4."""

import math

import numpy as np
import pytest

from cellctl.procedures.electric_range.judge.pure_checks import break_off, breaks, constant_segments, method
from cellctl.procedures.electric_range.judge.segments import Segment
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.electric import Stretch
from tests.made_up import MadeUp, changed, cycle_speed, event, one, plan_of, sampled, verdict

CONSTANT = Cycle("100", np.array([0.0, 5, 45, 300]), np.array([0.0, 0, 100, 100]), (Phase("constant", 0.0, 300.0),))
FLOORED = sampled(100.0)


def dynamic(start_s, end_s, name="Cycle 3"):
    return Segment(name, "measured", plan_of().cycle, start_s, end_s, False)


def constant(start_s, end_s, name="CSS_E"):
    return Segment(name, "constant", CONSTANT, start_s, end_s, False)


def constant_speed():
    """From 100 s on."""
    return sampled(lambda t: np.interp(t - 100, CONSTANT.time_s, CONSTANT.speed_kmh))


def giving_out(kmh=80.0, until_s=130.0, stood_kmh=0.0):
    """It leaves the band at 120 s, which is 20 s into its cycle, and then stops."""
    return changed(changed(cycle_speed(plan_of(), [100], 400), 119.9, until_s, kmh), until_s - 0.1, np.inf, stood_kmh)


def broken_off(speed, last=None, test="consecutive", pedal=FLOORED):
    run = MadeUp({"dyno/speed_kmh": speed, "obd/ecu_7e8_pedal_pct": pedal})
    return break_off(run, plan_of("electric"), last or dynamic(100, 124), test)


def test_the_break_off_comes_after_four_seconds_below_the_band():
    at_s, (check, stop) = broken_off(giving_out())
    assert (at_s, verdict(check), verdict(stop)) == (124, ("pass", 124, None), ("pass", 6, 60))
    assert (check.message, check.clause) == ("Break-off below the band, 24 s into Cycle 3", "GTR 15 Annex 8 §3.4.4.1.3")


@pytest.mark.parametrize(("outside_s", "at_s"), [(4.0, 124), (3.9, math.nan)])
def test_a_shorter_excursion_is_no_break_off(outside_s, at_s):
    speed = changed(cycle_speed(plan_of(), [100], 400), 119.9, 120 + outside_s, 80)
    assert broken_off(speed, dynamic(100, 300))[0] == pytest.approx(at_s, nan_ok=True)


@pytest.mark.parametrize(("cut_s", "status"), [(123.9, "pass"), (123.85, "fail")])
def test_a_segment_cut_over_a_sample_early_has_not_reached_its_break_off(cut_s, status):
    assert one(broken_off(giving_out(), dynamic(100, cut_s))[1], "range.break_off").status == status


def test_a_break_off_above_the_band_fails():
    check = broken_off(giving_out(100.0), pedal=sampled(0.0))[1][0]
    assert (check.status, check.message.endswith("It must come from an empty battery")) == ("fail", True)


@pytest.mark.parametrize(("name", "status"), [("CSS_E", "pass"), ("CSS_M", "fail")])
def test_the_shortened_test_must_break_off_on_its_last_segment(name, status):
    at_s, (check, _) = broken_off(changed(constant_speed(), 199.9, np.inf, 0), constant(100, 204, name), "shortened")
    assert (at_s, check.status, check.message.endswith(", on CSS_E")) == (204, status, status == "fail")
    assert check.clause.endswith("§3.4.4.2.3")


def test_the_first_minute_of_a_constant_segment_is_for_accelerating():
    assert broken_off(sampled(0.0), constant(100, 170), "shortened")[0] == 164


def test_a_cycle_has_no_such_minute():
    assert broken_off(sampled(50.0), dynamic(100, 170))[0] == 104


@pytest.mark.parametrize(
    ("pedal", "status"),
    [
        (sampled(95.0), "pass"),
        (sampled(94.0), "not_checked"),
        (sampled(48.0), "not_checked"),
        (sampled(47.0), "fail"),
        (None, "not_checked"),
        (changed(FLOORED, 122.1, np.inf, 0), "pass"),  # for 19 of the last 40 samples
        (changed(FLOORED, 121.9, np.inf, 0), "fail"),  # for 21
        (changed(FLOORED, 121.9, np.inf, 80), "not_checked"),
        (changed(sampled(0.0), 121.9, np.inf, 100), "pass"),
        (sampled(100.0, rate_hz=2), "pass"),
        (sampled(100.0, rate_hz=1.25), "not_checked"),
    ],
)
def test_the_accelerator_must_be_fully_pressed_for_most_of_those_four_seconds(pedal, status):
    check = broken_off(giving_out(), pedal=pedal)[1][0]
    assert (check.status, "fully pressed" in check.message) == (status, status != "pass")


@pytest.mark.parametrize(("stop_s", "status"), [(60, "pass"), (61, "fail")])
def test_the_vehicle_stands_within_a_minute_of_the_break_off(stop_s, status):
    assert verdict(broken_off(giving_out(until_s=124 + stop_s))[1][1]) == (status, stop_s, 60)


def test_a_vehicle_that_rolls_on_fails():
    assert broken_off(giving_out(stood_kmh=0.4))[1][1].status == "fail"


@pytest.mark.parametrize(
    ("test", "range_km", "status"),
    [
        ("consecutive", 11.9, "pass"),
        ("consecutive", 12.1, "fail"),
        ("shortened", 11.9, "fail"),
        ("shortened", 12.1, "pass"),
    ],
)
def test_the_shortened_test_is_for_a_range_of_three_cycles_or_more(test, range_km, status):
    assert [verdict(check) for check in method(plan_of(), test, range_km)] == [(status, range_km, 12)]


def test_without_a_range_the_choice_of_test_stays_open():
    assert [verdict(check) for check in method(plan_of(), "shortened", math.nan)] == [("not_checked", None, 12)]


def test_the_city_cycle_has_no_choice_of_test():
    assert method(plan_of(phases=2), "consecutive", 100) == []


@pytest.mark.parametrize(("second_s", "status"), [(400, "pass"), (401, "fail")])
def test_all_standing_between_cycles_adds_up_to_ten_minutes_at_most(second_s, status):
    segments = [dynamic(0, 200), dynamic(400, 600), dynamic(600 + second_s, 1300)]
    (check,) = breaks(MadeUp(), segments, [Stretch(150, 0)] * 3, "consecutive")
    assert (verdict(check), check.clause) == ((status, 200 + second_s, 600), "GTR 15 Annex 8 §3.4.4.1.1")


@pytest.mark.parametrize(("asked_s", "total_s"), [([], 80), ([50, 350], 80), ([230], 70)])
def test_slowing_down_from_the_constant_speed_is_no_break(asked_s, total_s):
    run = MadeUp({"dyno/speed_kmh": changed(sampled(0.0), 0, 220, 50)}, [event(at_s, "break") for at_s in asked_s])
    (check,) = breaks(run, [constant(100, 200, "CSS_M"), dynamic(300, 500)], [Stretch(1, 0)] * 2, "shortened")
    assert (check.value, check.clause) == (total_s, "GTR 15 Annex 8 Table A8/4")


@pytest.mark.parametrize(
    ("halves_km", "status", "limit_s"),
    [(50, "pass", 600), (51, "pass", 1200), (150, "pass", 3600), (151, "not_checked", None), (math.nan, "pass", 600)],
)
def test_the_length_of_the_middle_segment_sets_the_breaks_allowed(halves_km, status, limit_s):
    segments = [constant(0, 100, "CSS_M"), constant(100, 200, "CSS_M"), constant(200, 300)]
    (check,) = breaks(MadeUp(), segments, [Stretch(halves_km, 0)] * 3, "shortened")
    assert (check.status, check.limit) == (status, limit_s)


def held(speed, end_s=300):
    segments = [dynamic(0, 100), constant(100, end_s)]
    return constant_segments(MadeUp({"dyno/speed_kmh": speed}), plan_of("electric"), segments, [Stretch(1, 1)] * 2)[0]


@pytest.mark.parametrize(("kmh", "status"), [(98, "pass"), (97.9, "fail")])
@pytest.mark.parametrize(("from_s", "to_s"), [(0, 160.05), (159.95, 400)], ids=["reached", "held"])
def test_100_kmh_less_the_tolerance_is_reached_within_a_minute_and_then_held(from_s, to_s, kmh, status):
    speed = changed(constant_speed(), from_s, to_s, kmh)
    assert verdict(held(speed)) == (status, pytest.approx(kmh), 98)


@pytest.mark.parametrize(("slow_s", "status"), [(13, "pass"), (14, "not_checked")])
def test_a_fast_part_does_not_make_up_for_a_slow_one(slow_s, status):
    speed = changed(changed(sampled(100.0, 600), 170, 170 + slow_s, 60), 200, 220, 140)
    segments = [dynamic(0, 100), constant(100, 300), constant(300, 500)]
    checks = constant_segments(MadeUp({"dyno/speed_kmh": speed}), plan_of("electric"), segments, [Stretch(1, 1)] * 3)
    assert checks[0].status == status


def test_a_car_that_stands_for_the_first_minute_reached_nothing():
    assert verdict(held(changed(sampled(0.0), 160, np.inf, 100))) == ("fail", 0, 98)


def test_the_last_five_seconds_belong_to_the_break_off():
    assert held(changed(constant_speed(), 295, np.inf, 0)).value == 100
    assert held(changed(constant_speed(), 294.5, np.inf, 0)).value < 100


def test_a_stretch_that_ends_in_its_first_minute_shows_nothing():
    assert held(constant_speed(), end_s=164).status == "not_checked"


@pytest.mark.parametrize(("left_wh", "status"), [(99, "pass"), (101, "fail")])
def test_a_tenth_of_the_energy_at_most_is_left_for_the_last_segment(left_wh, status):
    segments, driven = [constant(0, 10, "CSS_M"), constant(10, 20)], [Stretch(1, 1000 - left_wh), Stretch(1, left_wh)]
    checks = constant_segments(MadeUp(), plan_of("electric"), segments, driven)
    assert verdict(one(checks, "range.energy_left")) == (status, pytest.approx(left_wh / 10), 10)
