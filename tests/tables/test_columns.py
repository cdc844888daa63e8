"""Which column is taken, on what evidence, and what becomes of rows that are not data."""

import numpy as np
import pytest

from cellctl import InputError
from cellctl.config.cycles import load_cycle
from cellctl.logs.columns import Purpose
from cellctl.logs.read import read_log
from cellctl.logs.start import repeats_cycle
from tests.support import DATA

CYCLE = load_cycle(str(DATA / "files" / "town.csv"))
TIME_S, DRIVEN = np.loadtxt(DATA / "files" / "good.csv", delimiter=",", skiprows=1).T
TARGET = np.interp(TIME_S, CYCLE.time_s, CYCLE.speed_kmh)


def read(tmp_path, text, encoding="utf-8", **chosen):
    (tmp_path / "log.csv").write_bytes(text.encode(encoding))
    purpose = Purpose(is_target=lambda speed: repeats_cycle(speed, CYCLE))
    return read_log(tmp_path / "log.csv", None, chosen, purpose=purpose)


def table(header, *columns):
    return f"{header}\n" + "".join(",".join(f"{x:.3f}" for x in row) + "\n" for row in np.c_[TIME_S, *columns])


@pytest.mark.parametrize(
    ("header", "columns", "taken"),
    [
        ("t,Speed [km/h],Roller [km/h]", (TARGET, DRIVEN), 3),
        ("t,Pace speed [km/h],Rolle speed x9 [km/h]", (np.roll(TARGET, 4), DRIVEN), 3),
        ("t,Speed,Speed\ns,km/h,km/h\n,Target,Actual", (DRIVEN + 1, DRIVEN), 3),
        (",Soll,Ist\nZeit,v [km/h],v [km/h]", (DRIVEN + 1, DRIVEN), 3),
        ("t,Speed (km/h) (OBD),Speed (km/h) (dyno)", (DRIVEN + 1, DRIVEN), 3),
        ("t,Dyno_Spd_Front[km/h],Dyno_Spd[km/h],Dyno_Spd_Rear[km/h]", (DRIVEN + 1, DRIVEN, DRIVEN - 1), 3),
        ("t,Rear speed [km/h],Front speed [km/h]", (0 * DRIVEN, DRIVEN), 3),
        (
            "t,Target,,OBD,,Dyno\n,Gear,Speed,rpm,Speed,Speed\ns,-,km/h,rpm,km/h,km/h",
            (TIME_S, DRIVEN + 1) * 2 + (DRIVEN,),
            6,
        ),
        ("t,Drivers Aid Target Speed [km/h],Cycle actual speed [km/h]", (DRIVEN + 1, DRIVEN), 3),
        ("t,speed,speed\ns,km/h,km/h\n,200: obd,100: dyno", (DRIVEN + 1, DRIVEN), 3),
        ("time,Roller_v\\ETK:1,n_Eng\\ETK:1,T_x\\ETK:1\nf8,f8,f8,f8\ns,km/h,rpm,K", (DRIVEN, DRIVEN, DRIVEN), 2),
        ("t,Speed [km/h],Speed [mph]", (DRIVEN, DRIVEN / 1.609344), 2),
    ],
)
def test_the_speed_is_taken_on_evidence(tmp_path, header, columns, taken):
    log = read(tmp_path, table(header, *columns))
    assert (log.used["speed"]["column"], log.doubts) == (taken, [])


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("t,Speed [km/h],CH2 [km/h]", (TARGET, DRIVEN), r"equals the cycle's own speed.*--column speed=3"),
        ("t,Speed [km/h],Belt speed [km/h]", (DRIVEN, DRIVEN + 1), "could each be the speed"),
        ("t,Wheel speed [km/h],CH2 [km/h]", (DRIVEN + 1, DRIVEN), "could each be the speed"),
        ("t,Vitesse ventilateur [km/h],Vorgabe [km/h]", (DRIVEN, DRIVEN), "needs a speed column"),
        *(
            (f"t,Vehicle speed [km/h],{name} [km/h]", (DRIVEN, DRIVEN + 1), "could each be the speed")
            for name in ("Drivers Aid Actual Speed", "DynoSpeedAvg", "Dyno_Speed_CAN", "Dyno motor speed")
        ),
        ("t,Cycle time,Speed [km/h]", (TIME_S - 10, DRIVEN), "could each be the time"),
    ],
)
def test_a_rival_that_remains_is_named(tmp_path, header, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table(header, *columns))


def test_a_lone_speed_of_unknown_source_is_a_doubt_until_it_is_named(tmp_path):
    text = table("t,Belt speed [km/h]", DRIVEN)
    assert "add --column speed=2" in read(tmp_path, text).doubts[0]
    assert read(tmp_path, text, speed="2").doubts == []


@pytest.mark.parametrize(
    ("name", "taken"),
    [
        *((name, True) for name in ("Temp", "Test_Cell_Temp", "Außentemperatur", "Lufttemperatur", "T amb", "Room")),
        *((name, True) for name in ("Test Cell Inlet Temp", "Prüfraumtemperatur", "Site Temp", "DACellAirTemp")),
        *(
            (name, False)
            for name in ("Bath temp", "Battery cell temp", "Ambient temp OBD", "Raumtemperatur Soll", "T1")
        ),
    ],
)
def test_the_temperature_of_the_cell(tmp_path, name, taken):
    log = read(tmp_path, f"t,v [km/h],{name} [°C]\n0,0,20\n1,1,21\n")
    assert ("ambient" in log.channels) == taken


