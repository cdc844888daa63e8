"""The OBD driver through an ELM327: transcripts, replies of real cars, and an independent peer."""

import contextlib
import json
import math
import os
import select
import socket
import subprocess
import sys
import threading
import time
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.config.files import SHIPPED
from drivers.base import DeviceError, LinkError, ProtocolError
from drivers.elm327 import Elm327
from drivers.obd import Obd
from drivers.obd_battery import ObdProfile
from drivers.obd_bus import ObdBus
from drivers.obd_pids import decode_current_data
from drivers.transport import SerialTransport, TcpTransport
from tests.drivers.transcript import conversation


def said(command, *lines):
    return command.encode() + b"\r", "".join(f"{line}\r" for line in lines).encode() + b"\r>"


def ok(*commands):
    return [said(command, "OK") for command in commands]


RESET = [(b"ATZ\r", b"\r\rELM327 v1.4\r\r>"), (b"ATE0\r", b"ATE0\rOK\r\r>"), *ok("ATL0", "ATS0", "ATH1")]
START = [*RESET, *ok("ATTP6")]
FOUND = [*START, said("0100", "SEARCHING...", "7E8 06 41 00 00 08 00 00 ")]  # it has the speed
WAIT = (b"",)  # no byte, but the timeout starts again
IN_STEP = said("0100", "7E806410000080000")


@contextlib.contextmanager
def connected(*exchanges):
    with conversation(*FOUND, *exchanges) as link:
        obd = Obd(Elm327(link), 0.1)
        assert obd.connect() == "ECUs 7E8"
        yield obd


def speeds(obd, polls):
    values = [obd.poll()["ecu_7e8_speed_kmh"] for _ in range(polls)]
    return [None if math.isnan(value) else value for value in values]


def test_lines_are_counted_on_the_first_request_and_now_and_then():
    plain, counted = said("010D", "7E803410D32"), said("010D1", "7E803410D33")
    with connected(plain, *[counted] * 7, plain, counted) as obd:
        assert speeds(obd, 10) == [50, *[51] * 7, 50, 51]


def test_an_adapter_that_takes_no_count_is_given_none_again():
    plain = said("010D", "7E803410D32")
    with connected(plain, said("010D1", "?"), plain, plain) as obd:
        assert speeds(obd, 3) == [50, 50, 50]


def test_a_count_that_cuts_off_the_reply_is_dropped_and_the_new_ecu_is_found():
    both = "7E903410D33", "7E803410D32"
    bitmaps = said("0100", "7E906410000080000", "7E806410000080000")
    later = said("010D1", both[0]), bitmaps, bitmaps, said("010D", *both), said("010D2", *both)
    with connected(said("010D", both[1]), *later) as obd:
        assert speeds(obd, 3) == [50, None, 50]
        assert obd.poll() == {"ecu_7e8_speed_kmh": 50, "ecu_7e9_speed_kmh": 51}


def test_nuls_line_feeds_padding_and_pieces():
    with connected((b"010D\r", b"\x007E8 03 4", b"1\x00 0D 32 AA AA AA AA\r\n", b"\r\n", b">\x00")) as obd:
        assert speeds(obd, 1) == [50]


@pytest.mark.parametrize(
    "lines",
    [
        *(["?"], ["NO DATA"], ["SEARCHING...", "UNABLE TO CONNECT"], ["CAN ERROR"], ["BUS BUSY"], []),
        *(["7E803410D32", "BUFFER FULL"], ["7E803410D32 <DATA ERROR"], ["7E803410D32<RX ERROR"]),
        *(["7E803410D3"], ["7E803410D"], ["7E803410D7E9024300"], ["7E803410D327E903410D33"], ["410D32"]),
    ],
    ids=" ".join,
)
def test_what_is_no_data_costs_one_sample(lines):
    with connected(said("010D", *lines), IN_STEP, said("010D", "7E803410D33")) as obd:
        assert speeds(obd, 2) == [None, 51]


@pytest.mark.parametrize(
    "lines", [["LV RESET"], ["ERR94"], ["STOPPED"], ["ELM327 v1.4"], ["010D", "7E8 03 41 0D 32"]], ids=" ".join
)
def test_lost_settings_are_given_again(lines):
    with connected(said("010D", *lines), *START, IN_STEP, said("010D", "7E803410D33")) as obd:
        assert speeds(obd, 2) == [None, 51]


def test_a_late_reply_of_an_ecu_does_not_pass_for_the_next():
    late = said("0100", "7E803410D32", "7E806410000080000")
    with connected(said("010D", "NO DATA"), late, said("010D", "7E803410D33")) as obd:
        assert speeds(obd, 2) == [None, 51]


def test_a_late_prompt_is_waited_for_before_the_next_byte():
    late = (b"", b"0D32\r\r>")
    with connected((b"010D\r", b"7E80341"), late, *FOUND, said("010D", "7E803410D33")) as obd:
        with pytest.raises(LinkError, match="no reply"):
            obd.poll()
        obd.close()
        assert not obd.asleep
        obd.connect()
        assert speeds(obd, 1) == [51]


