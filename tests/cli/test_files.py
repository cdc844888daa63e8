"""Files in and out, and a folder of runs."""

import shutil

import asammdf
import can
import numpy as np
import openpyxl
import pytest

from cellctl import InputError, Run
from cellctl.config.cycles import load_cycle
from cellctl.logs.read import read_log
from cellctl.logs.start import find_cycle
from cellctl.regulation.signal import Signal
from tests.support import SHORT_CYCLE, cellctl, cellctl_json, check, failed, simulate


def import_json(log, out, *options):
    return cellctl_json("import", log, "--out", out, "--force", *options)[1]


def test_known_channels_are_converted_and_others_kept(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Zeit [s];Geschwindigkeit [km/h];Zugkraft [kN];Temperatur [°F];Öltemperatur [°C];Luftfeuchte [%];"
        "Motordrehzahl [1/min];Fahrpedal [%];Batteriestrom [A];Batteriespannung [V]\n"
        "0;0;1,5;68;90;40;800;0;10;350\n0,1;1;2;212;91;41;900;5;20;349\n0,2;1;2;77;91;41;900;5;20;349\n",
        "utf-8",
    )
    log = read_log(tmp_path / "a.csv", None, {}, discharge_positive=True)
    first = {f"{device}/{name}": values[0] for device, each in log.channels.items() for name, values in each.items()}
    assert first == pytest.approx(
        {
            "dyno/speed_kmh": 0,
            "dyno/force_n": 1500,
            "ambient/temperature_c": 20,
            "ambient/humidity_pct": 40,
            "obd/engine_speed_rpm": 800,
            "obd/pedal_pct": 0,
            "battery/current_a": -10,
            "battery/voltage_v": 350,
            "log/oltemperatur": 90,
        }
    )
    assert np.isnan(log.channels["ambient"]["temperature_c"][1])
    assert "1 values that no temperature can have" in log.notes[0]
    with pytest.raises(InputError, match=r"row 3, column 4 .* outside -60 to 80 °C"):
        read_log(tmp_path / "a.csv", None, {"temperature": "4"})


def test_an_ambiguous_channel_is_named_and_not_guessed(tmp_path):
    (tmp_path / "a.csv").write_text("t,v [km/h],Temp 1 [C],Temp 2 [C]\n0,0,20,30\n1,0,20,30\n")
    log = read_log(tmp_path / "a.csv", None, {})
    assert "ambient" not in log.channels
    assert "--column temperature=3" in log.notes[0]


def test_a_mapping_is_saved_and_used_again(reference, tmp_path):
    log, out, saved = reference / "logs" / "ev_61512023_noheader.txt", tmp_path / "a.h5", tmp_path / "lab.toml"
    assert "--column time=NUMBER" in import_json(log, out)["error"]
    first = import_json(log, out, "--column", "time=1", "--column", "speed=4@mph", "--save-mapping", saved)
    again = import_json(log, out, "--mapping", saved)
    assert first["imported"]["columns"] == again["imported"]["columns"] == {"time": "1", "speed": "4@mph"}
    assert first["trace"] == again["trace"]


def test_the_slow_real_log_fails_on_its_rate(reference, tmp_path):
    assert "speed.rate" in failed(import_json(reference / "logs" / "camry_61811011_1Hz.csv", tmp_path / "a.h5"))


def test_start_auto_finds_each_cycle_and_no_other(reference):
    log = read_log(reference / "logs" / "cruze_61410016_US06x2.txt", None, {})
    speed = Signal(log.time_s["dyno"] + 1000, log.channels["dyno"]["speed_kmh"])
    matches = find_cycle(speed, load_cycle(str(reference / "cycles" / "epa_us06col.txt"), "mph", {}))
    assert len(matches) == 2
    assert matches[0].start_s == pytest.approx(1000, abs=0.5)
    assert find_cycle(speed, load_cycle("nedc", None, {})) == []


