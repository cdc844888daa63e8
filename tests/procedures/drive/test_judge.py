"""Which cycle of a run is judged, over what span, and by which checks."""

from dataclasses import replace

import numpy as np
import pytest

from cellctl.procedures.drive.judge import judge_drive, whole_log
from tests.stand_in import (
    FAIL,
    HILL,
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

WARM_UP = event(10, "cycle_start", start_s=10, role="warm-up")
MEASURED = event(100, "cycle_start", start_s=100, role="measured")
PLAN, EXACT = replace(plan_of(), history=None), driven(start_s=100)
WITH_GEARS = replace(HILL, gear=np.ones(6, dtype=int), clutch_pressed=np.zeros(6, dtype=bool))


def judged(plan=PLAN, events=(WARM_UP, MEASURED), signals=()):
    results, checks = judge_drive(StandIn({"dyno/speed_kmh": EXACT, **dict(signals)}, events), plan)
    return results, by_id(checks)


def test_a_run_that_got_no_further_than_its_warm_up_has_no_trace():
    results, checks = judged(events=[WARM_UP])
    assert results.trace is None
    assert [(check.id, *verdict(check)) for check in checks.values()] == [("speed.complete", FAIL, 0, None)]


def test_the_measured_cycle_is_judged_with_its_conditions():
    results, checks = judged()
    assert (results.trace.start_s, checks["speed.complete"].status) == (100, PASS)
    assert {"fan.speed", "room.temperature", "dyno.setting"} <= checks.keys()


@pytest.mark.parametrize(("aborted_s", "hot_s", "status"), [(130, 130, FAIL), (130, 130.1, PASS), (100, 100.1, PASS)])
def test_the_conditions_count_for_as_long_as_the_cycle_was_driven(aborted_s, hot_s, status):
    room = {"ambient/temperature_c": changed(sampled(23, 200), hot_s, hot_s, 30)}
    _, checks = judged(events=[MEASURED, event(aborted_s, "aborted")], signals=room)
    assert checks["room.temperature"].status == status


@pytest.mark.parametrize(
    ("plan", "timed"),
    [
        (plan_of(cycle=WITH_GEARS), True),
        (plan_of(), False),
        (plan_of("epa-1066", WITH_GEARS), False),
        (for_a_log(plan_of(cycle=WITH_GEARS)), False),
    ],
)
def test_shifts_are_timed_given_gears_a_vehicle_and_rules_for_them(plan, timed):
    assert (judged(plan)[0].trace.missed_shifts is not None) == timed


@pytest.mark.parametrize(
    ("plan", "checked"),
    [(PLAN, True), (plan_of(powertrain="novc-hev"), False), (plan_of("epa-1066"), False), (for_a_log(PLAN), False)],
)
def test_only_a_car_with_nothing_but_an_engine_can_stall_under_emission_rules(plan, checked):
    assert ("vehicle.stall" in judged(plan)[1]) == checked


def log_of(gap_s=0):
    """100 s at 72 km/h, 36 A and 300 V."""
    values = {"dyno/speed_kmh": 72, "battery/current_a": -36, "battery/voltage_v": 300}
    return {name: with_gap(sampled(value, 110, start_s=10), 50, gap_s) for name, value in values.items()}


@pytest.mark.parametrize(("gap_s", "totals"), [(2.0, [0, 2, 300, 1]), (2.1, [2.1, 1.958, np.nan, np.nan])])
def test_an_imported_log_is_added_up_across_gaps_of_two_seconds(gap_s, totals):
    expected = dict(zip(("missing_s", "distance_km", "energy_wh", "charge_ah"), totals, strict=True))
    expected |= {"duration_s": 100, "max_speed_kmh": 72}
    assert dict(whole_log(StandIn(log_of(gap_s)), -np.inf, np.inf)) == pytest.approx(expected, nan_ok=True)


def test_a_log_without_a_current_has_a_distance_and_no_energy():
    whole = whole_log(StandIn({"dyno/speed_kmh": sampled(72, 100)}), -np.inf, np.inf)
    assert (whole.distance_km, whole.energy_wh) == pytest.approx((2, np.nan), nan_ok=True)
