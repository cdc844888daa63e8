"""One bad sample voids no test, and hides no fault."""

import numpy as np
import pytest

from cellctl.evaluation.conditions import check_conditions
from cellctl.evaluation.cross.batteries import check_batteries
from cellctl.evaluation.cross.fuel import check_work_done
from cellctl.evaluation.diagnostics import diagnostics
from cellctl.evaluation.engine import check_stall
from cellctl.evaluation.trace import judge_trace
from cellctl.regulation.refresh import without_dropouts
from cellctl.regulation.signal import Signal
from tests.evaluation.stand_in import (
    FAIL,
    HILL,
    OPEN,
    PASS,
    StandIn,
    by_id,
    changed,
    driven,
    event,
    plan_of,
    rules_named,
    sampled,
    with_gap,
)
from tests.support import RUNS, doctored, status

PETROL = RUNS / "type1.h5"


def in_bursts(values, fresh, stale):
    at = np.arange(len(values))
    return values[at - np.maximum(at % (fresh + stale) - fresh + 1, 0)]


@pytest.mark.parametrize(
    ("channel", "value"),
    [("dyno/mode", np.nan), ("dyno/distance_m", 0), ("cvs/volume_m3", 0), ("obd/ecu_7e8_engine_speed_rpm", 0)],
)
def test_one_bad_sample_changes_nothing(channel, value):
    def spoil(time_s, values):
        return np.where(np.arange(len(values)) == np.abs(time_s - 80).argmin(), value, values)

    sound, spoilt = doctored(PETROL), doctored(PETROL, {channel: spoil})
    assert [check["status"] for check in spoilt["checks"]] == [check["status"] for check in sound["checks"]]
    assert spoilt["emissions"]["final"] == sound["emissions"]["final"]


def test_a_mode_that_is_missing_for_long_stays_open():
    results = doctored(PETROL, {"dyno/mode": lambda time_s, mode: np.where(abs(time_s - 80) < 2, np.nan, mode)})
    assert status(results, "dyno.mode") == OPEN


def test_a_reset_is_no_dropout():
    counts = np.array([4.0, 5, 0, 6, 7, 99, 7, 8, 0, 1])
    assert without_dropouts(Signal(np.arange(10.0), counts)).values.tolist() == [4, 5, 6, 7, 7, 8, 0, 1]


@pytest.mark.parametrize(
    ("rate_hz", "first_s", "last_s", "expected"),
    [(10, 20, 20, PASS), (4, 20, 20, PASS), (2, 20, 20, FAIL), (10, 20, 20.1, FAIL), (10, 0, 60, OPEN)],
)
def test_an_engine_cannot_stop_for_one_sample(rate_hz, first_s, last_s, expected):
    rpm = changed(sampled(900, 60, rate_hz), first_s, last_s, 0)
    run = StandIn({"obd/ecu_7e8_engine_speed_rpm": rpm, "dyno/speed_kmh": driven()})
    assert check_stall(run, plan_of(), 0, 60).status == expected


@pytest.mark.parametrize(
    ("channel", "stale", "check_id"), [("battery/current_a", 19, "battery.rate"), ("dyno/speed_kmh", 3, "speed.rate")]
)
def test_values_that_come_in_bursts_stay_open(channel, stale, check_id):
    results = doctored(RUNS / "hybrid-61.7.h5", {channel: lambda _, values: in_bursts(values, 3, stale)})
    assert status(results, check_id) == OPEN


def test_slow_devices_may_answer_a_little_late():
    def late(value, rate_hz):
        time_s, values = sampled(value, 200, rate_hz)
        return Signal(time_s + 0.02 * (np.arange(len(time_s)) % 2), values)

    signals = {"fan/air_speed_kmh": late(30, 1), "dyno/speed_kmh": sampled(30, 200)}
    cell = {"devices": {"fan": {"rate_hz": 1}}}
    run = StandIn(signals | {"ambient/temperature_c": late(23, 0.1)}, used=["fan", "ambient"], cell=cell)
    checks = by_id(check_conditions(run, rules_named("gtr15"), [(10, 150)]))
    assert (checks["fan.speed"].status, checks["room.temperature"].status) == (PASS, PASS)


def test_an_abort_without_a_reason_is_an_abort():
    assert doctored(PETROL, change=lambda run: run.events.append(event(700.0, "aborted")))["outcome"] == "aborted"


@pytest.mark.parametrize("ecu", [{"vin": "X"}, {"status": {"lamp": False, "code_count": 1}}])
def test_trouble_codes_that_were_not_read(ecu):
    run = StandIn(events=[event(0, "diagnostics", stage=stage, ecus={"7e8": ecu}) for stage in ("before", "after")])
    assert by_id(diagnostics(run, plan_of())[1])["obd.faults"].status == OPEN


def test_a_missed_sample_does_not_hide_a_stuck_voltage():
    current, voltage = changed(sampled(0, 150), 50, 60, -100), sampled(100, 150)
    signals = {"battery/current_a": current, "battery/voltage_v": voltage}
    run = StandIn({name: changed(signal, 65, 65, np.nan) for name, signal in signals.items()})
    plan = plan_of(powertrain="pev", battery={"nominal_voltages_v": [100]})
    assert by_id(check_batteries(run, plan, 10, 110))["battery.voltage"].status == OPEN


def test_missing_hydrocarbons_do_not_hide_an_empty_bag():
    bag = {"name": "low", "start_s": 0, "end_s": 120, "distance_km": 1.2, "co2_g_km": 0, "co_g_km": 0}
    run = StandIn({"dyno/speed_kmh": sampled(36, 200)})
    assert check_work_done(run, plan_of(), 0, [bag | {"thc_g_km": np.nan}]).status == OPEN


def test_a_gap_across_the_whole_cycle():
    run = StandIn({"dyno/speed_kmh": with_gap(sampled(0, 200), 99, 62)})
    assert by_id(judge_trace(run, plan_of(), HILL, 100).checks)["speed.complete"].status == FAIL