def test_mdf_with_groups_of_their_own_rates_and_a_late_cycle(tmp_path):
    cycle, time_s = load_cycle(SHORT_CYCLE, None, {}), np.arange(0, 200, 0.05)
    speed_m_s = np.interp(time_s - 42.5, cycle.time_s, cycle.speed_kmh) / 3.6
    with asammdf.MDF(version="4.10") as mdf:
        mdf.append([asammdf.Signal(speed_m_s, time_s, name="RollerSpeed", unit="m/s")])
        mdf.append([asammdf.Signal(np.full(200, 303.15), np.arange(200.0), name="Cell_Temp", unit="K")])
        mdf.append([asammdf.Signal(np.arange(20), np.arange(20.0), name="Counter")])
        mdf.save(tmp_path / "a.mf4")
    results = import_json(tmp_path / "a.mf4", tmp_path / "a.h5", "--cycle", SHORT_CYCLE, "--start", "auto")
    assert results["imported"]["start_s"] == 42.5
    assert results["trace"]["rmsse_kmh"] < 1e-6
    assert check(results, "room.temperature")["value"] == pytest.approx(30)
    (tmp_path / "cut.mf4").write_bytes((tmp_path / "a.mf4").read_bytes()[:900])
    assert "damaged MDF" in import_json(tmp_path / "cut.mf4", tmp_path / "b.h5")["error"]


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".csv"])
def test_a_real_can_log_yields_its_vin_and_speed(reference, tmp_path, suffix):
    source = reference / "obd" / "car_candump.log"
    with can.Logger(tmp_path / f"car{suffix}") as writer, can.LogReader(source) as reader:
        for frame in reader:
            writer.on_message_received(frame)
    results = import_json(tmp_path / f"car{suffix}", tmp_path / "a.h5")
    assert results["obd"]["before"]["7E8"]["vin"] == "TESTVIN0123456789"
    assert results["outcome"] == "invalid"
    wanted_kmh = [int(line.partition("7E8#03410D")[2][:2], 16) for line in source.open() if "7E8#03410D" in line]
    with Run(tmp_path / "a.h5") as run:
        assert run.signal("obd", "ecu_7e8_speed_kmh").present().values.tolist() == wanted_kmh


@pytest.mark.parametrize(("name", "options"), [("a.csv", []), ("a.csv", ["--decimal-comma"]), ("a.mf4", [])])
def test_exports_read_back_equal(type1_run, tmp_path, name, options):
    assert cellctl("export", type1_run, "--out", tmp_path / name, *options).returncode == 0
    results = import_json(tmp_path / name, tmp_path / "back.h5", "--cycle", SHORT_CYCLE)
    assert results["simulated"]
    with Run(type1_run) as first, Run(tmp_path / "back.h5") as back:
        assert back.channels == first.channels
        for key in ("start_s", "distance_km", "iwr_pct", "rmsse_kmh"):
            assert results["trace"][key] == pytest.approx(first.results["trace"][key], rel=1e-8)
        for device in first.channels if name == "a.mf4" else ["dyno"]:
            for channel in first.channels[device]:
                np.testing.assert_allclose(back.signal(device, channel), first.signal(device, channel), rtol=1e-11)


def test_asammdf_reads_each_device_on_its_own_timestamps(type1_run, tmp_path):
    cellctl("export", type1_run, "--out", tmp_path / "a.mf4")
    with asammdf.MDF(tmp_path / "a.mf4") as mdf, Run(type1_run) as run:
        for device, channel, unit in (("dyno", "speed_kmh", "km/h"), ("ambient", "temperature_c", "°C")):
            signal = mdf.get(f"{device}.{channel}")
            np.testing.assert_array_equal((signal.timestamps, signal.samples), run.signal(device, channel))
            assert signal.unit == unit


def test_an_export_does_not_heal_a_gap(tmp_path):
    simulate(tmp_path / "a.h5", faults=["dyno:silent@40+0.4"])
    for options in ([], ["--rate", "10"]):
        cellctl("export", tmp_path / "a.h5", "--force", *options)
        assert "speed.gaps" in failed(import_json(tmp_path / "a.csv", tmp_path / "b.h5", "--cycle", SHORT_CYCLE))


def test_the_workbook_has_numbers_and_no_formula(tmp_path):
    results = simulate(tmp_path / "a.h5", operator="=1+1\x07")
    assert cellctl("export", tmp_path / "a.h5", "--out", tmp_path / "a.xlsx").returncode == 0
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert dict(book["Summary"].values)["Operator"] == "=1+1 "
    values = {key: value for key, value, _unit, _quantity, _clause in book["All values"].values}
    assert values["trace.iwr_pct"] == pytest.approx(results["trace"]["iwr_pct"])
    assert book["Checks"].max_row == 1 + len(results["checks"])


def test_a_folder_is_evaluated_past_a_bad_file(type1_run, tmp_path):
    (folder := tmp_path / "runs").mkdir()
    (folder / "a.h5").write_bytes(type1_run.read_bytes()[:5000])
    shutil.copy(type1_run, folder / "b.h5")
    status, results = cellctl_json("evaluate", folder)
    assert status == 2
    assert [run.get("outcome") for run in results["runs"]] == [None, "valid"]
    assert "unreadable" in cellctl("evaluate", folder).stdout
