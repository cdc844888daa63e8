"""Parasitic losses and the unloaded coastdown (GTR 15 Annex 5 §2.4.2, §2.4.3), with 1800 kg on the rollers."""

import pytest

from cellctl.procedures.dyno_check.judge import judge_dyno_check
from tests.stand_in import FAIL, PASS, StandIn, by_id, event, plan_of, through, verdict, with_gap

LOAD = event(0, "dyno_load", inertia_kg=1800, set=(0, 0, 0))
KMH_S_PER_N = 3.6 / 1800


def judged(speed, events):
    results, checks = judge_dyno_check(StandIn({"dyno/speed_kmh": speed}, events), plan_of())
    return results.dyno_check, by_id(checks)


def free_runs(error_n, gap_s=0, loads=(LOAD,)):
    """Of 20 s each: at 40 km/h slowed by 1 N, and at 80 km/h by that force."""
    speed = through((0, 40), (20, 40 - 20 * KMH_S_PER_N), (30, 80), (50, 80 - 20 * error_n * KMH_S_PER_N))
    runs = [event(20, "free_run", start_s=0, speed_kmh=40), event(50, "free_run", start_s=30, speed_kmh=80)]
    return judged(with_gap(speed, 40, gap_s), [*loads, *runs])[1]["dyno.parasitic_losses"]


def coasted(set_n, error_n, gap_s=0, seconds=None):
    seconds = seconds or 135 / ((set_n + error_n) * KMH_S_PER_N)
    speed = through((0, 145), (seconds, 145 - seconds * (set_n + error_n) * KMH_S_PER_N))
    events = [LOAD, event(0, "coast_start", set=(set_n, 0, 0), role="unloaded"), event(seconds, "coast_end")]
    return judged(with_gap(speed, 20, gap_s), events)


@pytest.mark.parametrize(("error_n", "status"), [(8.9, PASS), (9.1, FAIL), (-8.9, PASS), (-9.1, FAIL)])
def test_the_losses_may_be_nine_newtons_off_at_the_worst_speed(error_n, status):
    check = free_runs(error_n)
    assert verdict(check) == pytest.approx((status, abs(error_n), 9))
    assert f"{error_n:+} N off their stored curve, at 80 km/h" in check.message


@pytest.mark.parametrize(
    ("set_n", "error_n", "status", "limit_n"),
    [(400, 9.9, PASS, 10), (400, -10.1, FAIL, 10), (1000, -19.9, PASS, 20), (1000, 20.1, FAIL, 20)],
)
def test_the_unloaded_coastdown_may_be_ten_newtons_or_two_per_cent_off(set_n, error_n, status, limit_n):
    section, checks = coasted(set_n, error_n)
    assert verdict(checks["dyno.unloaded_coastdown"]) == pytest.approx((status, abs(error_n), limit_n))
    assert [point.error_n for point in section.unloaded_coastdown] == pytest.approx([error_n] * 12)


def test_the_worst_speed_is_the_one_nearest_its_own_limit():
    speed = through((0, 145), (135 / (600 * KMH_S_PER_N), 10))  # 600 N throughout
    # The load set is 11 N less at 20 km/h, where 11.78 N is allowed, and 11.2 N more at 130, where 12.22 N is.
    slope = 22.2 / 110
    start = event(0, "coast_start", set=(589 - 20 * slope, slope, 0), role="unloaded")
    check = judged(speed, [LOAD, start, event(112.5, "coast_end")])[1]["dyno.unloaded_coastdown"]
    assert verdict(check) == pytest.approx((PASS, 11, 11.78))


def test_the_coastdown_is_judged_from_20_to_130_kmh_and_on_its_rate():
    section, checks = coasted(1000, 0)
    assert [point.speed_kmh for point in section.unloaded_coastdown] == list(range(20, 131, 10))
    assert checks["speed.rate"].status == PASS


def test_a_check_that_is_not_fully_measured_fails():
    unloaded = [coasted(1000, 0, **flaw)[1]["dyno.unloaded_coastdown"] for flaw in ({"gap_s": 0.2}, {"seconds": 30})]
    never_begun = judged(through((0, 0), (1, 0)), [])[1].values()
    for check in (free_runs(0, gap_s=0.2), free_runs(0, loads=()), *unloaded, *never_begun):
        assert (check.status, check.message.endswith("not fully measured")) == (FAIL, True)