@pytest.mark.parametrize(
    "first", [[(b"ATZ\r", b"7E803410D32\r\r>", b"\r\rELM327 v1.4\r\r>")], [said("ATZ", "STOPPED"), RESET[0]]]
)
def test_what_another_program_left_behind(first):
    with conversation(*first, *FOUND[1:]) as link:
        assert Obd(Elm327(link), 0.1).connect() == "ECUs 7E8"


@pytest.mark.parametrize(
    ("exchanges", "message"),
    [
        ([(b"ATZ\r", b"\xfe\x80")], "does not answer. Check its plug, the port and the baud rate"),
        ([said("ATZ", "login")] * 2, "no ELM327"),
        ([*RESET[:4], said("ATH1", "?")], "does not know ATH1"),
    ],
)
def test_a_bad_adapter_is_no_sleeping_car(exchanges, message):
    with conversation(*exchanges) as link:
        obd = Obd(Elm327(link), 0.1)
        with pytest.raises(DeviceError, match=message):
            obd.connect()
    assert not obd.asleep


def test_29_bits_at_250_kbit_s():
    eleven = *ok("ATTP8"), said("0100", "NO DATA")
    more = *ok("ATTP9", "ATCP18", "ATSHDB33F1"), said("0100", "18 DA F1 10 06 41 00 00 08 00 00")
    with conversation(*RESET, *eleven, *more) as link:
        assert Obd(Elm327(link, 250_000), 0.1).connect() == "ECUs 18DAF110"


def test_an_old_adapter_is_given_time_for_a_pending_response():
    pending = said("0906", "7E8037F0978")
    patient = *ok("ATAT0", "ATSTFF"), said("0906", "7E8037F0978", "7E8074906011791BC82")
    with connected(pending, *patient, *ok("ATAT1", "ATST32"), said("010D", "7E803410D32")) as obd:
        assert obd.inquire("cvns") == {"7E8": ["1791BC82"]}
        assert speeds(obd, 1) == [50]


def test_a_new_adapter_is_not_interrupted_while_it_waits_one_out():
    with connected((b"0906\r", b"7E8037F0978\r"), WAIT, (b"", b"7E8074906011791BC82\r\r>")) as obd:
        assert obd.inquire("cvns") == {"7E8": ["1791BC82"]}


def test_a_makers_identifier_and_back():
    there = ok("ATTP7", "ATCP17", "ATSHFC007B", "ATCRA17FE007B", "ATFCSH17FC007B", "ATFCSD300000", "ATFCSM1")
    back = *ok("ATTP6", "ATSH7DF"), said("ATCRA", "?"), *ok("ATAR", "ATFCSM0")
    with connected(*there, said("221E3B", "17FE007B05621E3B0578"), *back, said("010D", "7E803410D32")) as obd:
        assert obd._bus.ask_one(bytes.fromhex("221E3B"), 0x17FC007B, 0x17FE007B).hex() == "621e3b0578"
        assert speeds(obd, 1) == [50]


class Printing:
    """Accepts every setting, and prints the same to every request."""

    def __init__(self, text):
        self.text, self.sent = text, []

    def open(self):
        pass

    def send(self, data):
        self.sent.append(data)

    def receive(self):
        if self.sent[-1] == b"ATZ\r":
            return b"ELM327 v1.5\r\r>"
        return b"OK\r\r>" if self.sent[-1].startswith(b"AT") else self.text + b"\r\r>"


pieces = st.sampled_from([b"7E8", b"06410000080000", b"03410D32", b"1008", b"21", b"037F0178", b"\r", b">", b"?"])


@given(st.lists(pieces | st.binary(max_size=3), max_size=12).map(b"".join))
def test_whatever_it_prints_only_a_device_error_comes_and_no_bare_cr_goes(text):
    obd = Obd(Elm327(adapter := Printing(text)), 0.1)
    with contextlib.suppress(DeviceError):
        obd.connect()
        obd.poll()
    assert all(data.strip() and data.count(b"\r") == 1 for data in adapter.sent)


PROFILES = {"019A": "", "221F9A": "-toyota", "220101": "-ioniq5", "221E3E": "-id4", "221E3B": "-id4"}


def messages(row):
    adapter = Elm327(Printing("\r".join(row["lines"]).encode()))
    adapter.open()
    bus, request, can_id = ObdBus(adapter, 0.1), bytes.fromhex(row["request"]), int(row["request_id"], 16)
    if request[0] == 0x01:
        bus.extended = can_id > 0x7FF
        return bus.ask(request)
    reading = next(iter(readings(row).values()))
    assert reading.request_id == can_id
    return {reading.reply_id: bus.ask_one(request, can_id, reading.reply_id)}


