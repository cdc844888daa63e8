"""Workbooks, .vbo, the RDE exchange file, TDMS, MDF and ASC."""

import datetime
import gzip

import asammdf
import numpy as np
import openpyxl
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter

from cellctl import InputError
from cellctl.logs.columns import Purpose
from cellctl.logs.read import read_log
from cellctl.tables import limits
from tests.support import DATA

TIME_S = np.arange(50) / 10
SPEED_KMH = 20 + TIME_S
NO_CYCLE = Purpose(has_cycle=False)
START = np.datetime64("2025-02-03T10:14:20", "us")


def assert_sound(log):
    np.testing.assert_allclose(log.speed, (TIME_S, SPEED_KMH), atol=2e-3)


def test_an_old_workbook_with_clock_times_and_two_sheets(tmp_path):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="hh:mm:ss.0")
    for name, offset_kmh in (("Soll", 5), ("Ist", 0)):
        sheet = book.add_sheet(name)
        sheet.write(1, 0, "Uhrzeit")
        sheet.write(1, 1, "v [km/h]")
        for row, (time_s, speed_kmh) in enumerate(zip(TIME_S, SPEED_KMH, strict=True), 2):
            sheet.write(row, 0, (36_860 + time_s) / 86_400, clock)
            sheet.write(row, 1, speed_kmh + offset_kmh)
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match=r"several sheets \('Soll', 'Ist'\)"):
        read_log(tmp_path / "a.xls", None, {})
    with pytest.raises(InputError, match=r"has no sheet 'Its'\. Its sheets are 'Soll', 'Ist'"):
        read_log(tmp_path / "a.xls", None, {}, sheet="Its")
    for sheet in ("ist", "2"):
        assert_sound(read_log(tmp_path / "a.xls", None, {}, sheet=sheet))


