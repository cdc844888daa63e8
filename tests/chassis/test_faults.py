"""Every device with every fault, and the safe state from everywhere. docs/safety.md states these outcomes."""

import sys

import numpy as np
import pytest

from cellctl.archive.verdict import evaluate
from cellctl.config.files import SHIPPED
from cellctl.config.simulation import FAULT_KINDS
from cellctl.procedures.drive.steps import drive
from cellctl.runfile.run import Run
from cellctl.sdk.cell import Step
from tests.procedures.drive.test_run import SAFE
from tests.real_vehicles import rollers_only
from tests.support import DATA, change_procedure, check, failed, plant_of, simulate, without_counter

# What a lost device means for a drive: the outcome, and the check that says so.
LOST = {
    "dyno": ("aborted", None),
    "fan": ("aborted", None),
    "cvs": ("aborted", None),
    "robot": ("aborted", None),
    "ambient": ("invalid", "room.temperature"),
    "obd": ("valid", "data.obd"),
    "analyser": ("valid", "data.analyser"),
    "particles": ("valid", "data.particles"),
    "battery": ("valid", "data.battery"),
}
HARMLESS = {("robot", "frozen"), *((device, "local") for device in ("ambient", "analyser", "particles", "battery"))}


@pytest.mark.parametrize("kind", FAULT_KINDS)
@pytest.mark.parametrize("device", LOST)
@pytest.mark.parametrize("cell", ["simulated", "awkward"])
def test_fault_matrix(tmp_path, cell, device, kind):
    path = tmp_path / "run.h5"
    # Weather may rightly stand still for a while, so it takes a longer cycle to be found frozen.
    cycle = DATA / ("short-cycle.csv" if (device, kind) == ("ambient", "frozen") else "one-hill.csv")
    faults = [f"{device}:{kind}@28"]  # at speed, and for good
    results = simulate(path, cell=cell, cycle=str(cycle), style="robot", faults=faults)
    outcome, check_id = ("invalid", "fan.speed") if (device, kind) == ("fan", "frozen") else LOST[device]
    if kind == "split" or (device, kind) in HARMLESS:
        outcome, check_id = "valid", None
        assert not [item for item in results["checks"] if item["id"].startswith("data.") and item["status"] != "pass"]
    assert results["outcome"] == outcome
    if outcome == "aborted":
        assert results["abort_reason"].startswith(device)
    if check_id:
        assert check(results, check_id)["status"] == ("fail" if outcome == "invalid" else "not_checked")
        assert results["alarms"] or (device, kind) == ("analyser", "invalid")
    truth = results["truth"]
    assert (truth["hazards"], truth["at_end"]["speed_kmh"], truth["at_end"]["engine_on"]) == ([], 0, False)
    untouched = {"dyno": "braked", "fan": "fan_on", "cvs": "cvs_on"}.get(device)
    assert {**truth["at_end"], untouched: None} == {**SAFE, untouched: None}
    assert evaluate(path) == results


@pytest.mark.parametrize("device", ["cvs", "analyser", "battery", "particles", "ambient"])
def test_an_emission_test_is_never_valid_on_missing_data(tmp_path, device):
    cell, at_s = ("simulated", 490) if device == "particles" else (without_counter(tmp_path), 240)
    options = {"procedure": "type1", "vehicle": "diesel", "style": "robot", "faults": [f"{device}:silent@{at_s}+15"]}
    results = simulate(tmp_path / "run.h5", cell=cell, **options)
    assert 0 < at_s - results["trace"]["start_s"] < 75
    assert results["outcome"] == ("aborted" if device == "cvs" else "invalid")


def test_a_dynamometer_frozen_at_zero_is_not_braked_under_a_moving_car(tmp_path):
    results = simulate(tmp_path / "run.h5", faults=["dyno:frozen@15.2", "obd:silent@0"])
    assert (results["abort_reason"], results["truth"]["hazards"]) == ("dyno: its values are frozen", [])
    assert not results["truth"]["at_end"]["braked"]


