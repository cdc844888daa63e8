"""Judging a dynamometer setting (GTR 15 Annex 4 §8.1), for a target of 300 N from 20 to 50 km/h."""

import numpy as np
import pytest

from cellctl.chassis.judging.coasts import check_coasting_rate, logged_coasts
from cellctl.procedures.coastdown.judge import judge_coastdown
from cellctl.procedures.coastdown.results import coastdowns_so_far
from cellctl.regulation.signal import Signal
from tests.regulation.test_coastdown import SETTING, SPEEDS_KMH, TARGET, run_of
from tests.stand_in import (
    FAIL,
    PASS,
    StandIn,
    by_id,
    changed,
    driven,
    event,
    plan_of,
    sampled,
    verdict,
    with_gap,
)

COASTING_KMH = np.linspace(62, 10, 200)
BRAKED = "braked"


def coasting(error_n):
    """1500 kg, slowed by the target and an error, which may be a function of speed."""
    force_n = 300 + (error_n(COASTING_KMH) if callable(error_n) else np.full(200, error_n))
    steps_s = 1500 * -np.diff(COASTING_KMH) / 3.6 / ((force_n[1:] + force_n[:-1]) / 2)
    return np.append(0, np.cumsum(steps_s))


def recorded(adjustments, verifications=(), delay_s=20, warm_up=1.0):
    """A warm-up from 10 to 70 s, and then a coastdown of 80 s every 100 s, with 250 N set."""
    target, brake = driven(start_s=10), sampled(0, 900)
    events = [event(10, "cycle_start", start_s=10, role="warm-up"), event(70, "cycle_end")]
    points = [(target.time_s, warm_up * target.values)]
    roles = ["adjustment"] * len(adjustments) + ["verification"] * len(verifications)
    for index, (role, error_n) in enumerate(zip(roles, [*adjustments, *verifications], strict=True)):
        start_s = 70 + delay_s + 100 * index
        events += [event(start_s, "coast_start", set=(250, 0, 0), role=role), event(start_s + 80, "coast_end")]
        points.append((start_s + coasting(0 if error_n == BRAKED else error_n), COASTING_KMH))
        points.append(([start_s + 90], [10]))
        brake = changed(brake, start_s + 30, start_s + 31, error_n == BRAKED)
    speed = sampled(lambda time_s: np.interp(time_s, *np.hstack(points)), 900)
    return {"dyno/speed_kmh": speed, "supervisor/target_kmh": target, "robot/brake_pedal": brake}, events


def judged(*errors_n, method="iterative", signals=lambda signals: {}, **run):
    found, events = recorded(*errors_n, **run)
    plan = plan_of(setup={"procedure": "coastdown", "method": method})
    results, checks = judge_coastdown(StandIn(found | signals(found), events), plan)
    return by_id(checks) | {"section": results.road_load}


def test_the_fixed_method_sets_the_target_less_the_mean_loss_of_runs_two_to_four():
    found = judged([25, 12, 15, 18], [0], method="fixed")
    section, check = found["section"], found["coastdown.converged"]
    assert section.set == pytest.approx([250 - 15, 0, 0], abs=1e-3)
    assert [(run.start_s, run.end_s) for run in section.verification] == [(490, 570)]
    assert (check.status, check.value, check.clause) == (PASS, 4, "GTR 15 Annex 4 §8.1.3.4.1")


def test_the_fixed_method_needs_four_good_runs():
    found = judged([0, BRAKED, 0, 0], method="fixed")
    check = found["coastdown.converged"]
    assert verdict(check) == (FAIL, 3, None)
    assert check.message == (
        "Only 3 of 4 coastdowns were good. 1 were rejected, the last because the brake pedal was pressed"
    )
    assert "coastdown.verified" not in found


def test_the_last_of_several_reasons_for_a_rejection_is_given():
    found = judged([BRAKED, 0], signals=lambda run: {"dyno/speed_kmh": with_gap(run["dyno/speed_kmh"], 220, 1)})
    assert found["coastdown.converged"].message.endswith(
        "2 were rejected, the last because there is a gap in the speed"
    )


@pytest.mark.parametrize(
    ("last_n", "status", "words"), [(9.9, PASS, "rests on 2"), (10.1, FAIL, "±10 N; the last was +10.1 N")]
)
def test_the_iterative_method_needs_two_runs_in_a_row_within_ten_newtons(last_n, status, words):
    check = judged([5, last_n])["coastdown.converged"]
    assert (check.status, check.clause, words in check.message) == (status, "GTR 15 Annex 4 §8.1.3.4.2", True)