def test_a_sheet_of_remarks_is_no_rival(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Driven on", datetime.date(2025, 2, 3)])
    data = book.create_sheet("data")
    for row in (("Time [s]", "Speed [km/h]"), *zip(TIME_S, SPEED_KMH, strict=True)):
        data.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_sound(log := read_log(tmp_path / "a.xlsx", None, {}))
    assert log.sheet == "data"


def vbo(folder, rows, unit="kmh"):
    header = f"satellites\ntime\nlatitude\nvelocity {unit}\nheading\nvertical velocity m/s\nOil Temp"
    names = "sats time lat velocity heading vert-vel Oil_Temp"
    text = f"File created\n\n[header]\n{header}\n\n[comments]\nRate 10 20\n[column names]\n{names}\n\n[data]\n"
    (folder / "a.vbo").write_text(text + "\n".join(rows), "cp1252")
    return folder / "a.vbo"


def test_a_vbo_file_through_midnight_in_knots(tmp_path):
    clocks = [f"{235958 + s if s < 2 else s - 2:09.2f}" for s in TIME_S]
    rows = [
        f"137 {at} +03119.09 {kmh / 1.852:07.3f} 090.00 +0000.01 +8.5E+01"
        for at, kmh in zip(clocks, SPEED_KMH, strict=True)
    ]
    assert_sound(log := read_log(vbo(tmp_path, rows, "knots"), None, {}))
    assert log.notes == []


def test_a_vbo_file_has_no_speed_without_satellites_nor_in_half_a_row(tmp_path):
    rows = ["009 100000.00 1 050.0 0 0 0", "000 100000.10 1 000.0 0 0 0", "009 100000.20 1 050.2 0 0 0"]
    log = read_log(vbo(tmp_path, [*rows, "009 100000.30 1 05"]), None, {})
    np.testing.assert_array_equal(log.speed.values, [50, np.nan, 50.2, np.nan])


def test_off_the_rollers_a_vbo_files_own_velocity_goes_before_the_cars(tmp_path):
    path = vbo(tmp_path, [f"009 10000{n}.00 1 05{n}.0 0 0 3{n}" for n in range(3)])
    path.write_text(
        path.read_text().replace("Oil Temp", "VehicleSpeed\n[channel units]\nmph").replace("Oil_Temp", "VehicleSpeed")
    )
    log = read_log(path, None, {}, purpose=NO_CYCLE)
    assert (log.speed.values.tolist(), "not column 7 (VehicleSpeed [mph])" in log.notes[0]) == ([50, 51, 52], True)


def test_the_rde_exchange_file(tmp_path):
    """195 rows of header, then labels, sources and units in rows 198 to 200, and lines that end in CR."""
    rows = [f"Parameter {n},[ppm],{n},{n + 1}" if n % 3 else "Reserved,," for n in range(195)] + [",,", ",,"]
    rows += [
        "Time,Vehicle speed,Vehicle speed,Vehicle speed,Latitude,Ambient temperature,Exhaust temperature in the EFM,"
        "Ambient humidity,Engine speed,Coolant temperature",
        "trip,Sensor,GPS,ECU,GPS,Sensor,EFM,Sensor,ECU,ECU",
        "[s],[km/h],[km/h],[km/h],[deg:min:s],[K],[K],[g/kg; %],[rpm],[K]",
    ]
    rows += [f"{s},,{36 + s % 2},{38 + s % 2},45:48:40,288.15,320,7,1500,340" for s in range(101)]
    (tmp_path / "rde.csv").write_bytes("\r".join(rows).encode())
    log = read_log(tmp_path / "rde.csv", None, {}, purpose=NO_CYCLE)
    assert {key: used["column"] for key, used in log.used.items()} == {
        "time": 1,
        "speed": 3,
        "temperature": 6,
        "engine_speed": 9,
    }
    assert (log.speed.mean(), log.channels["ambient"]["temperature_c"][0]) == pytest.approx((36.495, 15), abs=0.001)
    assert "not column 4 (Vehicle speed, ECU)" in log.notes[0]
    assert read_log(tmp_path / "rde.csv", None, log.mapping, purpose=NO_CYCLE).used == log.used
    with pytest.raises(InputError, match=r"are each called 'Vehicle speed'.*--column speed=2"):
        read_log(tmp_path / "rde.csv", None, {"speed": "Vehicle speed"})


def tdms(folder, *channels):
    with TdmsWriter(folder / "a.tdms") as writer:
        writer.write_segment([ChannelObject(*each) for each in channels])
    return folder / "a.tdms"


def test_tdms_waveforms_that_start_apart(tmp_path):
    speed = ("Dyno", "Roller", SPEED_KMH / 3.6, {"wf_increment": 0.1, "wf_start_time": START, "unit_string": "m/s"})
    later = {"wf_increment": 1.0, "wf_start_time": START + np.timedelta64(2, "s"), "unit_string": "Deg C"}
    log = read_log(tdms(tmp_path, speed, ("Slow", "Cell temp", np.full(3, 23.0), later)), None, {})
    assert_sound(log)
    assert log.time_s["ambient"].tolist() == [2, 3, 4]


@pytest.mark.parametrize("time", [("Time [s]", TIME_S), ("Stamp", START + (TIME_S * 1e6).round().astype("m8[us]"))])
def test_tdms_with_a_channel_of_time(tmp_path, time):
    path = tdms(tmp_path, ("g", *time), ("g", "Speed [km/h]", SPEED_KMH, {"wf_increment": 1.0}), ("g", "Who", ["me"]))
    assert_sound(read_log(path, None, {}))


def test_tdms_that_is_cut_off_damaged_or_without_time(tmp_path):
    path = tdms(tmp_path, ("g", "Speed [km/h]", SPEED_KMH, {"wf_increment": 0.1}))
    whole = path.read_bytes()
    path.write_bytes(whole[:-80])
    log = read_log(path, None, {})
    assert (len(log.speed.time_s), "cut off" in log.notes[0]) == (40, True)
    path.write_bytes(whole[:28] + b"\xff" * 200)
    with pytest.raises(InputError, match="damaged TDMS"):
        read_log(path, None, {})
    with pytest.raises(InputError, match="needs a time column"):
        read_log(tdms(tmp_path, ("g", "Speed [km/h]", SPEED_KMH)), None, {})


def mdf(folder, *groups, version="4.10"):
    with asammdf.MDF(version=version) as file:
        for group in groups:
            file.append(group)
        return file.save(folder / "a.mf4", overwrite=True)


def roller(name="RollerSpeed", time_s=TIME_S):
    return asammdf.Signal(SPEED_KMH, time_s, name=name, unit="km/h")


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_with_thousands_of_channels_of_which_few_are_wanted(tmp_path, version):
    others = [asammdf.Signal(np.full(50, n, "u2"), TIME_S, name=f"Sig_{n}") for n in range(2000)]
    path = mdf(tmp_path, others, [roller()], version=version)
    assert_sound(log := read_log(path, None, {}))
    assert (list(log.channels), "2000 other channels were left out" in log.notes[0]) == (["dyno"], True)
    log = read_log(path, None, {}, purpose=Purpose(keep=["sig_199?"]))
    assert [values[0] for values in log.channels["log"].values()] == list(range(1990, 2000))
    for pattern, message in (("Sig*", "fits 2000 channels"), ("Gear", "has no column like 'Gear'")):
        with pytest.raises(InputError, match=message):
            read_log(path, None, {}, purpose=Purpose(keep=[pattern]))


def test_mdf_time_that_goes_back_matters_only_in_a_group_that_is_needed(tmp_path):
    path = mdf(tmp_path, [roller()], [roller("Belt", np.roll(TIME_S, 5))])
    assert_sound(log := read_log(path, None, {}))
    assert "Channels with that time were left out" in log.notes[-1]
    with pytest.raises(InputError, match="sample 6, the time of channel group 2: the time does not increase"):
        read_log(path, None, {"speed": "Belt"})


@pytest.mark.parametrize("module", ["mdf", "tdms"])
@pytest.mark.parametrize(("limit", "words"), [("MAX_CHANNELS", "channels"), ("MAX_SAMPLES", "samples in a channel")])
def test_limits_of_files_of_channels(tmp_path, monkeypatch, module, limit, words):
    path = mdf(tmp_path, [roller()]) if module == "mdf" else tdms(tmp_path, ("g", "t", TIME_S), ("g", "v", SPEED_KMH))
    monkeypatch.setattr(f"cellctl.tables.{module}.{limit}", 1)
    with pytest.raises(InputError, match=f"more than 1 {words}, which is the limit"):
        read_log(path, None, {})


def test_the_limit_of_an_old_workbook(tmp_path):
    with (tmp_path / "a.xls").open("wb") as file:
        file.write(b"\xd0\xcf\x11\xe0")
        file.truncate(limits.MAX_XLS_BYTES + 1_000_000)
    with pytest.raises(InputError, match="is 201 MB, and the limit is 200 MB"):
        read_log(tmp_path / "a.xls", None, {})


def test_relative_asc_times_count_other_events_too_and_may_be_packed(tmp_path):
    lines = (DATA / "files" / "relative_times.asc").read_text().splitlines()
    lines.insert(8, "   5.000000 1  Statistic: D 2 R 0 XD 0 XR 0 E 0 O 0 B 0.1%")
    (tmp_path / "a.asc.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    assert read_log(tmp_path / "a.asc.gz", None, {}).time_s["obd"][[0, -1]] == pytest.approx([0.01, 124.51])