def test_a_short_loss_of_the_dynamometer_is_bridged_but_not_hidden(tmp_path):
    results = simulate(tmp_path / "run.h5", style="robot", faults=["dyno:disconnect@30+0.3"])
    assert (results["outcome"], failed(results)) == ("invalid", {"speed.gaps"})


def test_a_setting_lost_with_the_link_aborts(tmp_path):
    def restart(station):
        if 30.1 < station.run.cell.now_s() < 30.2:
            plant_of(station).rollers.load[0] = 0.0

    results = simulate(tmp_path / "run.h5", faults=["dyno:disconnect@30+0.3"], each_tick=restart)
    assert "after the link was lost, a_n was set to" in results["abort_reason"]
    assert results["truth"]["at_end"] == SAFE


@pytest.mark.parametrize(
    ("device", "channel"), [("analyser", "co2_pct"), ("ambient", "temperature_c"), ("obd", "ecu_7e8_speed_kmh")]
)
def test_a_late_reply_is_never_taken_for_a_later_one(tmp_path, device, channel):
    simulate(tmp_path / "run.h5", faults=[f"{device}:late@20+40"])
    with Run(tmp_path / "run.h5") as run:
        time_s = run.signal(device, channel).present().time_s
    assert not ((time_s > 20.1) & (time_s < 60)).any()
    assert (time_s > 70).any()


def test_one_devices_trouble_costs_the_others_no_sample(tmp_path):
    timing = simulate(tmp_path / "run.h5", faults=["analyser:garbage@10", "obd:silent@10"])["timing"]
    assert {timing[name]["missed"] for name in ("dyno", "cvs", "fan", "supervisor")} == {0}


def test_a_dead_thread_is_noticed(tmp_path):
    def die(station):
        if station.run.cell.now_s() > 30:
            station.acquirers["fan"]._poll = lambda: None

    assert simulate(tmp_path / "run.h5", each_tick=die)["abort_reason"] == "fan: no samples"


STEPS = {"drive": 4, "type1": 11, "coastdown": 6, "dyno-check": 4}


@pytest.mark.parametrize(
    ("procedure", "step"), [(name, step) for name, count in STEPS.items() for step in range(count)]
)
def test_the_safe_state_is_reached_from_every_step(tmp_path, procedure, step):
    def abort(station):
        board = station.run.cell.board
        assert len(board.steps) == STEPS[procedure]
        if board.step == step:
            moving = plant_of(station).rollers.speed_kmh > 40
            driven = board.steps[step].startswith(("Drive", "Warm", "Coast", "Verify", "Measure"))
            if moving or not driven:
                station.abort("Now")

    cell = rollers_only(tmp_path) if procedure in ("coastdown", "dyno-check") and step > 1 else "simulated"
    cell = without_counter(tmp_path) if procedure == "type1" and step not in (1, 7) else cell
    results = simulate(tmp_path / "run.h5", cell=cell, procedure=procedure, each_tick=abort)
    assert (results["abort_reason"], results["alarms"]) == ("Now", [])
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])
    assert not [item for item in results["checks"] if item["id"] == "evaluation"]


@pytest.mark.parametrize("mishap", [lambda: 1 / 0, sys.exit])
def test_a_procedure_that_raises(tmp_path, monkeypatch, mishap):
    def faulty(cell, plan):
        *steps, last = drive(cell, plan)

        def until_fast():
            for _ in last.steps:
                yield mishap() if cell.dyno.value("speed_kmh") > 40 else None

        return [*steps, Step(last.name, until_fast())]

    change_procedure(monkeypatch, "drive", steps=faulty)
    results = simulate(tmp_path / "run.h5")
    assert results["abort_reason"].startswith("The procedure failed with")
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])


def test_a_car_that_will_not_stop_is_neither_braked_nor_left_without_air(tmp_path):
    def run_away(station):
        if station.run.cell.now_s() > 30:
            station.abort("Now")
            plant_of(station).rollers.speed_kmh = 50.0
            plant_of(station).car.controls.key_on = True

    results = simulate(tmp_path / "run.h5", each_tick=run_away)
    at_end = results["truth"]["at_end"]
    assert (at_end["braked"], at_end["fan_on"], at_end["cvs_on"], results["truth"]["hazards"]) == (
        False,
        True,
        True,
        [],
    )
    first, second = (alarm["message"] for alarm in results["alarms"][:2])
    assert ("PRESS THE EMERGENCY STOP" in first, "could not see the rollers stand" in second) == (True, True)