@pytest.mark.parametrize(
    ("encoding", "unit"),
    [*((page, unit) for page in ("gbk", "cp932", "cp949", "cp950", "euc_jp") for unit in ("°C", "℃")), ("cp850", "°C")],
)
def test_degrees_in_other_code_pages(tmp_path, encoding, unit):
    log = read(tmp_path, f"t,v [km/h],Cell temp [{unit}]\n0,0,33\n1,1,33\n", encoding)
    assert log.channels["ambient"]["temperature_c"].tolist() == [33, 33]


@pytest.mark.parametrize(
    "form",
    [
        "Mon Feb 03 10:14:0{} GMT+01:00 2025",
        "3. März 2025 10:14:0{}",
        "Feb 3 2025 10:14:0{} AM",
        "10:14:0{}:000",
        "0 days 00:00:0{}",
    ],
)
def test_clock_times(tmp_path, form):
    log = read(tmp_path, "Time;v [km/h]\n" + "".join(f"{form.format(s)};{s}\n" for s in range(3)))
    assert log.speed.time_s.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        ",t,v [km/h]\nMin,0,5\nMax,2,7\n,0,5\n,1,6\n,2,7\nSum,3,18\n",
        "t,v [km/h]\nRange,250\n0,5\nPhase 2 begins\n1,6\n2,7\n\nDistance,1.07\n",
        "t,v [km/h],a,b\n1,2,3,4\n0,5,0,0\n1,6,0,0\n2,7,0,0\n",
        "Mass,Inertia\n1500,1520\nt,v [km/h]\n0,5\n1,6\n2,7\n",
        "t,v [km/h]\n0,5\n1,6\n0,5\n1,6\n2,7\n",
        "t,v [km/h],n\n0,,800\n0,5,\n1,6,\n1,,900\n2,7,\n",
        "Time,rpm,Time,v [km/h]\n0,800,0,5\n0.5,800,1,6\n1,800,2,7\n1.5,800,,\n",
        "t,v [km/h]\n0,5\n\x00\x001,6\x00\n2,7\n",
    ],
)
def test_rows_that_are_not_data(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text).speed, [[0, 1, 2], [5, 6, 7]])


def test_halves_of_two_numbers_do_not_join_across_nuls(tmp_path):
    with pytest.raises(InputError, match="row 3, column 2"):
        read(tmp_path, "t,v [km/h]\n0,5\n1,1\0\0\0" + "2\n2,7\n3,7\n")


def test_a_clock_of_whole_seconds_is_spaced_evenly_and_doubted(tmp_path):
    rows = zip(TIME_S[3:], DRIVEN[3:], strict=True)
    log = read(tmp_path, "Time,v [km/h]\n" + "".join(f"10:{s // 60:02.0f}:{s % 60 // 1:02.0f},{v}\n" for s, v in rows))
    np.testing.assert_allclose(log.speed, (TIME_S[3:] - 0.3, DRIVEN[3:]), atol=1e-6)
    assert "A gap among them would not show" in log.doubts[0]


def test_a_repeated_time_hides_neither_a_value_nor_a_gap(tmp_path):
    log = read(tmp_path, "t,v [km/h]\n0,0\n0.1,1\n0.2,2\n0.3,3\n0.3,9\n5,4\n5.1,5\n")
    np.testing.assert_allclose(log.speed, [[0, 0.1, 0.2, 0.3, 0.4, 5, 5.1], [0, 1, 2, 3, 9, 4, 5]])


@pytest.mark.parametrize(
    ("times", "elapsed_s"),
    [
        (("23:59:59", "00:00:00", "00:00:01"), [0, 1, 2]),
        (("59:59.0", "00:00.0", "00:01.0"), [0, 1, 2]),
        (("3.2.2025 23:59:59", "4.2.2025 00:00:00", "5.2.2025 00:00:01"), [0, 1, 86_402]),
    ],
)
def test_clocks_that_come_round(tmp_path, times, elapsed_s):
    assert (
        read(tmp_path, "Time;v [km/h]\n" + "".join(f"{each};1\n" for each in times)).speed.time_s.tolist() == elapsed_s
    )


def rows(form, time_s=TIME_S):
    return "".join(form.format(n=n, t=t, v=v) + "\n" for n, (t, v) in enumerate(zip(time_s, DRIVEN, strict=True), 1))


@pytest.mark.parametrize(
    "text",
    [
        '"time_s" "speed_kmh"\n' + rows('"{n}" {t} {v}'),
        "time,velocity kmh\n" + rows("{t:.2f},{v}", 101_400 + (TIME_S + 20) // 60 * 100 + (TIME_S + 20) % 60),
        "Name;Zeit;v_Fzg\nEinheit;s;km/h\nAbtastrate;10;10\n" + rows(";{t};{v}"),
        "Time,Distance,Speed,RPM\nsec,km,km/h,rpm\n,,1,2\n" + rows("{t},0,{v},800"),
        "Y_Unit_Label\tkm/h\nX_Dimension\tTime\nX0\t0.0\n***End_of_Header***\nX_Value\tSpeed\tComment\n"
        + rows("{t}\t{v}"),
        "Marker,TIME,G28,TIME,G68\n,STAMP,Engine RPM,STAMP,Vehicle speed\n,,/min,,km/h\n" + rows(",{n},800,{t},{v}"),
    ],
    ids=["R", "HHMMSS", "rates", "channel numbers", "LabVIEW", "a time for each"],
)
def test_the_layouts_of_some_programs(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text).speed, (TIME_S, DRIVEN), atol=1e-6)


def test_a_second_table_is_not_passed_over_as_a_summary(tmp_path):
    with pytest.raises(InputError, match="a second table begins in row 1203"):
        read(tmp_path, table("t,v [km/h]", DRIVEN) + table("t,Cell temp [°C]", 33 + 0 * DRIVEN))
