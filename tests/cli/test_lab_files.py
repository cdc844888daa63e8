"""Stand-ins for files that labs have, each with a result that was worked out apart from the code."""

import hashlib
import shutil

import pytest

from cellctl import InputError, Run
from cellctl.config.vehicle import load_vehicle
from tests.support import DATA, cellctl, check, command, failed, status

FILES = DATA / "files"
WEATHER = ("--temperature", 20, "--pressure", 100, "--wind", 0)


@pytest.fixture
def imported(tmp_path):
    def run(name, *options):
        out = tmp_path / "run.h5"
        return command(
            "import", FILES / name, "--cycle", FILES / "town.csv", "--out", out, "--force", "--json", *options
        )

    return run


def figures(results):
    trace = results["trace"]
    return results["outcome"], round(trace["distance_km"], 4), round(trace["iwr_pct"], 2), round(trace["rmsse_kmh"], 3)


GOOD = ("valid", 1.0693, 0.38, 0.607)


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("good.csv", (), None),
        ("good.csv", ("--start", "auto"), "own start at 0 s was kept"),
        ("drive.vbo", (), None),
        ("drive.vbo", ("--speed-unit", "kmh", "--start", "101420"), None),
        ("drive.vbo", ("--start", "10:14:20"), None),
        ("water_temperature.csv", (), None),
        ("signals_and_bus.mf4", (), None),
        ("unfinalised.mf4", (), "did not finalise"),
        ("two_marks_one_time.mf4", (), "share a time in the time of channel group 2"),
        ("repeated_row.csv", (), "Row 401 and the next share a time"),
        ("three_header_rows.csv", (), None),
        ("names_then_keys.csv", (), None),
        ("names_then_keys.csv", ("--column", "time=times", "--column", "speed=velocities"), None),
        ("unit_row_with_g_and_deg.csv", (), None),
        ("title_with_numbers.csv", (), None),
        ("month_name.csv", (), None),
        ("nul_padding.csv", (), "holds text"),
        ("two_sheets.xlsx", ("--sheet", "dyno"), None),
        ("fuel_flow.csv", (), None),
    ],
)
def test_the_good_drive_in_many_forms(imported, name, options, note):
    results = imported(name, *options)
    assert figures(results) == GOOD
    assert results["whole_log"]["duration_s"] == pytest.approx(120)
    notes = results["imported"]["notes"]
    assert [note in each for each in notes] == ([True] if note else [])


def test_the_demand_is_not_judged_and_every_output_names_the_column(imported, tmp_path):
    results = imported("demand_speed.csv")
    assert figures(results) == ("invalid", 1.0605, 15.04, 1.194)
    assert len([each for each in results["trace"]["excursions"] if each["duration_s"] > 1]) == 1
    used = {"key": "speed", "column": 3, "title": "Roller [km/h]", "unit": "km/h", "unit_from": "header"}
    assert used in results["imported"]["used"]
    command("report", tmp_path / "run.h5", "--out", tmp_path / "run.html")
    assert "Roller [km/h]" in (tmp_path / "run.html").read_text("utf-8")
    assert "Roller [km/h]" in command("evaluate", tmp_path / "run.h5")


def test_the_demand_is_no_measurement_even_if_it_is_chosen(imported):
    assert failed(imported("demand_speed.csv", "--column", "speed=2")) == {"log.measured"}


@pytest.mark.parametrize(
    ("name", "outcome", "temperature_c"),
    [
        ("other_temperature.csv", "invalid", 33),
        ("cell_temperature_gbk.csv", "invalid", 33),
        ("three_header_rows.csv", "valid", 22.85),
    ],
)
def test_the_cells_temperature(imported, name, outcome, temperature_c):
    results = imported(name)
    assert (results["outcome"], check(results, "room.temperature")["value"]) == (outcome, pytest.approx(temperature_c))


def test_the_waters_temperature_is_not_the_cells(imported):
    assert status(imported("water_temperature.csv"), "room.temperature") == "not_checked"


def engine_speed(path):
    with Run(path) as run:
        return run.signal("obd", next(name for name in run.channels["obd"] if "engine_speed" in name)).present()


def test_relative_times_in_a_can_recording(imported, tmp_path):
    imported("good.csv", "--can", FILES / "relative_times.asc")
    time_s, rpm = engine_speed(tmp_path / "run.h5")
    assert (len(time_s), time_s[0], time_s[-1], rpm.max()) == pytest.approx((240, 0.01, 119.51, 2663.5))


