"""Logs with no cycle, finding the cycle and its start, and EPA's schedules."""

import shutil

import numpy as np
import pytest

from cellctl import InputError
from cellctl.config.cycles import cycle_names, load_cycle
from cellctl.config.folders import home
from tests.support import DATA, cellctl_json, command, failed, status

TOWN = DATA / "files" / "town.csv"


@pytest.fixture(autouse=True)
def cycles_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLCTL_HOME", str(tmp_path))
    (home() / "cycles").mkdir()
    return home() / "cycles"


def imported(log, *options):
    return command("import", log, "--out", home() / "run.h5", "--force", "--json", *options)


def log_of(time_s, speed_kmh):
    np.savetxt(home() / "log.csv", np.c_[time_s, speed_kmh], "%.3f", ",", header="time_s,speed_kmh", comments="")
    return home() / "log.csv"


def driven(name, start_s=0.0, until_s=None):
    cycle = load_cycle(str(name))
    time_s = np.arange(10 * (until_s or start_s + cycle.duration_s) + 1) / 10
    speed_kmh = np.interp(time_s - start_s, cycle.time_s, cycle.speed_kmh)
    return time_s, speed_kmh * (1 + 0.004 * np.sin(time_s / 5))


def test_a_full_throttle_run_is_stored_measured_and_shown():
    time_s = np.arange(201) / 10
    results = imported(log_of(5000 + time_s, 7.2 * time_s), "--cycle", "none")
    figures = [results["whole_log"][key] for key in ("duration_s", "distance_km", "max_speed_kmh")]
    assert figures == pytest.approx([20, 0.4, 144])
    assert (results["trace"], results["cycle"], status(results, "trace.none")) == (None, "none", "not_checked")
    assert results["channels"]["dyno.speed_kmh"]["mean"] == pytest.approx(72)
    assert command("evaluate", home() / "run.h5").startswith("MEASURED")
    for verb, name in (("report", "a.html"), ("export", "a.xlsx"), ("export", "a.csv")):
        command(verb, home() / "run.h5", "--out", home() / name)
    assert imported(home() / "a.csv", "--cycle", "none")["whole_log"] == pytest.approx(results["whole_log"])


def test_a_log_with_no_cycle_is_replayed():
    imported(DATA / "files" / "good.csv", "--cycle", "none")
    code, results = cellctl_json("replay", home() / "run.h5", "--speed", "max")
    assert (code, results["trace"], results["whole_log"]["distance_km"]) == (0, None, pytest.approx(1.0693, abs=0.001))
    assert (results["whole_log"]["duration_s"], results["alarms"]) == (pytest.approx(120, abs=0.2), [])


def test_the_distance_leaves_out_a_gap_and_says_so():
    time_s = np.r_[0:101, 200:301]
    whole = imported(log_of(time_s, np.full(202, 36)), "--cycle", "none")["whole_log"]
    assert (whole["duration_s"], whole["missing_s"], whole["distance_km"]) == pytest.approx((300, 100, 2))


def test_a_log_with_no_cycle_needs_no_speed():
    (home() / "a.csv").write_text("Time [s],Torque [Nm]\n0,10\n4,30\n")
    results = imported(home() / "a.csv", "--cycle", "none")
    assert (results["whole_log"]["duration_s"], results["whole_log"]["distance_km"]) == (4, None)


@pytest.mark.parametrize(("name", "start_s"), [("wltc-3a", 0), ("wltc-3b", 73.4), ("wltc-2", 0), ("nedc", 20)])
def test_the_cycle_is_found(name, start_s):
    results = imported(log_of(*driven(name, start_s)), "--cycle", "auto")
    assert (results["cycle"], results["imported"]["start_s"]) == (name, start_s)


def test_what_is_no_known_cycle_is_refused_and_a_labs_own_is_known(cycles_folder):
    with pytest.raises(InputError, match=r"no part of it looks like.*--cycle none"):
        imported(DATA / "files" / "good.csv", "--cycle", "auto")
    shutil.copy(TOWN, cycles_folder)
    assert imported(DATA / "files" / "good.csv", "--cycle", "auto")["cycle"] == "town"


