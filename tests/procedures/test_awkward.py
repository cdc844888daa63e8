"""Every procedure on the cell whose devices have the habits of real ones, to the bounds of the ideal cell."""

import math

import numpy as np
import pytest

from cellctl.archive.verdict import evaluate
from cellctl.runfile.run import Run
from tests.procedures.drive.test_run import SAFE
from tests.procedures.electric_range.test_run import range_test
from tests.procedures.own_cell import left_open, own_cell, prompts
from tests.procedures.type1.test_run import assert_true_to_the_plant
from tests.real_vehicles import true_error_n
from tests.support import DATA, check, doctored, failed, simulate


def assert_sound(results):
    assert (results["outcome"], results["alarms"]) == ("valid", [])
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])


def test_a_drive_starts_with_the_ignition_off(tmp_path):
    results = simulate(tmp_path / "run.h5", cell="awkward")
    assert_sound(results)
    assert not left_open(results)
    assert results["trace"]["distance_km"] == pytest.approx(results["truth"]["distance_km"], abs=0.001)
    assert prompts(tmp_path / "run.h5")[0].startswith("Switch the ignition on for the test")
    assert results["dynamometer"]["inertia_kg"] == pytest.approx(1500.48, abs=0.005)  # 3308 lb


@pytest.mark.parametrize("vehicle", ["petrol", "diesel"])
def test_a_whole_emission_test(tmp_path, vehicle):
    results = simulate(tmp_path / "run.h5", cell="awkward", procedure="type1", vehicle=vehicle, cycle=None, seed=5)
    assert_sound(results)
    assert_true_to_the_plant(results)
    assert left_open(results) <= {"cell.calibrations", "pm.filters", "obd.faults"}
    assert (check(results, "obd.vin")["status"], check(results, "battery.integrals")["status"]) == ("pass", "pass")
    assert evaluate(tmp_path / "run.h5") == results


def test_a_coastdown(tmp_path):
    results = simulate(tmp_path / "run.h5", cell="awkward", procedure="coastdown", cycle=None, warm=True)
    assert_sound(results)
    assert true_error_n(results) < 10


def test_the_dynamometers_check(tmp_path):
    assert_sound(simulate(tmp_path / "run.h5", cell="awkward", procedure="dyno-check"))


def test_a_range_rests_on_the_instruments_own_sums(tmp_path):
    results = range_test(tmp_path, "electric", 3500, 20, cell="awkward")
    assert_sound(results)
    found = results["electric"]
    assert found["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.005)
    assert found["recharged_energy_wh"] == pytest.approx(3500 / 0.9, rel=0.03)

    def judged(channel, alter):
        return doctored(tmp_path / "range.h5", {f"battery/{channel}": alter})

    scaled = judged("energy_wh", lambda _, wh: 1.03 * wh)
    assert scaled["electric"]["usable_energy_wh"] == pytest.approx(1.03 * found["usable_energy_wh"], rel=1e-4)
    assert check(scaled, "battery.integrals")["status"] == "not_checked"
    stopped = judged("energy_wh", lambda at_s, wh: wh[np.minimum(np.arange(len(wh)), np.searchsorted(at_s, 900))])
    reset = judged("energy_wh", lambda at_s, wh: wh - np.where(at_s > 600, np.interp(600, at_s, wh), 0))
    absent = judged("energy_wh", lambda at_s, wh: np.where(abs(at_s - 600) < 6, math.nan, wh))
    assert ["battery.integrals" in failed(each) for each in (stopped, reset)] == [True, True]
    assert "battery.rate" in failed(absent)


def test_its_sums_bridge_a_short_silence(tmp_path):
    results = range_test(tmp_path, "electric", 3500, 20, cell="awkward", faults=["battery:silent@200+2"])
    assert (results["outcome"], check(results, "battery.rate")["status"]) == ("valid", "not_checked")
    assert results["electric"]["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.0005)
    start_s = results["trace"]["start_s"]
    reset = {
        "battery/energy_wh": lambda at_s, wh: wh - np.where(at_s + start_s > 201, np.interp(199, at_s + start_s, wh), 0)
    }
    assert "battery.integrals" in failed(doctored(tmp_path / "range.h5", reset))


def test_a_plug_ins_range(tmp_path):
    results = range_test(tmp_path, "plug-in", 1500, cell="awkward")
    assert_sound(results)
    assert results["electric"]["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.005)


def test_a_load_that_was_never_committed_is_found(tmp_path):
    cell = own_cell(tmp_path, "awkward", only=("dyno", "robot"), dyno="")
    text = (tmp_path / "dyno.toml").read_text("utf-8")
    (tmp_path / "dyno.toml").write_text(text.replace("wait_s = 0.3", "wait_s = 0"), "utf-8")

    def real_machine(wiring):  # in place of one that does whatever its profile says
        from simulators.devices.plc_dyno import PlcDyno

        wiring.cell.ports["dyno"].device = PlcDyno(wiring.cell.plant, 0)
        return wiring

    results = simulate(tmp_path / "run.h5", cell=cell, rewire=real_machine)
    assert "inertia_kg was set to 1500.62 but reads back as 1200" in results["abort_reason"]
    with Run(tmp_path / "run.h5") as run:
        assert not run.signal("dyno", "speed_kmh").values.any()


def test_a_force_that_is_renewed_seldom_fails_only_a_load_that_is_surely_wrong(tmp_path):
    path = tmp_path / "run.h5"
    results = simulate(path, cell="awkward", cycle=str(DATA / "one-hill.csv"), style="robot")
    assert (results["outcome"], "too seldom" in check(results, "dyno.force")["message"]) == ("valid", True)
    assert failed(doctored(path, {"dyno/force_n": lambda _, force_n: force_n + 56})) == {"dyno.force"}
