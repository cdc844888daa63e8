"""An odd sample or instrument voids no good test, and hides no fault."""

from types import SimpleNamespace

import numpy as np
import pytest

from cellctl.chassis.judging.batteries import check_batteries
from cellctl.chassis.judging.conditions import check_conditions
from cellctl.chassis.judging.diagnostics import diagnostics
from cellctl.chassis.judging.engine import check_stall
from cellctl.chassis.judging.trace import judge_trace
from cellctl.config.figures import vehicle_doubts
from cellctl.gas.judging.fuel import check_work_done
from cellctl.gas.results import PhaseMasses
from cellctl.procedures.electric_range.judge.depleting import _least_pn_per_km
from cellctl.procedures.type1.amendments import EnteredCoefficient
from cellctl.regulation.refresh import without_dropouts, without_spikes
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
    [
        ("dyno/mode", np.nan),
        ("dyno/distance_m", 0),
        ("cvs/volume_m3", 0),
        ("obd/ecu_7e8_engine_speed_rpm", 0),
        ("cvs/bag_pair", 0),
        ("cvs/bag_pair", np.nan),
        ("cvs/filter_volume_l", 0),
        ("ambient/humidity_pct", 0),
        ("fan/air_speed_kmh", 0),
        ("battery/current_a", -32768),
        ("dyno/distance_m", 1e6),
    ],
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
    counts = np.array([4.0, 5, 0, 0, 6, 7, 99, 7, 8, 0, 1])
    assert without_dropouts(Signal(np.arange(11.0), counts)).values.tolist() == [4, 5, 6, 7, 7, 8, 0, 1]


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


@pytest.mark.parametrize("ecu", [{"vin": "X"}, {"status": {"lamp": False, "code_count": 1, "ready": {}}}])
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
    assert check_work_done(run, plan_of(), 0, [PhaseMasses.model_construct(**bag, thc_g_km=np.nan)]).status == OPEN


def test_a_gap_across_the_whole_cycle():
    run = StandIn({"dyno/speed_kmh": with_gap(sampled(0, 200), 99, 62)})
    assert by_id(judge_trace(run, plan_of(), HILL, 100).checks)["speed.complete"].status == FAIL


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([1, 9, 1] * 3, [1] * 9),
        ([1, 9, 1] * 4, [1, 9, 1] * 4),
        ([], []),
        ([9], [9]),
        ([1, 4, 3, 3], [1, 4, 3, 3]),
        ([1, 6, 3, 3], [1, 1, 3, 3]),
        ([1, 9, 4], [1, 9, 4]),
        ([1, 9, 9, 1], [1, 9, 9, 1]),
    ],
)
def test_a_spike_is_one_sample_far_from_neighbours_that_agree(values, kept):
    assert without_spikes(Signal(np.arange(len(values)), np.array(values, dtype=float)), 2).values.tolist() == kept


def test_a_filter_counter_that_is_reset_gives_the_same_mass():
    def reset(time_s, litres):
        return np.where(time_s < 0, 1100, litres - np.interp(100, time_s, litres) * (time_s >= 100))

    sound, found = (
        doctored(PETROL, each)["emissions"]["particulates"] for each in ({}, {"cvs/filter_volume_l": reset})
    )
    assert found["pm_mg_km"] == pytest.approx(sound["pm_mg_km"], rel=0.002)


@pytest.mark.parametrize("factor", [1000, 0.001, -1])
def test_a_filter_volume_that_cannot_be_gives_no_mass(factor):
    results = doctored(PETROL, {"cvs/filter_volume_l": lambda _, litres: factor * litres})
    assert (status(results, "pm.sampling"), results["emissions"]["final"]["pm_mg_km"]) == (OPEN, None)


def test_a_marker_in_the_particle_count_gives_no_number():
    results = doctored(PETROL, {"particles/concentration_per_cm3": lambda t, n: np.where(abs(t - 80) < 1, 9.9e37, n)})
    assert (status(results, "emissions.possible"), results["emissions"]["final"]["pn_per_km"]) == (OPEN, None)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda time_s, force_n: np.interp(np.floor(time_s), time_s, force_n),
        lambda _, force_n: force_n.clip(-900, 900),
        lambda time_s, force_n: np.where(time_s > 150, 300, force_n),
    ],
    ids=["slow", "clipped", "stuck"],
)
def test_a_poor_force_channel_voids_no_test(spoil):
    results = doctored(PETROL, {"dyno/force_n": spoil})
    assert (results["outcome"], status(results, "dyno.force")) == ("valid", OPEN)


def test_a_mains_counter_whose_steps_blur_the_result_stays_open():
    steps = {"mains/energy_wh": lambda _, wh: wh // 1000 * 1000}
    assert status(doctored(RUNS / "range.h5", steps), "recharge.meter") == OPEN


@pytest.mark.parametrize(
    ("factors", "doubts"),
    [
        ({"k_co2": 0.19}, 1),
        ({"k_co2": 0.0}, 1),
        ({"k_co2": 0.2}, 0),
        ({"deterioration": {"nox": 0.99, "co": 1.0}}, 1),
        ({"deterioration": {"nox": 0.01}, "deterioration_additive": True}, 0),
    ],
)
def test_factors_that_flatter_a_car_are_doubted(factors, doubts):
    plan = plan_of(factors=factors)
    assert len(vehicle_doubts(plan.car, plan.rules.cross_checks)) == doubts


@pytest.mark.parametrize(
    "spoil",
    [
        lambda time_s, force_n: np.interp(np.floor(time_s), time_s, force_n),
        lambda _, force_n: force_n.clip(None, np.percentile(force_n, 98)),
        lambda time_s, force_n: np.where(time_s > 200, 300, force_n),
    ],
    ids=["slow", "clipped", "stuck"],
)
def test_a_poor_force_channel_hides_no_wrong_load(spoil):
    assert status(doctored(PETROL, {"dyno/force_n": lambda t, force_n: spoil(t, force_n - 150)}), "dyno.force") == FAIL


def test_a_counter_that_was_dead_in_one_cycle_of_two():
    cycles = [SimpleNamespace(pn_per_km=pn, co2_g_km=co2) for pn, co2 in ((10.0, 0), (2e11, 100), (5e6, 100))]
    assert _least_pn_per_km(plan_of(), cycles) == 5e6


def test_a_coefficient_from_runs_in_doubt_leaves_its_correction_open():
    entered = EnteredCoefficient(k_co2=0.75, runs=["a.h5"], doubt="Cross-checks are open")
    assert status(doctored(RUNS / "hybrid-63.9.h5", amendments=[entered]), "battery.correction") == OPEN


def test_a_force_that_comes_late_is_still_compared():
    late = {"dyno/force_n": lambda time_s, force_n: np.interp(time_s - 1.5, time_s, force_n)}
    assert status(doctored(PETROL, late), "dyno.force") == PASS


def test_the_fan_need_not_follow_one_odd_sample_of_the_speed():
    signals = {"fan/air_speed_kmh": sampled(0, 60), "dyno/speed_kmh": changed(sampled(0, 60), 30, 30, 20)}
    assert by_id(check_conditions(StandIn(signals), rules_named("gtr15"), [(10, 50)]))["fan.speed"].status == PASS