@pytest.mark.parametrize(("worst_n", "status"), [(9.9, PASS), (-9.9, PASS), (10.1, FAIL), (-10.1, FAIL)])
def test_the_last_good_verification_is_within_ten_newtons_at_every_speed(worst_n, status):
    check = judged([0, 0], [0, lambda speed_kmh: worst_n * speed_kmh / 50, BRAKED])["coastdown.verified"]
    assert verdict(check) == pytest.approx((status, abs(worst_n), 10), abs=0.02)
    assert f"{worst_n:+} N from the target at 50 km/h" in check.message


def test_a_setting_without_a_good_verification_fails():
    check = judged([0, 0], [BRAKED])["coastdown.verified"]
    assert (check.status, check.limit, check.clause) == (FAIL, 10, "GTR 15 Annex 4 §8.1.3")


@pytest.mark.parametrize(("share", "status"), [(0.91, PASS), (0.89, FAIL)])
def test_the_warm_up_covers_nine_tenths_of_its_cycle(share, status):
    assert verdict(judged([0], warm_up=share)["coastdown.warm_up"]) == pytest.approx((status, 100 * share, 90))


@pytest.mark.parametrize(("gap_s", "lost_s"), [(1, 0), (1.1, 1)])
def test_a_gap_of_over_a_second_is_no_warming_up(gap_s, lost_s):
    found = judged([0], signals=lambda run: {"dyno/speed_kmh": with_gap(run["dyno/speed_kmh"], 42, gap_s)})
    assert found["coastdown.warm_up"].value == pytest.approx(100 * (1 - 40 * lost_s / 1000))


@pytest.mark.parametrize(("delay_s", "status"), [(120, PASS), (121, FAIL)])
def test_the_first_coastdown_begins_within_two_minutes_of_the_warm_up(delay_s, status):
    assert verdict(judged([0, 0], delay_s=delay_s)["coastdown.delay"]) == (status, delay_s, 120)


@pytest.mark.parametrize(("hot_s", "status"), [(89, PASS), (90, FAIL), (370, FAIL), (371, PASS)])
def test_the_rooms_temperature_counts_from_the_first_coastdown_to_the_last(hot_s, status):
    found = judged([0] * 3, signals=lambda _: {"ambient/temperature_c": changed(sampled(23, 900), hot_s, hot_s, 30)})
    assert found["room.temperature"].status == status
    assert {"speed.rate", "dyno.force", "dyno.inertia", "dyno.distance"} <= found.keys()


def test_a_run_without_a_coastdown_has_not_converged():
    _, checks = judge_coastdown(StandIn(), plan_of(setup={"procedure": "coastdown"}))
    assert [(check.id, check.status) for check in checks] == [("coastdown.converged", FAIL)]


def test_a_coastdown_that_was_cut_off_is_left_out():
    signals, events = recorded([0, 0])
    assert [(each.start_s, each.end_s) for each in logged_coasts(StandIn(signals, events[:-1]))] == [(90, 170)]


@pytest.mark.parametrize(("time_s", "rates_hz"), [([0, 0.5, 300], [2]), ([200, 200.1], [10]), ([5], [])])
def test_the_rate_is_taken_from_the_start_of_the_run_to_the_end_of_the_last_coastdown(time_s, rates_hz):
    run = StandIn({"dyno/speed_kmh": Signal(np.array(time_s), np.zeros(len(time_s)))}, recorded([0, 0])[1])
    assert [check.value for check in check_coasting_rate(run, plan_of(), list(logged_coasts(run)))] == pytest.approx(
        rates_hz
    )


def test_the_summary():
    good, bad = run_of(SETTING, (203, 1, 0.03)), run_of(SETTING, None, "braked")
    both = {"set": [50, 0, 0], "forces_n": [1, 2]}
    found = coastdowns_so_far(TARGET, SPEEDS_KMH, 10, [bad], [good], SETTING).to_json()
    assert found["runs"] == [both | {"measured": None, "errors_n": None, "rejected": "braked"}]
    assert found["verification"] == [both | {"measured": [203, 1, 0.03], "errors_n": [3] * 5, "rejected": None}]
    assert (found["target"], found["set"]) == ([200, 1, 0.03], [50, 0, 0])
    assert coastdowns_so_far(TARGET, SPEEDS_KMH, 10, [], [], None).set is None
