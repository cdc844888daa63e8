"""Gate times in several layouts, directions from headings, and full-load curves."""

import re

import numpy as np
import openpyxl
import pytest

from cellctl import InputError
from cellctl.config.vehicle import load_vehicle
from tests.support import DATA, command

FILES = DATA / "files"
TIMES_S = np.loadtxt(FILES / "gate_times.csv", delimiter=",", skiprows=4, usecols=range(2, 14))
SPEEDS = range(130, 10, -10)


def road_load(*arguments):
    return command("roadload", *arguments, "--temperature", 20, "--pressure", 100, "--wind", 0, "--json")


def written(folder, header, labels, figures):
    rows = (",".join([label, *(f"{x:.4f}" for x in row)]) for label, row in zip(labels, figures, strict=True))
    (folder / "gates.csv").write_text("\n".join([",".join(header), *rows]))
    return folder / "gates.csv"


RUNS = [f"Run {n} {way} [s]" for n in (1, 2, 3) for way in "NS"]
LAYOUTS = {
    "by reference speed": (["Direction", *(f"{v} km/h" for v in SPEEDS)], "ABABAB", TIMES_S),
    "unit in the header": (["Richtung", *(f"t {v + 5} bis {v - 5} km/h [s]" for v in SPEEDS)], "NSNSNS", TIMES_S),
    "half gates": (["Dir", *(f"{v}-{v - 5} kph" for v in range(135, 15, -5))], "ABABAB", np.repeat(TIMES_S / 2, 2, 1)),
    "passing times": (
        ["Sens", *(f"{v} km/h" for v in range(135, 10, -10))],
        "+-+-+-",
        np.c_[[0] * 6, TIMES_S].cumsum(1),
    ),
    "a row a speed": (["Speed [km/h]", *RUNS], map(str, SPEEDS), TIMES_S.T),
    "grouped": (
        ["Run", *(f"{v} km/h" for v in SPEEDS)],
        ["North 1", "North 2", "North 3", "South 1", "South 2", "South 3"],
        TIMES_S[[0, 2, 4, 1, 3, 5]],
    ),
    "a row a gate": (["Gate [km/h]", *RUNS], [f"{v + 5}-{v - 5}" for v in SPEEDS], TIMES_S.T),
    "from and to": (["From [km/h]", "To [km/h]", *RUNS], [f"{v + 5},{v - 5}" for v in SPEEDS], TIMES_S.T),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_gate_times(tmp_path, layout):
    found = road_load(written(tmp_path, *LAYOUTS[layout]))
    assert (found["f0_n"], found["f1_n_per_kmh"], found["f2_n_per_kmh2"], found["notes"]) == (130, 0.5, 0.03102, [])


def test_gate_times_with_three_decimals_after_a_comma(tmp_path):
    (tmp_path / "a.csv").write_text((FILES / "gate_times.csv").read_text().replace(",", ";").replace(".", ","))
    assert road_load(tmp_path / "a.csv")["f0_n"] == 130


def test_too_few_pairs_name_the_one_that_was_left_out(tmp_path):
    (tmp_path / "a.csv").write_text((FILES / "gate_times.csv").read_text().replace("5.855", ""))
    with pytest.raises(InputError, match=r"there are 2 pairs.*row 5 and a\.csv, row 6 do not cover the same speeds"):
        road_load(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ([f"{v + 5}-{v - 5} mph" for v in SPEEDS], "The rules need times from 5 km/h above to 5 km/h below 20, 30"),
        ([f"{v + 5}-{v - 5}" for v in SPEEDS], "state no unit of speed. Give it with --speed-unit"),
    ],
)
def test_gates_that_the_rules_cannot_use(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        road_load(written(tmp_path, ["Direction", *header], "ABABAB", TIMES_S))


@pytest.mark.parametrize("means", [("Ø A", "Ø B"), ("Harmonic A", "Harmonic B"), ("Result A", "Result B")])
def test_means_are_no_third_pair(tmp_path, means):
    with pytest.raises(InputError, match=r"there are 2 pairs.*Not taken as runs: column 6"):
        road_load(written(tmp_path, ["Speed [km/h]", *RUNS[:4], *means], map(str, SPEEDS), TIMES_S.T))


def test_a_sheet_for_each_direction(tmp_path):
    book = openpyxl.Workbook()
    for name, times_s in (("North", TIMES_S[::2]), ("South", TIMES_S[1::2])):
        sheet = book.create_sheet(name)
        for row in ([f"{v} km/h" for v in SPEEDS], *times_s.tolist()):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert road_load(tmp_path / "a.xlsx", "--sheet", "North", "--sheet", "South")["f0_n"] == 130
    with pytest.raises(InputError, match="needs one of two directions, but the logs have 'north'"):
        road_load(tmp_path / "a.xlsx", "--sheet", "North")


def test_an_option_that_overrides_the_logged_weather_is_noted(tmp_path):
    header = ["Direction", "Air temp [degC]", *(f"{v} km/h" for v in SPEEDS)]
    found = road_load(written(tmp_path, header, "ABABAB", np.c_[[5] * 6, TIMES_S]))
    assert found["notes"] == ["gates.csv: --temperature 20 stands in for column 2 (Air temp [degC]), which has 5 to 5"]


def test_a_spike_and_the_way_to_the_pits_are_left_out(tmp_path):
    paths = renamed(tmp_path, "123456", lambda text: re.sub(r"(\d{4}30.00) \S+", r"\1 150.000", text, count=1))
    (tmp_path / "pits.vbo").write_text(paths[0].read_text().replace(" 090.00", " 170.00"))
    found = road_load(tmp_path / "pits.vbo", *paths)
    assert (found["f0_n"], found["pairs"]) == (pytest.approx(130.1, abs=0.2), [3])
    assert "not along the track" in found["notes"][-1]


def renamed(folder, names, heading=lambda text: text):
    sources = sorted((FILES / "track").glob("*.vbo"), key=lambda path: path.name[::-1])  # all of A, then all of B
    for source, name in zip(sources, names, strict=True):
        (folder / f"{name}.vbo").write_text(heading(source.read_text()))
    return [folder / f"{name}.vbo" for name in names]


def test_the_direction_comes_from_the_heading_also_around_north(tmp_path):
    def turned(text):
        return text.replace(" 090.00", " 001.00", 900).replace(" 090.00", " 359.00").replace(" 270.00", " 180.00")

    found = road_load(*renamed(tmp_path, "123456", turned))
    assert (found["f0_n"], found["pairs"], found["notes"]) == (130.1, [3], [])
    assert "direction is column 4 (heading), in degrees" in found["columns"]


@pytest.mark.parametrize(
    ("names", "heading", "message"),
    [
        ("123456", " 090.00", "All 6 runs along the track head about 90°"),
        ("123456", " 180.00", "All 3 runs along the track"),
        (["1a", "2b", "3a", "4b", "5a", "6b"], " 270.00", "disagree with the headings"),
    ],
)
def test_headings_that_give_no_two_directions(tmp_path, names, heading, message):
    with pytest.raises(InputError, match=message):
        road_load(*renamed(tmp_path, names, lambda text: text.replace(" 270.00", heading)))


def curve(folder, text, entry='"torque_curve.csv"'):
    (folder / "torque_curve.csv").write_text(text, "utf-8")
    car = (FILES / "torque_curve_car.toml").read_text().replace('"torque_curve.csv"', entry)
    (folder / "car.toml").write_text(car)
    return dict(load_vehicle(str(folder / "car.toml")).engine.full_load)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("n in rpm,M_max in Nm", 191),
        ("rpm,torque_nm", 191),
        ("Régime,Couple (daN.m)", 19.1),
        ("RPM,Torque [lb-ft]", 140.87),
    ],
)
def test_torque_in_its_units(tmp_path, header, value):
    assert curve(tmp_path, f"{header}\n750,10\n5500,{value}\n")[5500] == pytest.approx(110.0, abs=0.02)


def test_the_advice_for_a_curve_works(tmp_path):
    text = "rpm,Petrol [kW],Gas [kW]\n750,10,9\n5500,110,99\n"
    with pytest.raises(
        InputError, match=r'full_load = \{ file = "torque_curve.csv", power = "NUMBER" \} in the vehicle'
    ):
        curve(tmp_path, text)
    assert curve(tmp_path, text, '{ file = "torque_curve.csv", power = "3" }')[5500] == 99
