"""Typed figures are questioned before they are stored, and a correction keeps what it does not name."""

import os
import shutil
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

from cellctl import Run
from cellctl.archive.amending import DoubtError, enter
from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.type1.amendments import Weighing
from tests.support import COMMAND, RUNS, cellctl, cellctl_json, check, doctored, failed, status, under

AIR = {
    f"{when}_{key}": value
    for when in ("tare", "loaded")
    for key, value in (("temperature_c", 22), ("pressure_kpa", 100))
}
WEIGHTS = {"tare_mg": 95.012, "loaded_mg": 95.038, "references_mg": [(90, 90), (91, 91)], **AIR}
METER_WH = 3391


def copy_of(name, folder):
    return shutil.copy(RUNS / f"{name}.h5", folder / "run.h5")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"loaded_mg": 950.35}, "gained 855"),
        ({"tare_mg": 95.038, "loaded_mg": 95.012}, "swapped"),
        ({"references_mg": [(90, 91), (91, 90)]}, "reference filter changed"),
        ({"loaded_pressure_kpa": 90.6}, "balance was at 90.6"),
    ],
)
def test_weights_that_look_like_a_slip_are_not_recorded_unasked(tmp_path, typed, words):
    path = copy_of("diesel", tmp_path)
    with pytest.raises(DoubtError, match=words):
        enter(path, "weighing", WEIGHTS | typed, None, "Options")
    assert path.read_bytes() == (RUNS / "diesel.h5").read_bytes()
    assert status(enter(path, "weighing", WEIGHTS | typed, True, "Options").to_json(), "pm.weighing") == "not_checked"


@pytest.mark.parametrize("typed", [{"loaded_mg": 950.35}, {"loaded_mg": 94.986}, {"loaded_mg": 95.005}])
def test_an_impossible_mass_gives_no_pm_and_voids_no_test(typed):
    results = doctored(RUNS / "diesel.h5", amendments=[Weighing(**WEIGHTS | typed)])
    pm = next(entry for entry in results["limits"] if entry["id"] == "pm_mg_km")
    assert (results["outcome"], pm["value"], pm["status"]) == ("valid", None, "not_checked")
    assert status(results, "pm.mass" if typed["loaded_mg"] < 95.012 else "emissions.possible") == "not_checked"


def test_a_script_is_told_of_sure_and_a_correction_names_only_what_changes(tmp_path):
    path = copy_of("type1", tmp_path)
    done = cellctl("weigh", path, "--loaded", 950.35)
    assert (done.returncode, "Nothing was recorded" in done.stderr, "--sure" in done.stderr) == (2, True, True)
    exited, results = cellctl_json("weigh", path, "--loaded", 95.005, "--by", "second shift")  # 7 µg under the tare
    first, second = (each["data"] for each in results["amendments"])
    assert (exited, second) == (0, first | {"loaded_mg": 95.005, "by": "second shift"})
    assert (
        "give --tare, --reference, --temperature"
        in cellctl("weigh", copy_of("diesel", tmp_path), "--loaded", 95).stderr
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize(("answer", "exited", "entries"), [(b"n\n", 2, 1), (b"y\n", 0, 2)])
def test_a_person_at_a_terminal_is_asked(tmp_path, answer, exited, entries):
    path, (keyboard, terminal) = copy_of("range", tmp_path), os.openpty()
    os.write(keyboard, answer)
    done = subprocess.run([*COMMAND, "recharge", path, "--kwh", "33.5"], stdin=terminal, capture_output=True, text=True)
    os.close(keyboard)
    os.close(terminal)
    with Run(path) as run:
        assert (done.returncode, len(run.amendments)) == (exited, entries)
    assert f"but the mains meter counted {METER_WH} Wh. Record it all the same?" in done.stderr


@pytest.mark.parametrize(("energy_wh", "has_consumption"), [(33_500, False), (3050, True)])
def test_an_energy_that_the_meter_contradicts(tmp_path, energy_wh, has_consumption):
    results = enter(copy_of("range", tmp_path), "recharge", {"energy_wh": energy_wh}, None, "Options").to_json()
    energy = check(results, "recharge.energy")
    assert (energy["status"], f"meter counted {METER_WH}" in energy["message"]) == ("not_checked", True)
    assert (results["electric"]["consumption_wh_km"] is not None) == has_consumption


def test_a_correction_of_the_energy_does_not_forget_that_the_charger_came_late(tmp_path):
    path = copy_of("range", tmp_path)
    with pytest.raises(DoubtError, match="That makes the test invalid"):
        enter(path, "recharge", {"connected_after_min": 200}, False, "Options")
    enter(path, "recharge", {"connected_after_min": 200}, None, "Options")
    assert failed(enter(path, "recharge", {"energy_wh": 3400}, False, "Options").to_json()) == {"recharge.delay"}
    assert not failed(enter(path, "recharge", {"connected_after_min": 20}, False, "Options").to_json())
    stored_earlier = [Recharge(energy_wh=3390, connected_after_min=200), Recharge(energy_wh=3400)]
    assert failed(doctored(RUNS / "range.h5", amendments=stored_earlier)) == {"recharge.delay"}


@pytest.mark.parametrize(
    ("typed_h", "hours", "found"),
    [
        (100, None, "not_checked"),
        (100, 100, "not_checked"),
        (100, 20, "pass"),
        (100, 81, "fail"),
        (1.5, None, "fail"),
        (5, 50, "not_checked"),
    ],
)
def test_the_time_of_typing_is_not_that_of_weighing(typed_h, hours, found):
    """Where the hours are those until the entry, the first release filled them in."""

    def on_a_real_cell(run):
        run.attributes["simulated"], trace = False, run.results["trace"]
        after = timedelta(hours=typed_h, seconds=trace["start_s"] + trace["duration_s"])
        run.amendments[-1]["entered_at"] = (datetime.fromisoformat(run.attributes["started_at"]) + after).isoformat()

    results = doctored(
        RUNS / "diesel.h5", amendments=[Weighing(**WEIGHTS, hours_after_test=hours)], change=on_a_real_cell
    )
    assert status(results, "pm.time") == found


@pytest.mark.parametrize(
    ("rules", "celsius", "found"),
    [
        ("gtr15", 24, "pass"),
        ("gtr15", 24.5, "not_checked"),
        ("gtr15", 34, "not_checked"),
        ("r83", 24.5, "pass"),
        ("r83", 18.5, "not_checked"),
    ],
)
def test_the_weighing_room(rules, celsius, found):
    weights = Weighing(**WEIGHTS | {"loaded_temperature_c": celsius})
    assert status(doctored(RUNS / "diesel.h5", inputs=under(rules), amendments=[weights]), "pm.room") == found