def readings(row):
    text = (SHIPPED / "devices" / f"battery-obd{PROFILES[row['request']]}.toml").read_text()
    profile = ObdProfile.model_validate(tomllib.loads(text))
    return {name: reading for name, reading in profile.readings.items() if reading.request == row["request"]}


@pytest.fixture
def rows(reference):
    return [json.loads(line) for line in (reference / "instruments" / "obd_replies.jsonl").read_text().splitlines()]


def test_replies_of_real_cars(rows):
    whole, no_value = [row for row in rows if row["replies"]], []
    assert len(whole) == 226
    for row in whole:
        found = messages(row)
        assert found == {int(reply["id"], 16): bytes.fromhex(reply["payload"]) for reply in row["replies"]}
        for reply in row["replies"]:
            message = found[int(reply["id"], 16)]
            if row["request"] == "019D":
                assert decode_current_data(message) == pytest.approx({"fuel_rate_g_s": reply["engine_fuel_g_s"]})
            elif row["request"] == "019E":
                assert decode_current_data(message) == pytest.approx({"exhaust_flow_kg_h": reply["exhaust_kg_h"]})
            else:
                assert readings(row).keys() == reply.keys() - {"id", "payload"}
                for name, reading in readings(row).items():
                    value = reading.value_in(message[len(row["request"]) // 2 :])
                    sign = -1 if (row["request"], name) == ("019A", "current_a") else 1
                    if math.isnan(value):
                        no_value.append(reply[name])
                    else:
                        assert sign * value == pytest.approx(reply[name], abs=1e-9)
    assert no_value == [None, None, 1023.5]


def test_broken_replies_of_real_cars_give_nothing(rows):
    broken = [row for row in rows if row["replies"] is None]
    assert len(broken) == 4
    for row in broken:
        with pytest.raises(ProtocolError, match="no whole CAN frame"):
            messages(row)


LIVE = ["7E81008410C1AF80D32", "7E903410D33", "7E821054BAAAAAAAAAA"]
SCRIPT = {
    "ATZ": ["", "", "ELM327 v1.5"],
    "0100": ["SEARCHING...", "7E906410000080000", "7E806410008180000"],
    "010C0D05": LIVE,
    "010C0D053": [line.replace("0D32", "0D3C") for line in LIVE],
    "0902": ["7E81014490201544553", "7E8215456494E303132", "7E82233343536373839"],
    "03": ["7E80643020133C100", "7E9024300"],
}


@pytest.fixture
def peer(tmp_path):
    """The port of an elmulator that sends its replies in pieces."""
    commands = [
        {"request": request, "response_chunks": ["\r".join(lines) + "\r\r>"], "echo": request == "ATZ"}
        for request, lines in SCRIPT.items()
    ]
    defaults = {"at_response": "OK\r\r>", "obd_response": "NO DATA\r\r>"}
    scenario = {"schema_version": "obd2.sim_scenario.v1", "synthetic": True, "scenario_id": "two_ecus"}
    (path := tmp_path / "car.json").write_text(json.dumps(scenario | {"defaults": defaults, "commands": commands}))
    command = [sys.executable, "-m", "elmulator", "serve", path, "--host", "127.0.0.1", "--port", "0", "--split", "3,5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield int(process.stdout.readline().split()[1])
        finally:
            process.kill()


def read_the_peer(transport):
    with contextlib.closing(Obd(Elm327(transport), 0.1)) as obd:
        assert obd.connect() == "ECUs 7E8, 7E9"
        expected = {"ecu_7e8_engine_speed_rpm": 1726, "ecu_7e8_coolant_temperature_c": 35, "ecu_7e9_speed_kmh": 51}
        assert obd.poll() == expected | {"ecu_7e8_speed_kmh": 50}
        assert obd.poll() == expected | {"ecu_7e8_speed_kmh": 60}  # so the count of lines was sent
        assert obd.inquire("vin") == {"7E8": "TESTVIN0123456789"}
        assert obd.inquire("stored_codes") == {"7E8": ["P0133", "U0100"], "7E9": []}
        assert obd.inquire("cvns") == {}


def test_elmulator_over_tcp(peer):
    read_the_peer(TcpTransport("127.0.0.1", peer, 30.0, time.monotonic))


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_elmulator_on_a_serial_port(peer):
    adapter, port = os.openpty()
    done = threading.Event()

    def bridge():
        with socket.create_connection(("127.0.0.1", peer)) as link:
            while not done.is_set():
                ready = select.select([adapter, link], [], [], 0.05)[0]
                if adapter in ready:
                    link.sendall(os.read(adapter, 64))
                if link in ready:
                    os.write(adapter, link.recv(5))

    thread = threading.Thread(target=bridge)
    thread.start()
    try:
        read_the_peer(SerialTransport(os.ttyname(port), 38_400, "8N1", 30.0, time.monotonic))
    finally:
        done.set()
        thread.join()
        os.close(adapter)
        os.close(port)
