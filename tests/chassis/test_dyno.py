"""The dynamometer's setting, and its mode during the cycle."""

import pytest

from cellctl.chassis.judging.dyno import check_dynamometer, dynamometer_section
from cellctl.config.dyno_setting import DynoSetting
from tests.stand_in import (
    FAIL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    event,
    for_a_log,
    plan_of,
    sampled,
    verdict,
)

ROAD_LOAD, RELEASED = sampled(1, 100), sampled(0, 100)


def set_up_to(top_kmh=50, method="fixed"):
    made = {"method": method, "date": "2026-06-01", "run": "a.h5"}
    setting = DynoSetting(set=(200, 0, 0), top_speed_kmh=top_kmh, basis=plan_of().known.basis, **made)
    return plan_of(known={"setting": setting})


def judged(plan, mode=ROAD_LOAD, brake=RELEASED):
    run = StandIn({"dyno/mode": mode, "dyno/brake": brake}, cell={"devices": {"dyno": {"rate_hz": 10}}})
    return by_id(check_dynamometer(run, plan, 10, 70))


def test_the_results_give_the_last_load_and_where_it_came_from():
    first = event(1, "dyno_load", inertia_kg=1000, set=[0, 0, 0])
    run = StandIn(events=[first, event(2, "dyno_load", inertia_kg=1500, set=[200, 0, 0])])
    source = {"method": "fixed", "date": "2026-06-01", "run": "a.h5"}
    expected = {"target": [300, 0, 0], "inertia_kg": 1500, "set": [200, 0, 0], "setting": source}
    assert dynamometer_section(run, set_up_to()).to_json() == expected
    assert dynamometer_section(run, plan_of()).setting is None
    assert dynamometer_section(run, for_a_log(plan_of())) is dynamometer_section(StandIn(), set_up_to()) is None


def test_a_log_or_a_vehicle_without_a_coastdown_leaves_the_setting_open():
    assert [check.status for check in judged(for_a_log(plan_of())).values()] == [OPEN]
    assert judged(plan_of())["dyno.setting"].status == OPEN


@pytest.mark.parametrize(("top_kmh", "expected"), [(40, (FAIL, 40, 50)), (50, (PASS, None, None))])
def test_the_setting_reaches_the_reference_speed_above_the_cycles_top(top_kmh, expected):
    assert verdict(judged(set_up_to(top_kmh))["dyno.setting"]) == expected


@pytest.mark.parametrize(("method", "source"), [("table", "R83 Table 3"), ("fixed", "of 2026-06-01 (a.h5)")])
def test_the_source_of_the_setting_is_named(method, source):
    assert judged(set_up_to(method=method))["dyno.setting"].message.endswith(source)


def test_each_sample_out_of_road_load_mode_or_braked_counts():
    checks = judged(set_up_to(), changed(ROAD_LOAD, 20, 20.1, 2), changed(RELEASED, 70, 100, 1))
    assert verdict(checks["dyno.mode"]) == (FAIL, 3, 0)


def test_the_mode_before_the_cycle_does_not_count():
    checks = judged(set_up_to(), changed(ROAD_LOAD, 0, 9.9, 0))
    assert verdict(checks["dyno.mode"]) == (PASS, 0, 0)
    assert {"dyno.force", "dyno.inertia", "dyno.distance"} <= checks.keys()
