import numpy as np
import pytest

from cellctl.config.cycles import load_cycle, read_wltc
from cellctl.config.files import SHIPPED
from cellctl.errors import InputError


@pytest.mark.parametrize(
    ("name", "checksum"), [("wltc-1", 41139.6), ("wltc-2", 81536.9), ("wltc-3a", 83496.9), ("wltc-3b", 83758.6)]
)
def test_wltc_sums(name, checksum):
    assert load_cycle(name).speed_kmh.sum() == pytest.approx(checksum, abs=1e-6)


def test_wltc_phases():
    assert [phase.end_s for phase in load_cycle("wltc-3b").phases] == [589, 1022, 1477, 1800]


def test_a_changed_table_is_refused(tmp_path):
    path = tmp_path / "wltc-3b.csv"
    path.write_text((SHIPPED / "cycles" / path.name).read_text().replace(",131.3,", ",131.2,"))
    with pytest.raises(InputError, match="Table A1/13"):
        read_wltc(path)


def test_nedc_matches_the_totals_of_r83():
    cycle = load_cycle("nedc")
    assert cycle.duration_s == 1180
    assert np.trapezoid(cycle.speed_kmh[:196]) / 3600 == pytest.approx(1.0146, abs=5e-5)
    assert np.trapezoid(cycle.speed_kmh[780:]) / 3600 == pytest.approx(6.955, abs=5e-4)
    in_gear = np.where(cycle.clutch_pressed, 0, cycle.gear)
    assert np.bincount(in_gear[:195]).tolist()[1:] == [24, 53, 41]  # §6.1.1
    in_gear[1150:1160] = 5  # §6.1.2 counts the last deceleration as fifth gear
    assert np.bincount(in_gear[780:1180]).tolist()[1:] == [5, 9, 8, 99, 233]  # §6.1.2


@pytest.mark.parametrize(
    ("name", "unit", "miles"),
    [
        ("epa_hwycol.txt", None, 10.257),
        ("epa_ftpcol.txt", None, 11.041),
        ("epa_uddscol.txt", "mph", 7.450),
        ("epa_us06col.txt", "mph", 8.008),
        ("fastsim_udds.csv", None, 11990.4 / 1609.344),
        ("fastsim_wltc_3b.csv", None, 23266.3 / 1609.344),
    ],
)
def test_published_cycle_files(reference, name, unit, miles):
    assert load_cycle(str(reference / "cycles" / name), unit).distance_km / 1.609344 == pytest.approx(miles, abs=6e-4)


def test_a_cycle_over_distance_is_refused(reference):
    with pytest.raises(InputError, match="a cycle needs a time column"):
        load_cycle(str(reference / "cycles" / "vecto_LongHaul.vdri"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0\n1,5\n2,0\n", "--cycle-unit"),
        ("time_s,speed_kmh\n0,0\n1,-5\n2,0\n", r"row 3, column 2 \(speed_kmh\).*between 0 and 300"),
        ("time_s,speed_kmh\n0,0\n1,\n2,0\n", "row 3.*missing"),
        ("time_s,speed_kmh\n-5,0\n6,1\n", "cannot begin before time 0"),
        ("time_s,speed_kmh\n0,0\n9999999,1\n", "may last"),
    ],
)
def test_bad_cycles(tmp_path, text, message):
    path = tmp_path / "cycle.csv"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        load_cycle(str(path))