def test_a_bad_ending_does_not_pass_as_a_shorter_cycle(cycles_folder):
    command("cycle", "wltc-3b", "--variant", "three-phase", "--out", cycles_folder / "short.csv")
    time_s, speed_kmh = driven("wltc-3b")
    results = imported(log_of(time_s, np.minimum(speed_kmh, 110)), "--cycle", "auto")
    assert (results["cycle"], results["outcome"]) == ("wltc-3b", "invalid")


def test_a_fitted_start_is_moved_into_a_log_that_holds_just_the_cycle():
    time_s, speed_kmh = np.loadtxt(DATA / "files" / "good.csv", delimiter=",", skiprows=1).T
    results = imported(log_of(1_738_577_660 + time_s, speed_kmh), "--cycle", TOWN, "--start", "auto")
    assert (failed(results), results["trace"]["distance_km"]) == (set(), pytest.approx(1.0693, abs=1e-4))


EPA = {
    "epa_uddscol.txt": ("udds", 7.450, [505, 1369]),
    "epa_hwycol.txt": ("hfet", 10.257, [765]),
    "epa_us06col.txt": ("us06", 8.008, [130, 495, 600]),
    "epa_sc03.txt": ("sc03", 3.580, [600]),
    "epa_la92.txt": ("la92", 9.816, [300, 1435]),
    "epa_nycc.txt": ("nycc", 1.180, [598]),
    "epa_ftpcol.txt": ("ftp-75", 11.041, [505, 1369, 1874]),
}


@pytest.mark.parametrize("file", EPA)
def test_epas_schedules_are_known_by_length_and_sum(reference, cycles_folder, file):
    name, miles, ends_s = EPA[file]
    with pytest.raises(InputError, match="put its file, as EPA publishes it"):
        load_cycle(name)
    shutil.copy(reference / "cycles" / file, cycles_folder / "download.txt")
    for cycle in map(load_cycle, (name, name.upper(), "download")):
        assert (cycle.name, [phase.end_s for phase in cycle.phases]) == (name, ends_s)
        assert cycle.distance_km / 1.609344 == pytest.approx(miles, abs=0.001)
    assert name in cycle_names()


def test_a_schedule_with_one_speed_changed_is_not_epas(cycles_folder):
    speed_mph = np.r_[0, 27.7, np.full(595, 7.0), 54.0 - 27.0, 27.0]  # 598 s, with the sum and top of the NYCC
    np.savetxt(cycles_folder / "a.txt", np.c_[0:599, speed_mph], "%g", "\t")
    assert load_cycle("nycc").speed_kmh.max() == pytest.approx(27.7 * 1.609344)
    np.savetxt(cycles_folder / "a.txt", np.c_[0:599, speed_mph + (np.arange(599) == 9) / 10], "%g", "\t")
    assert "nycc" not in cycle_names()


@pytest.mark.parametrize(
    ("log", "rules", "cycle"),
    [
        ("cruze_61410005_NEDC.txt", "r83", "nedc"),
        ("cruze_61410012_UDDS_cold.txt", "epa-1066", "udds"),
        ("cruze_61410016_US06x2.txt", "epa-1066", "us06"),
    ],
)
def test_the_cycles_of_real_logs_are_found(reference, cycles_folder, log, rules, cycle):
    for file in EPA:
        shutil.copy(reference / "cycles" / file, cycles_folder)
    results = imported(reference / "logs" / log, "--cycle", "auto", "--rules", rules)
    assert (results["cycle"], results["outcome"], results["imported"]["start_s"]) == (cycle, "valid", 0)


@pytest.mark.parametrize("lag_s", [0, 0.07])
def test_a_copy_of_the_target_is_no_measurement(lag_s):
    cycle, time_s = load_cycle(str(TOWN)), np.arange(1201) / 10
    log = log_of(time_s, np.interp(time_s - lag_s, cycle.time_s, cycle.speed_kmh).round(1))
    assert failed(imported(log, "--cycle", TOWN)) == {"log.measured"}
