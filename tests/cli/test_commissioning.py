import signal
import subprocess
import sys
import tomllib

import pytest

from cellctl.station.devices import check_cell
from tests.support import COMMAND, SHORT_CYCLE, cellctl, cellctl_json

LABJACK = ["", "127.0.0.1", "500", "1000", "500", "", "", "", "0"]  # the first is the choice of profile


def init(path, *answers, options=()):
    command = [*COMMAND, "init", "--out", path, *options]
    return subprocess.run(command, input="\n".join([*answers, ""]), capture_output=True, encoding="utf-8", timeout=120)


def devices_in(path):
    return tomllib.loads(path.read_text("utf-8"))["devices"]


def test_from_the_questions_to_a_judged_drive(tmp_path):
    path, name = tmp_path / "cell.toml", 'Cell "1" \\ # ü'
    done = init(path, name, *LABJACK, "elm327", "COM3", "", *[""] * 8)
    assert (done.returncode, tomllib.loads(path.read_text("utf-8"))["name"]) == (0, name)
    assert devices_in(path)["obd"] == {"interface": "elm327", "channel": "COM3", "baud": 38400}
    assert devices_in(path)["dyno"].items() >= {"host": "127.0.0.1", "port": 502, "pulses_per_turn": 1000}.items()
    assert "# the speed is only as good as this figure" in path.read_text("utf-8")
    status, results = cellctl_json(
        "run", "drive", "--cell", path, "--rehearse", "--speed", "max", "--cycle", SHORT_CYCLE
    )
    assert (status, results["outcome"]) == (0, "valid")
    assert init(path, name).returncode == 2  # it is not replaced


def test_slips_are_explained_and_asked_again(tmp_path):
    dyno = [
        "labjack",
        "2",
        "no such place",
        "127.0.0.1:5020",
        "",
        "0.5",
        "1,219",
        "502,7",
        "60.5",
        "60",
        "",
        "kph",
        "mph",
        "",
        "",
    ]
    weather = ["ambient-vaisala", "COM4", "19200", "8-n-2", "240"]
    mains = ["mains-eastron-sdm630", "com4", "240", "1"]
    counter = ["particles-tsi", "COM4", "127.0.0.1", "COM6", "", "", "2", "100"]
    done = init(tmp_path / "cell.toml", "", *dyno, "", "", *weather, "", "", *counter, "", *mains, "")
    for words in ("neither a serial port", "needs an answer", "two ways", "26.32 mm a pulse", "has that number"):
        assert words in done.stdout
    assert "only Modbus devices can share" in done.stdout
    found = devices_in(tmp_path / "cell.toml")
    assert [found["dyno"][key] for key in ("profile", "roller_diameter_mm", "panel_units")] == [
        "dyno-labjack-t7",
        502.7,
        "mph",
    ]
    assert found["mains"] == {
        "profile": "mains-eastron-sdm630",
        "port": "com4",
        "baud": 19200,
        "framing": "8N2",
        "unit": 1,
    }
    assert (found["particles"]["baud"], found["particles"]["reduction_factor"]) == (115200, 100)
    check_cell(str(tmp_path / "cell.toml"))


def test_answers_are_kept_if_the_questions_are_broken_off(tmp_path):
    assert (init(tmp_path / "cell.toml", "Ours").returncode, (tmp_path / "cell.toml").exists()) == (2, False)
    assert init(tmp_path / "cell.toml", "Ours", *LABJACK).returncode == 0
    assert list(devices_in(tmp_path / "cell.toml")) == ["dyno"]


def test_a_template_is_copied_to_be_edited_and_never_over_a_labs_own(tmp_path):
    answers, copy = ("", "dyno-plc", "127.0.0.1", "", ""), tmp_path / "cell-dyno.toml"
    assert "fits no real device" in init(tmp_path / "cell.toml", *answers).stdout
    assert "simulated" not in tomllib.loads(copy.read_text("utf-8"))["readings"]
    copy.write_text(edited := copy.read_text("utf-8").replace("cellctl PLC", "Our"), "utf-8")
    init(tmp_path / "cell.toml", *answers, options=["--force"])
    assert (copy.read_text("utf-8"), devices_in(tmp_path / "cell.toml")["dyno"]["profile"]) == (edited, copy.name)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_probe_watch_shows_values_until_ctrl_c():
    command = [*COMMAND, "probe", "--cell", "minimal", "--watch"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, encoding="utf-8") as process:
        try:
            clocks_s = []
            while len(clocks_s) < 2:
                words = next(process.stdout).split()
                clocks_s += [float(words[1])] if words[:1] == ["clock_s"] and words[1] != "-" else []
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), clocks_s[1] > clocks_s[0]) == (0, True)
        finally:
            process.kill()
    assert "Leave out" in cellctl("probe", "--watch", "--json").stderr