def test_the_watchdogs_act_when_cellctl_dies(tmp_path):
    class Died(BaseException):
        pass

    stations = []

    def die(station):
        if plant_of(station).rollers.mode == 2 and plant_of(station).rollers.speed_kmh > 60:
            stations.append(station)
            raise Died

    with pytest.raises(Died):
        simulate(tmp_path / "run.h5", procedure="coastdown", each_tick=die)
    plant, dyno = plant_of(stations[0]), stations[0].simulator.cell.ports["dyno"].device
    plant.advance_to(plant.time_s + 60)
    assert (dyno.watchdog_tripped, plant.rollers.mode, plant.rollers.speed_kmh) == (True, 1, 0)
    assert (plant.fan.speed, plant.truth.hazards) == (pytest.approx(0.3), set())


def with_cell_lines(tmp_path, lines="", old="", new=""):
    (tmp_path / "cell.toml").write_text((SHIPPED / "cells" / "simulated.toml").read_text().replace(old, new) + lines)
    return tmp_path / "cell.toml"


def test_overspeed_and_emergency_stop(tmp_path):
    def speed(station):
        if 30 < station.run.cell.now_s() < 30.2:
            plant_of(station).rollers.speed_kmh = 161.0

    def press(station):
        station.simulator.cell.ports["dyno"].device.emergency_stop = station.run.cell.now_s() > 30

    assert simulate(tmp_path / "a.h5", each_tick=speed)["abort_reason"].startswith("Overspeed")
    assert simulate(tmp_path / "b.h5", each_tick=press)["abort_reason"] == "The emergency stop was pressed"


@pytest.mark.parametrize(("action", "outcome"), [("abort", "aborted"), ("alarm", "valid")])
def test_a_limit_on_any_channel(tmp_path, action, outcome):
    lines = f'[[interlocks]]\nchannel = "obd/ecu_7e8_coolant_temperature_c"\nmax = 30\nfor_s = 2\naction = "{action}"\n'
    results = simulate(tmp_path / "run.h5", cell=with_cell_lines(tmp_path, lines), style="robot")
    assert results["outcome"] == outcome
    assert "coolant_temperature_c is 3" in (results["abort_reason"] or results["alarms"][0]["message"])


def test_other_makes_by_profile_alone(tmp_path):
    first, second = (
        simulate(tmp_path / f"{cell}.h5", cell=cell, style="robot") for cell in ("simulated", "simulated-2")
    )
    assert (second["outcome"], second["truth"]["at_end"], second["alarms"]) == ("valid", SAFE, [])
    assert second["trace"]["distance_km"] == pytest.approx(first["trace"]["distance_km"], abs=0.001)
    assert second["truth"]["co2_g_km"] == pytest.approx(first["truth"]["co2_g_km"], rel=0.002)  # so, the same load
    assert check(second, "room.humidity")["value"] == pytest.approx(check(first, "room.humidity")["value"], abs=0.1)


def test_extra_modbus_channels(tmp_path):
    (tmp_path / "oven.toml").write_text(
        'kind = "extra"\nname = "Oven"\nprotocol = "modbus"\n'
        '[readings]\ntorque = { address = 14, type = "f32", unit = "Nm" }'
    )
    simulate(tmp_path / "run.h5", cell=with_cell_lines(tmp_path, '[extra.oven]\nprofile = "oven.toml"\n'))
    with Run(tmp_path / "run.h5") as run:
        assert run.channels["oven"] == {"torque": "Nm"}
        assert set(np.floor(run.signal("oven", "torque").values)) == {7}


def test_a_hasty_confirmation_does_not_stop_the_fan_under_a_running_engine(tmp_path):
    results = simulate(tmp_path / "run.h5", each_tick=lambda station: station.run.confirm())
    assert (results["truth"]["hazards"], results["truth"]["at_end"]) == ([], SAFE)
