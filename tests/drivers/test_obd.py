import itertools
import math
import re

import isotp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.runtime.acquisition import Acquirer
from drivers.base import LinkError, ProtocolError
from drivers.isotp import CLEAR_TO_SEND, Reassembler
from drivers.obd import Obd
from drivers.obd_bus import ObdBus
from drivers.obd_info import ITEMS
from drivers.obd_pids import decode_current_data, supported_pids
from tests.drivers.transcript import CanTranscript, conversation


def bus(*exchanges):
    return conversation(*exchanges, kind=CanTranscript)


def test_bitmap():
    expected = {0x01, *range(0x03, 0x08), *range(0x0B, 0x12), 0x13, 0x15, 0x1C, 0x1F, 0x20} - {0x0B} | {0x0C}
    assert supported_pids(0, bytes.fromhex("BE1FA813")) == expected
    assert supported_pids(0, bytes.fromhex("BE3FA813")) == expected | {0x0B}


def test_vin_exchange():
    with bus(
        ("7DF 02 09 02 00 00 00 00 00", "7E8 10 14 49 02 01 54 45 53"),
        ("7E0 30 00 00 00 00 00 00 00", "7E8 21 54 56 49 4E 30 31 32", "7E8 22 33 34 35 36 37 38 39"),
    ) as link:
        assert ObdBus(link, 0.05).ask(b"\x09\x02") == {0x7E8: b"\x49\x02\x01TESTVIN0123456789"}


def test_discovery_and_values_kept_per_ecu():
    with bus(
        ("7DF 02 01 00 00 00 00 00 00", "7E9 06 41 00 00 08 00 00 AA", "7E8 06 41 00 BE 3F A8 13 CC"),
        ("7DF 02 01 20 00 00 00 00 00", "7E8 06 41 20 00 00 00 00 CC"),
        ("7DF 07 01 0C 0D 04 05 0B 0F", "7E8 10 0E 41 0D 32 0C 1A F8", "7E9 03 41 0D 33 AA AA AA AA"),
        ("7E0 30 00 00 00 00 00 00 00", "7E8 21 04 4F 05 4B 0B 21 0F", "7E8 22 3C CC CC CC CC CC CC"),
    ) as link:
        obd = Obd(link, 0.05)
        assert obd.connect() == "ECUs 7E8, 7E9"
        values = obd.poll()
    assert (values["ecu_7e8_speed_kmh"], values["ecu_7e9_speed_kmh"]) == (50, 51)
    assert values["ecu_7e8_engine_speed_rpm"] == 1726
    assert values["ecu_7e8_coolant_temperature_c"] == 35
    assert values["ecu_7e8_load_pct"] == pytest.approx(30.98039)
    assert math.isnan(values["ecu_7e8_throttle_pct"])  # its turn comes with the next request


def test_29_bit_identifiers_are_tried_next():
    with bus(
        ("7DF 02 01 00 00 00 00 00 00",), ("18DB33F1 02 01 00 00 00 00 00 00", "18DAF110 06 41 00 00 08 00 00 00")
    ) as link:
        assert Obd(link, 0.05).connect() == "ECUs 18DAF110"


def test_no_ecu():
    silence = ("7DF 02 01 00 00 00 00 00 00",), ("7DF 03 22 F8 10 00 00 00 00",)
    with bus(*silence) as link, pytest.raises(LinkError, match="ignition"):
        Obd(link, 0.05, "11-bit").connect()


def test_interleaved_replies_and_response_pending():
    with bus(
        ("7DF 02 09 06 00 00 00 00 00", "7E9 03 7F 09 78 00 00 00 00", "7E8 10 0B 49 06 02 01 02 03"),
        ("7E0 30 00 00 00 00 00 00 00", "7E9 10 0B 49 06 02 11 12 13", "7E8 21 04 05 06 07 08 00 00"),
        ("7E1 30 00 00 00 00 00 00 00", "7E9 21 14 15 16 17 18 00 00"),
    ) as link:
        replies = ObdBus(link, 0.05).ask(b"\x09\x06", [0x7E8, 0x7E9])
    assert {ecu: message[3:].hex() for ecu, message in replies.items()} == {
        0x7E8: "0102030405060708",
        0x7E9: "1112131415161718",
    }


def test_lost_consecutive_frame():
    reassembler = Reassembler()
    reassembler.feed(0x7E8, bytes.fromhex("1014490201544553"))
    with pytest.raises(ProtocolError, match="missing"):
        reassembler.feed(0x7E8, bytes.fromhex("2233343536373839"))


@given(st.binary(min_size=1, max_size=300))
def test_reassembles_what_can_isotp_sends(message):
    frames, inbox = [], []
    sender = isotp.TransportLayerLogic(
        lambda: inbox.pop() if inbox else None,
        frames.append,
        isotp.Address(isotp.AddressingMode.Normal_11bits, txid=0x7E8, rxid=0x7E0),
        params={"tx_padding": 0xCC, "rx_flowcontrol_timeout": 600_000},
    )
    sender.send(message)
    sender.process()
    inbox.append(isotp.CanMessage(0x7E0, 8, CLEAR_TO_SEND))
    while sender.transmitting():
        sender.process()
    reassembler = Reassembler()
    assert [reassembler.feed(0x7E8, bytes(frame.data)) for frame in frames][-1] == message


