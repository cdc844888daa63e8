import math
import random
import shutil

import numpy as np
import pytest

from cellctl import Run
from cellctl.config.rules import load_rules
from cellctl.plain import plain
from cellctl.replay.compare import compare
from cellctl.replay.original import read_original
from cellctl.replay.station import ReplayStation
from cellctl.station.controls import ReplayControls
from tests.support import (
    SHORT_CYCLE,
    cellctl,
    cellctl_json,
    changed_vehicle,
    failed,
    judge_speed,
    simulate,
    without_counter,
)


def replay(path, rules=None, each_tick=None):
    original = read_original(path)
    controls = ReplayControls(path.name, original.end_s, math.inf)
    with ReplayStation(original, rules and load_rules(rules), controls) as station:
        run = station.play(path.with_name("again.h5"))
        station.supervisor.on_tick += [lambda: each_tick(station)] if each_tick else []
        station.clock.schedule(station.tasks())
        while not run.job.done.is_set():
            station.clock.step()
        verdict = station.finish()
    with Run(run.path) as again:
        return verdict.to_json(), plain(compare(original, verdict, again.events))


def assert_same(comparison, commands=True):
    assert comparison["outcome"]["old"] == comparison["outcome"]["new"]
    assert comparison["checks"]["compared"] > 0
    for part in ("checks", "results", "commands")[: 2 + commands]:
        assert comparison[part]["differences"] == []


def test_type1_and_its_weighing(type1_run, tmp_path):
    path = shutil.copy(type1_run, tmp_path / "first.h5")
    balance = ["--reference", "90:90", "--reference", "91:91", "--temperature", "22", "--pressure", "100"]
    assert cellctl("weigh", path, "--tare", 95, "--loaded", 95.02, *balance).returncode == 0
    status, results = cellctl_json("replay", path, "--speed", "max", "--out", tmp_path / "again.h5")
    assert status == 0
    assert_same(results["comparison"])
    assert results["comparison"]["results"]["compared"] > 150
    assert results["replay"]["source"] == "first.h5"
    assert results["emissions"]["particulates"]["pm_mg_km"] > 0
    assert "truth" not in results
    with Run(path) as first:
        assert results["obd"] == first.results["obd"]


def test_coastdown_stores_no_setting(tmp_path, home):
    simulate(tmp_path / "a.h5", procedure="coastdown", cell="simulated-2", warm=True)
    shutil.rmtree(home / "settings")
    assert_same(replay(tmp_path / "a.h5")[1])
    assert not (home / "settings").exists()


@pytest.mark.parametrize(
    "fault",
    ["dyno:silent@40+0.4", "dyno:garbage@40+5", "dyno:frozen@40", "cvs:trip@30", "obd:silent@30+8", "fan:local@35"],
)
def test_faults_happen_again(tmp_path, fault):
    first = simulate(tmp_path / "a.h5", faults=[fault])
    results, comparison = replay(tmp_path / "a.h5")
    assert_same(comparison)
    assert [alarm["time_s"] for alarm in results["alarms"]] == [alarm["time_s"] for alarm in first["alarms"]]
    with Run(tmp_path / "a.h5") as old, Run(tmp_path / "again.h5") as new:
        assert not new.events_of("replay"), "the interlocks must find it by themselves"
        for device in ("dyno", "obd"):
            times_s = [run.signal(device, next(iter(run.channels[device]))).time_s for run in (old, new)]
            np.testing.assert_allclose(*times_s, atol=1e-6)


def test_the_operator_comes_from_the_log(tmp_path):
    def operator(station):
        station.console_in_control = lambda: True
        if station.run.cell.now_s() > 25:
            station.run.confirm()
        if station.run.cell.now_s() > 50:
            station.abort("Lunch")

    simulate(tmp_path / "a.h5", each_tick=operator)
    results, comparison = replay(tmp_path / "a.h5")
    assert_same(comparison)
    assert results["abort_reason"] == "Lunch"
    assert results["trace"]["start_s"] == pytest.approx(30, abs=0.2)


