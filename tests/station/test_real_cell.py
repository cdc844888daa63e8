"""The simulated devices from outside, as a lab's own tools would see them."""

import os
import re
import select
import shutil
import socket
import subprocess
import threading
import tomllib

import can
import pytest

from cellctl.catalogue.cell_file import load_cell
from cellctl.station.station import Station
from tests.support import cellctl, cellctl_json, plan_for, wait_for

needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")


def entry(cell, device):
    return tomllib.loads(cell.read_text())["devices"][device]


def mbpoll(*arguments):
    done = subprocess.run(
        ["mbpoll", "-1", "-0", "-o", "10", *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)


@needs_mbpoll
def test_mbpoll_over_tcp(served):
    options = ("-m", "tcp", "-p", entry(served, "dyno")["port"], "-t", "4:float", "-B", "-r", 100)
    mbpoll(*options, "127.0.0.1", 1750.5, 80.25)
    assert mbpoll(*options, "-c", 2, "127.0.0.1") == ["1750.5", "80.25"]


@needs_mbpoll
def test_mbpoll_over_rtu_starts_the_fan(served):
    ours, theirs = os.openpty()
    link, done = (
        socket.create_connection(("127.0.0.1", int(entry(served, "fan")["port"].rpartition(":")[2]))),
        threading.Event(),
    )

    def bridge():
        while not done.is_set():
            ready = select.select([ours, link], [], [], 0.05)[0]
            if ours in ready:
                link.sendall(os.read(ours, 256))
            if link in ready:
                os.write(ours, link.recv(256))

    (thread := threading.Thread(target=bridge)).start()
    options, statuses = ("-m", "rtu", "-P", "none", "-t", "4:hex"), []
    try:
        for word in ("0x047F", "0x0476", "0x0477", "0x047F"):  # the first is too early
            mbpoll(*options, "-r", 0, os.ttyname(theirs), word)
            statuses.append(int(mbpoll(*options, "-r", 3, os.ttyname(theirs))[0], 16) & 0xFE7F)
    finally:
        done.set()
        thread.join()
        link.close()
    assert statuses == [0x1230, 0x1231, 0x1233, 0x1237]


def test_probe_reports_everything_in_one_go_and_moves_nothing(served, tmp_path):
    text = served.read_text().replace("[devices.analyser]", "[devices.analyser]\nbaud = 2400")
    served.write_text(text.replace(entry(served, "particles")["port"], "COM404"))
    status, found = cellctl_json("probe", "--cell", served, "--out", tmp_path / "traffic.txt")
    devices = found["devices"]
    assert (status, [name for name in devices if not devices[name]["answers"]]) == (2, ["particles"])
    assert any("baud is 2400" in warning for warning in devices["analyser"]["warnings"])
    assert devices["ambient"]["values"]["temperature_c"] == pytest.approx(23, abs=0.5)
    sent = [line.split() for line in (tmp_path / "traffic.txt").read_text().splitlines() if " > " in line]
    assert {words[10] for words in sent if words[1] == "dyno"} == {"03"}  # only reads
    assert {words[5] for words in sent if words[1] in ("cvs", "analyser")} == {"41"}  # only codes with an A


def test_two_processes_cannot_own_one_cell(served, serve, tmp_path):
    serve("--cell", served)
    (tmp_path / "copy.toml").write_text(served.read_text().replace('host = "127.0.0.1"', 'host = "localhost"'))
    another_account = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP", "CELLCTL_HOME"), str(tmp_path))
    done = cellctl("run", "drive", "--cell", tmp_path / "copy.toml", env=another_account)
    assert (done.returncode, "another cellctl process" in done.stderr) == (2, True)


def test_can_signals_by_a_dbc_file(tmp_path):
    (tmp_path / "car.dbc").write_text(
        'VERSION ""\nBU_: ECU\nBO_ 256 Engine: 8 ECU\n SG_ EngineTorque : 8|16@1- (0.5,10) [0|0] "Nm" ECU\n'
    )
    (tmp_path / "cell.toml").write_text(
        'name = "Cell"\nsimulator = "built-in"\ndevices.dyno.profile = "dyno-modbus"\n'
        '[extra_can.bus]\ndbc = "car.dbc"\ninterface = "virtual"\nchannel = "dbc-test"\n'
    )
    with (
        Station(load_cell(str(tmp_path / "cell.toml")), plan_for()) as station,
        can.Bus("dbc-test", "virtual") as car,
    ):
        station.connect()
        car.send(can.Message(arbitration_id=256, data=bytes.fromhex("0038ff0000000000"), is_extended_id=False))
        listener = station.acquirers["bus"]
        wait_for(lambda: listener.step() or listener.latest.values["engine_torque"] == -90)
        assert listener.driver.units() == {"engine_torque": "Nm"}
