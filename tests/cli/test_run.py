import json
import signal
import subprocess
import sys

import pytest

from cellctl.runfile.journal import JournalReader, journal_of
from cellctl.runfile.run import Run
from tests.support import COMMAND, SHORT_CYCLE, cellctl, cellctl_json, free_port, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the test sends POSIX signals")


def test_run_then_evaluate(tmp_path):
    out = tmp_path / "run.h5"
    options = ("--speed", "max", "--cycle", SHORT_CYCLE, "--driver", "robot", "--out", out)
    status, results = cellctl_json("run", "drive", *options)
    assert (status, results["outcome"], results["simulated"]) == (0, "valid", True)
    assert cellctl_json("evaluate", out) == (0, results)
    assert [path.name for path in tmp_path.iterdir() if path.is_file()] == ["run.h5"]


def test_summary_says_why_a_test_is_invalid():
    done = cellctl("run", "drive", "--speed", "max", "--cycle", SHORT_CYCLE, "--driver", "sloppy", "--seed", "2")
    assert done.returncode == 1
    assert done.stdout.startswith("INVALID")
    assert "Outside the band for longer than 1 s" in done.stdout


def test_import_exits_zero_for_an_invalid_log(tmp_path):
    status, results = cellctl_json("import", SHORT_CYCLE, "--cycle", SHORT_CYCLE, "--out", tmp_path / "run.h5")
    assert (status, results["outcome"]) == (0, "invalid")
    assert cellctl("evaluate", tmp_path / "run.h5").returncode == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "drve"], "Did you mean 'drive'"),
        (["run", "drive", "--vehicle", "gone.toml"], "gone.toml: no such file"),
        (["run", "drive", "--cycle", "wltc3b"], "Did you mean 'wltc-3b'"),
        (["run", "drive", "--speed", "0"], "--speed"),
        (["run", "drive", "--fault", "oven:silent@1"], "no device 'oven'"),
        (["run", "drive", "--out", "kept.h5"], "already exists"),
        (["import", "kept.h5", "--out", "kept.h5", "--force"], "also the input"),
        (["roadload", "kept.h5", "--column", "dir=3"], "'dir' is not one of time, speed, direction"),
        (["evaluate", "kept.h5"], "not a readable run file"),
    ],
)
def test_bad_input(tmp_path, arguments, message):
    (tmp_path / "kept.h5").write_text("precious")
    done = cellctl(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["precious"]


def test_every_device_that_does_not_answer_is_listed(tmp_path):
    cell = tmp_path / "cell.toml"
    cell.write_text(
        f'name = "Cell"\n[devices]\ndyno = {{ profile = "dyno-modbus", host = "127.0.0.1", port = {free_port()} }}\n'
        'fan = { profile = "fan-abb", port = "COM404", full_speed_kmh = 140 }\n'
    )
    done = cellctl("run", "drive", "--cell", cell, "--out", tmp_path / "run.h5")
    assert done.returncode == 2
    assert "devices.dyno.port: cannot connect" in done.stderr
    assert "devices.fan.port: cannot open COM404" in done.stderr
    assert not list(tmp_path.glob("run.*"))


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_aborts_safely_and_keeps_the_data(tmp_path, name):
    out = tmp_path / "run.h5"
    command = [*COMMAND, "run", "drive", "--speed", "40", "--out", out, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, stdin=subprocess.DEVNULL) as run:
        wait_for(lambda: latest_s(out, lambda head: head["type"] == "samples") > 40)
        run.send_signal(getattr(signal, name))
        results = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, results["outcome"]) == (3, "aborted")
    assert results["truth"]["at_end"]["braked"]
    with Run(out) as saved:
        assert saved.signal("dyno", "speed_kmh").values.max() > 30


def latest_s(out, wanted):
    """The time of the journal's last record whose head is `wanted`, or 0."""
    if not (journal_of(out).exists() and journal_of(out).stat().st_size > 100):
        return 0
    found = [record for record in JournalReader(journal_of(out)) if wanted(record.head)]
    return max((each.rows()[-1, 0] if each.numbers else each.head["time_s"] for each in found), default=0)


@posix_only
def test_a_run_in_real_time_on_a_cell_served_by_another_process(tmp_path):
    cell, cycle, out = tmp_path / "cell.toml", tmp_path / "cycle.csv", tmp_path / "run.h5"
    cycle.write_text("time_s,speed_kmh\n0,0\n1,0\n3,8\n5,0\n")
    with subprocess.Popen([*COMMAND, "simulate", "--out", cell], stdout=subprocess.DEVNULL) as simulator:
        try:
            wait_for(cell.exists)
            cell.write_text(cell.read_text().replace('simulator = "external"', ""))
            command = [*COMMAND, "run", "drive", "--cell", cell, "--cycle", cycle, "--out", out, "--json"]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
                asked_s = wait_for(lambda: latest_s(out, lambda head: head.get("kind") == "prompt"))
                wait_for(lambda: latest_s(out, lambda head: head["type"] == "samples") > asked_s + 1.5)
                assert not latest_s(out, lambda head: head.get("kind") == "answer"), "only a person may confirm here"
                results = json.loads(run.communicate(b"\n", timeout=120)[0])
        finally:
            simulator.terminate()
    assert results["abort_reason"] is None
    assert results["simulated"]  # the devices say so, though the cell file no longer does
    assert results["timing"].keys() >= {"dyno", "cvs", "analyser", "fan", "obd", "ambient", "supervisor"}
    with Run(tmp_path / "run.h5") as run:
        assert run.signal("dyno", "speed_kmh").values.max() > 4
        assert run.signal("obd", "ecu_7e8_engine_speed_rpm").present().values.max() > 700