def test_replies_of_a_real_rav4(reference):
    names = {
        "LOAD_PCT": "load_pct", "ECT": "coolant_temperature_c", "RPM": "engine_speed_rpm", "VSS": "speed_kmh",
        "IAT": "intake_temperature_c", "MAF": "air_flow_g_s", "TP": "throttle_pct", "RUNTM": "run_time_s",
        "MIL_DIST": "distance_with_lamp_km", "CLR_DIST": "distance_since_clear_km", "BARO": "air_pressure_kpa",
        "VPWR": "module_voltage_v", "EQ_RAT": "lambda", "APP_D": "pedal_pct", "EOT": "oil_temperature_c",
        "ODO": "odometer_km",
    }  # fmt: skip
    text = (reference / "obd" / "obdb_rav4_mode01.yaml").read_text()
    seen = set()
    for expected, frame in re.findall(r"- expected_values:\n((?:    .*\n)+)  response: '?7E8(\w+)", text):
        values = decode_current_data(Reassembler().feed(0x7E8, bytes.fromhex(frame)))
        published = {names.get(key): value for key, value in re.findall(r"(\w+): (\S+)", expected)}
        for name, value in values.items():
            assert value == pytest.approx(float(published[name]), rel=1e-4, abs=1e-4), frame
            seen.add(name)
    assert seen == set(names.values())


def test_information():
    def decoded(item, text):
        return ITEMS[item][1](bytes.fromhex(text))

    assert decoded("stored_codes", "43 02 01 33 C1 00") == ["P0133", "U0100"]
    assert decoded("cvns", "49 06 01 17 91 BC 82") == ["1791BC82"]
    assert decoded("vin", "49 02 01" + b"TESTVIN0123456789".hex()) == "TESTVIN0123456789"
    status = decoded("status", "41 01 00 27 E1 00")  # from a real car
    assert (status["lamp"], len(status["ready"])) == (False, 7)
    assert [name for name, ready in status["ready"].items() if not ready] == ["fuel system"]
    assert decoded("status", "41 01 82 08 40 40") == {"lamp": True, "code_count": 2, "ready": {"PM filter": False}}


class Car:
    """ECUs that each give the speed. Those in `silent` ignore requests."""

    def __init__(self, *ecus):
        self.ecus, self.silent, self.frames, self.opened = ecus, set(), [], 0

    def open(self):
        self.opened += 1

    def close(self):
        pass

    def send(self, frame):
        reply = "06 41 00 00 08 00 00 00" if frame[1][2] == 0 else "03 41 0D 32 00 00 00 00"
        self.frames += [(ecu, bytes.fromhex(reply), 0.0) for ecu in self.ecus if ecu not in self.silent]

    def receive(self, timeout_s):
        return self.frames.pop(0) if self.frames else None


def in_a_test(car):
    ticks = itertools.count()
    acquirer = Acquirer("obd", Obd(car, 0.05), 10, lambda: next(ticks) / 30)
    acquirer.connect()
    acquirer.driver.same_vehicle = True
    return acquirer


def speeds(acquirer, polls):
    for _ in range(polls):
        acquirer.step()
    return {name[4:7] for name, value in acquirer.latest.values.items() if value == 50}


@pytest.mark.parametrize("polls", [30, 3000])
def test_an_ecu_that_falls_silent_is_missed_and_asked_until_it_answers(polls):
    obd = in_a_test(car := Car(0x7E8, 0x7EA))
    car.silent = {0x7E8}
    assert (speeds(obd, polls), obd.trouble) == ({"7ea"}, "ECU 7E8 does not answer")
    car.silent = set()
    assert (speeds(obd, 1), obd.trouble, car.opened) == ({"7e8", "7ea"}, None, 1)


def test_an_ecu_that_wakes_last_after_a_key_off_is_not_forgotten():
    obd = in_a_test(car := Car(0x7E8, 0x7EA))
    car.silent = {0x7E8, 0x7EA}
    assert (speeds(obd, 20), "no ECU answers" in obd.error) == (set(), True)
    car.silent = {0x7E8}
    assert (speeds(obd, 100), obd.trouble) == ({"7ea"}, "ECU 7E8 does not answer")
    car.silent = set()
    assert speeds(obd, 1) == {"7e8", "7ea"}


def test_an_ecu_that_was_asleep_at_first_is_discovered():
    car = Car(0x7EA, 0x7E8)
    car.silent = {0x7E8}
    obd = in_a_test(car)
    car.silent = set()
    assert speeds(obd, 4) == {"7e8", "7ea"}


def test_between_tests_an_ecu_may_have_left_with_its_car():
    obd = in_a_test(car := Car(0x7E8, 0x7EA))
    obd.driver.same_vehicle, car.silent = False, {0x7EA}
    assert (speeds(obd, 20), obd.trouble, obd.identity) == ({"7e8"}, None, "ECUs 7E8")


@pytest.mark.parametrize("garbled", [False, True])
def test_one_lost_reply_costs_one_sample(garbled):
    obd = in_a_test(car := Car(0x7E8))
    car.send = lambda frame: car.frames.extend([(0x7E8, b"\xff" * 8, 0.0)] * garbled)
    assert speeds(obd, 1) == set()
    del car.send
    assert (speeds(obd, 1), car.opened, obd.failures) == ({"7e8"}, 1, 0)


def test_a_late_11_bit_reply_is_no_answer_to_a_29_bit_request():
    late = ("18DB33F1 02 01 00 00 00 00 00 00", "7E8 06 41 00 00 08 00 00 00")
    probes = ("7DF 03 22 F8 10 00 00 00 00",), ("18DB33F1 03 22 F8 10 00 00 00 00",)
    with bus(("7DF 02 01 00 00 00 00 00 00",), late, *probes) as link, pytest.raises(LinkError, match="no ECU answers"):
        Obd(link, 0.05).connect()