def test_a_procedure_that_has_changed_pace_still_meets_its_data(type1_run, tmp_path, monkeypatch):
    monkeypatch.setattr("cellctl.chassis.steps.equipment._CVS_SETTLING_S", 9.0)
    monkeypatch.setattr("cellctl.chassis.steps.driving.COUNTDOWN_S", 3.0)
    assert_same(replay(shutil.copy(type1_run, tmp_path / "a.h5"))[1])


def test_other_rules_and_the_comparison_show_what_changed(tmp_path):
    simulate(tmp_path / "a.h5", style="sloppy", seed=1)
    results, comparison = replay(tmp_path / "a.h5", "epa-1066")
    assert results["rules"] == "epa-1066"
    assert {"key": "trace.rmsse", "old": "fail", "new": None} in comparison["checks"]["differences"]


def test_a_slow_log_with_a_gap_stays_so_and_absent_devices_stay_absent(tmp_path):
    time_s = np.delete(np.arange(0, 95, 0.5), range(60, 70))
    first = judge_speed(tmp_path, time_s, 30 * np.sin(time_s / 30) ** 2, [("log", "oil", 80)], cycle=SHORT_CYCLE)
    results, comparison = replay(tmp_path / "judged.h5")
    assert_same(comparison, commands=False)
    assert {"speed.rate", "speed.gaps"} <= failed(results) == failed(first)
    with Run(tmp_path / "again.h5") as run:
        assert run.channels.keys() == {"dyno", "log", "supervisor"}
        assert set(run.signal("log", "oil").values) == {80}


def test_the_real_wltp_log_has_the_same_seven_excursions(reference, tmp_path):
    cellctl("import", reference / "logs" / "cruze_61410004_WLTP.txt", "--cycle", "wltc-3b", "--out", tmp_path / "a.h5")
    results, comparison = replay(tmp_path / "a.h5")
    assert_same(comparison, commands=False)
    starts_s = [each["start_s"] for each in results["trace"]["excursions"]]
    assert starts_s == pytest.approx([60.9, 265.2, 702.2, 1153.3, 1167.6, 1236.1, 1409.1])


def test_redrive_follows_the_logged_speed_with_a_vehicle_that_has_no_setting(tmp_path):
    first = simulate(tmp_path / "a.h5", style="sloppy", seed=1)
    car = changed_vehicle(tmp_path, "diesel", name="Another", test_mass_kg=1900)
    _, results = cellctl_json(
        "replay", tmp_path / "a.h5", "--redrive", "--vehicle", car, "--speed", "max", "--out", tmp_path / "b.h5"
    )
    assert (results["vehicle"], results["replay"]["redrive"]) == ("Another", True)
    assert results["emissions"]["cycle"]["co2_g_km"] == pytest.approx(results["truth"]["co2_g_km"], rel=0.02)
    time_s = np.arange(0, 90, 0.1)
    with Run(tmp_path / "a.h5") as a, Run(tmp_path / "b.h5") as b:
        old, new = (
            run.signal("dyno", "speed_kmh").at(time_s + each["trace"]["start_s"], 1)
            for run, each in ((a, first), (b, results))
        )
    assert np.std(new - old) < 0.4 * first["trace"]["rmsse_kmh"]


def test_a_run_with_the_jitter_of_real_time(tmp_path):
    jitter = random.Random(0)

    def uneven(station):
        now_s = station.clock.now_s()
        station.clock.move("supervisor", round(now_s * 20 + 1) / 20 + jitter.uniform(-0.002, 0.002))
        station.clock.move("test", round(now_s * 20 + 1) / 20 + 0.01)

    simulate(tmp_path / "a.h5", procedure="type1", cell=without_counter(tmp_path), each_tick=uneven)
    with Run(tmp_path / "a.h5") as run:
        assert run.results["timing"]["supervisor"]["period_error_median_ms"] > 0.5
    assert_same(replay(tmp_path / "a.h5")[1])