@pytest.mark.parametrize("options", [(), ("--column", "speed=RollerSpeed")])
def test_signals_beside_can_frames(imported, tmp_path, options):
    assert figures(imported("signals_and_bus.mf4", *options)) == GOOD
    assert len(engine_speed(tmp_path / "run.h5").time_s) == 60


def test_the_engine_speed_among_other_engine_columns(imported, tmp_path):
    assert imported("fuel_flow.csv")["imported"]["columns"]["engine_speed"] == "Engine speed [rpm]"
    rpm = engine_speed(tmp_path / "run.h5").values
    assert (rpm.min(), rpm.max()) == pytest.approx((800, 2664), abs=0.5)


def test_an_unfinalised_file_is_left_unchanged_and_prints_no_traceback(tmp_path):
    log = shutil.copy(FILES / "unfinalised.mf4", tmp_path / "log.mf4")
    done = cellctl("import", log, "--cycle", FILES / "town.csv", "--out", tmp_path / "run.h5")
    assert (done.returncode, "Traceback" in done.stderr + done.stdout) == (0, False)
    assert (
        hashlib.sha256(log.read_bytes()).digest() == hashlib.sha256((FILES / "unfinalised.mf4").read_bytes()).digest()
    )
    assert sorted(path.name for path in tmp_path.glob("*.*")) == ["log.mf4", "run.h5"]


def test_several_sheets_are_named_with_the_option(imported):
    with pytest.raises(InputError, match=r"several sheets \(.*'dyno'.*\)\. Name one with --sheet NAME"):
        imported("two_sheets.xlsx")


@pytest.mark.parametrize(
    ("pattern", "load"), [("track/*.vbo", (130.1, 0.486, 0.03101)), ("gate_times.csv", (130.0, 0.500, 0.03102))]
)  # the gate times were made with 0.03100, and K2 is 293.15 / 293 at 20 °C
def test_road_load(pattern, load):
    found = command("roadload", *sorted(FILES.glob(pattern)), *WEATHER, "--json")
    assert (found["f0_n"], found["f1_n_per_kmh"], found["f2_n_per_kmh2"]) == load
    assert (found["pairs"], found["notes"]) == ([3], [])


@pytest.mark.parametrize("name", ["town.csv", "cycle_10hz.csv", "phase_from_590.csv"])
def test_a_cycles_figures_do_not_depend_on_its_rows(name):
    facts = command("cycle", FILES / name, "--json")
    assert (facts["checksum_kmh"], round(facts["energy_demand_kj"], 1)) == (3842.0, 471.1)
    assert (facts["duration_s"], round(facts["distance_km"], 4)) == (120, 1.0672)
    assert ["begins at 590 s" in note for note in facts["notes"]] == ([True] if "590" in name else [])


def test_a_gradient_is_in_the_energy_demand():
    assert round(command("cycle", FILES / "cycle_with_grade.csv", "--json")["energy_demand_kj"]) == 1251
    assert "gradient of 6 %" in command("cycle", FILES / "cycle_with_grade.csv")


def test_a_cycle_ends_where_its_column_does():
    facts = command("cycle", FILES / "cycles_side_by_side.csv", "--column", "speed=Short", "--json")
    assert (facts["duration_s"], round(facts["distance_km"], 4)) == (40, 0.1667)


def test_a_full_load_curve_in_newton_metres():
    car = load_vehicle(str(FILES / "torque_curve_car.toml"))
    assert dict(car.engine.full_load)[5500] == pytest.approx(110.0, abs=0.05)
    assert command("cycle", "--vehicle", FILES / "torque_curve_car.toml", "--json")["average_gear"] > 1


def test_a_gear_table_begins_as_late_as_its_cycle(tmp_path):
    (tmp_path / "gears.csv").write_text("time_s,gear\n590,0\n598,2\n")
    assert (
        command("cycle", FILES / "phase_from_590.csv", "--gears", tmp_path / "gears.csv", "--json")["average_gear"] == 2
    )
    with pytest.raises(InputError, match="begins at 590 s, after the cycle's end at 120 s"):
        command("cycle", FILES / "town.csv", "--gears", tmp_path / "gears.csv")
