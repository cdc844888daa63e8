"""Distances and indices of a driven cycle, and what else its trace must show."""

from dataclasses import replace

import numpy as np
import pytest

from cellctl.chassis.judging.trace import check_indices, judge_trace
from cellctl.regulation.cycle import Phase
from cellctl.regulation.signal import Signal
from tests.stand_in import (
    FAIL,
    HILL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    driven,
    event,
    for_a_log,
    plan_of,
    sampled,
    verdict,
    with_gap,
)
from tests.support import cycle_of

CYCLE = replace(HILL, phases=(Phase("up", 0, 30), Phase("level", 30, 40), Phase("down", 40, 60)))
PLAN, EXACT = plan_of(cycle=CYCLE), driven(start_s=100)
PHASES_KM = [400 / 3600, 400 / 3600, 200 / 3600]


def judged(speed=EXACT, plan=PLAN, pedal=None, events=(), **inputs):
    signals = {"dyno/speed_kmh": speed} | ({"obd/ecu_7e8_pedal_pct": pedal} if pedal else {})
    return judge_trace(StandIn(signals, events, **inputs), plan, plan.cycle, 100)


def distances_km(found):
    return [phase.distance_km for phase in found.results.phases]


def test_each_phase_has_its_own_distance():
    found = judged(Signal(EXACT.time_s, 1.01 * EXACT.values))
    assert (found.start_s, found.end_s) == (100, 160)
    assert [phase.target_distance_km for phase in found.results.phases] == pytest.approx(PHASES_KM)
    assert distances_km(found) == pytest.approx(1.01 * np.array(PHASES_KM))
    assert (found.results.distance_km, found.results.dr_pct) == pytest.approx((1010 / 3600, 1))
    assert found.results.iwr_pct == pytest.approx(100 * (1.01**2 - 1), abs=0.01)


def test_the_first_second_counts_towards_the_distance():
    assert judged(changed(EXACT, 100.1, 100.9, 4)).results.distance_km == pytest.approx((1000 + 3.6) / 3600)


def test_the_energy_is_rated_only_with_a_vehicle():
    assert judged().results.er_pct == pytest.approx(0)
    assert np.isnan(judged(plan=for_a_log(PLAN)).results.er_pct)


@pytest.mark.parametrize(("at_s", "known"), [(133, [1, 0, 1]), (129.5, [0, 0, 1]), (129, [0, 1, 1]), (140, [1, 1, 0])])
def test_a_gap_takes_the_distance_from_the_phases_that_it_touches(at_s, known):
    found = judged(with_gap(EXACT, at_s, 1))
    assert np.isfinite(distances_km(found)).tolist() == known
    assert np.isnan(found.results.distance_km)


def test_a_trace_with_a_gap_passes_nothing():
    checks = by_id(judged(with_gap(EXACT, 133, 1)).checks)
    assert {checks[f"trace.{name}"].status for name in ("excursion_duration", "excursion_count", "iwr")} == {OPEN}
    assert {check.status for check in judged().checks} == {PASS}


def test_the_trace_ends_at_the_first_abort():
    found = judged(events=[event(135, "aborted"), event(150, "aborted")])
    assert verdict(by_id(found.checks)["speed.complete"]) == (FAIL, 35, 60)
    assert distances_km(found) == pytest.approx([PHASES_KM[0], np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(("practice", "status", "words"), [(False, PASS, "did not see"), (True, FAIL, "Practice run")])
def test_a_driver_who_saw_the_band_drove_no_test(practice, status, words):
    check = by_id(judged(plan=plan_of(setup={"practice": practice})).checks)["trace.band_hidden"]
    assert (check.status, words in check.message) == (status, True)


def test_the_band_may_be_seen_under_r83_and_is_not_known_of_in_a_log():
    assert "trace.band_hidden" not in by_id(judged(plan=plan_of("r83")).checks)
    assert "trace.band_hidden" not in by_id(judged(imported={}).checks)


@pytest.mark.parametrize(("pedal_pct", "status"), [(80, PASS), (79, FAIL)])
def test_the_vehicle_file_says_what_a_full_pedal_reads(pedal_pct, status):
    pedal, plan = changed(sampled(0, 160), 133, 136, pedal_pct), plan_of(obd={"full_pedal_pct": 80})
    assert by_id(judged(changed(EXACT, 133, 136, 35), plan, pedal).checks)["trace.excursion_duration"].status == status


def pedal_check(cycle, first_s, last_s, speed=None):
    pedal = changed(sampled(0, 200), 100 + first_s, 100 + last_s, 100)
    return by_id(judged(speed or driven(cycle, 100), plan_of(cycle=cycle), pedal).checks).get("obd.pedal")


@pytest.mark.parametrize(("last_s", "status", "share"), [(1.9, PASS, 0.2), (2, FAIL, 0.21)])
def test_the_pedal_may_read_full_for_a_fifth_of_the_wait(last_s, status, share):
    assert verdict(pedal_check(cycle_of((0, 0), (9.9, 0), (30, 40)), 0, last_s)) == pytest.approx((status, share, 0.2))


@pytest.mark.parametrize(("slowing_kmh_s", "status"), [(3.7, FAIL), (3.5, None)])
def test_a_car_that_loses_a_metre_a_second_each_second_is_braking(slowing_kmh_s, status):
    check = pedal_check(cycle_of((0, 80), (10, 80 - 10 * slowing_kmh_s)), 0, 10)
    assert (check and check.status) == status


@pytest.mark.parametrize(("speed_kmh", "status"), [(0.9, FAIL), (1.1, None)])
def test_a_car_below_one_kmh_is_waiting(speed_kmh, status):
    check = pedal_check(cycle_of((0, 0), (10, 0)), 0, 10, sampled(speed_kmh, 200))
    assert (check and check.status) == status


def test_a_pedal_that_is_never_full_needs_no_check():
    assert "obd.pedal" not in by_id(judged(pedal=sampled(50, 160)).checks)


@pytest.mark.parametrize(("iwr_pct", "status"), [(-2.01, FAIL), (-2, PASS), (4, PASS), (4.01, FAIL), (np.nan, OPEN)])
def test_iwr_lies_from_minus_two_to_four_per_cent(iwr_pct, status):
    iwr, rmsse = check_indices(PLAN, iwr_pct, 0.5)
    assert (iwr.status, iwr.limit, rmsse.status) == (status, (-2, 4), PASS)


@pytest.mark.parametrize(
    ("rules", "variant", "below_kmh"),
    [("gtr15", "full", 1.3), ("gtr15", "three-phase", 1.3), ("r154", "full", 1.3), ("r154", "three-phase", 0.8)],
)
def test_rmsse_is_under_the_limit_of_the_rules_and_the_phases_driven(rules, variant, below_kmh):
    plan = plan_of(rules, setup={"variant": variant})
    assert verdict(check_indices(plan, 0, below_kmh)[1]) == (FAIL, below_kmh, below_kmh)
    assert check_indices(plan, 0, below_kmh - 0.001)[1].status == PASS


def test_r83_has_no_indices():
    assert check_indices(plan_of("r83"), 50, 50) == []


def test_rules_for_the_trace_alone_may_have_indices():
    plan = replace(PLAN, rules=PLAN.rules.model_copy(update={"type1": None}))
    assert verdict(check_indices(plan, 0, 1)[1]) == (PASS, 1, 1.3)
