"""What a profile can say of a value, and which profiles are refused."""

import math
import re
import struct

import pytest

from cellctl.errors import InputError
from drivers.analyser import Analyser
from drivers.base import DeviceError, LinkError, ProtocolError
from drivers.battery import PowerAnalyser
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer
from drivers.fan import Fan
from drivers.robot import Robot
from tests.drivers.bench import Clock, written
from tests.drivers.transcript import ak, conversation, rtu

NAN = pytest.approx(math.nan, nan_ok=True)


def read(register, *datas):
    """The value for each of those replies to a read at address 5."""
    size = len(bytes.fromhex(datas[0]))
    exchanges = [(rtu(f"01 03 0005 {size // 2:04x}"), rtu(f"01 03 {size:02x} {data}")) for data in datas]
    with conversation(*exchanges) as link:
        points = Clock().points(written("modbus", f"readings.x = {{ address = 5, {register} }}"), link)
        return [points.read()["x"] for _ in datas]


@pytest.mark.parametrize(
    ("register", "datas", "values"),
    [
        ('type = "u64"', ["0000 0001 0000 0002"], [2**32 + 2]),
        ('type = "i64", word_order = "little"', ["fffe ffff ffff ffff"], [-2]),
        ("bit = 4, bits = 3", ["00d5"], [5]),
        ("bit = 0, codes = { on = 0, off = 1 }", ["fffe", "0001"], [1, 0]),
        ('type = "u32", reciprocal = true, scale = 3600', ["0000 0024", "0000 0000"], [100, 0]),
        ("wraps = true, scale = 0.1", ["fffa", "0004", "7000", "e000", "0001"], [6553, 6554, 9420.8, 12288, 13107.3]),
        ("wraps = 10000", ["270e", "0003", "0001"], [9998, 10003, 10001]),
        ("invalid = [0xFFFF, 0x8000]", ["ffff", "8000", "7fff"], [NAN, NAN, 32767]),
        ('type = "f32", invalid = -999.9', [struct.pack(">f", -999.9).hex()], [NAN]),
        ('type = "i16", invalid = 0x8000', ["8000", "8001"], [NAN, -32767]),
        ("scale = 0.1, valid = [1, 5]", ["0009", "000a", "0033"], [NAN, 1, NAN]),
        ('type = "f32"', ["7e94 f56a", "7e95 1bee", "fe94 f56a"], [NAN] * 3),  # 9.9e37, 9.91e37 and -9.9e37
    ],
)
def test_registers(register, datas, values):
    assert read(register, *datas) == [each if each is NAN else pytest.approx(each) for each in values]


def test_coils_and_discrete_inputs_by_the_examples_of_the_modbus_specification():
    text = "max_gap = 30\n[readings]\n"
    text += "".join(f'c{at} = {{ table = "coil", address = {at - 1} }}\n' for at in (20, 21, 27, 28, 37, 38))
    text += "".join(f'd{at} = {{ table = "discrete", address = {at - 1} }}\n' for at in (197, 199, 217, 218))
    with conversation(
        (rtu("01 01 0013 0013"), rtu("01 01 03 cd6b05")), (rtu("01 02 00c4 0016"), rtu("01 02 03 acdb35"))
    ) as link:
        values = Clock().points(written("modbus", text), link).read()
    assert {name for name, on in values.items() if on} == {"c20", "c27", "c28", "c38", "d199", "d217", "d218"}


@pytest.mark.parametrize("pieces", [1, 3, 100])
def test_an_adapter_that_echoes(pieces):
    def echoed(request, reply):
        data = rtu(request) + rtu(reply)
        size = -(-len(data) // pieces)
        return rtu(request), *(data[at : at + size] for at in range(0, len(data), size))

    profile = written("modbus", "readings.x = { address = 5 }\ncommands.go = { address = 6, value = 1 }")
    refused = echoed("01 06 0006 0001", "01 86 04")  # the echo alone would pass for the reply
    with conversation(echoed("01 03 0005 0001", "01 03 02 0007"), echoed(*["01 06 0006 0001"] * 2), refused) as link:
        points = Clock().points(profile, link)
        assert points.read() == {"x": 7}
        points.command("go")
        with pytest.raises(DeviceError, match="device failure"):
            points.command("go")


def test_ak_and_text_pass_over_an_echo():
    with conversation((ak("AKON K0"), ak("AKON K0") + ak("AKON 0 7"))) as link:
        assert Clock().points(written("ak", 'readings.x = { request = "AKON K0" }'), link).read()["x"] == 7
    with conversation((b"RD\r\n", b"RD\r\n7\r\n")) as link:
        assert Clock().points(written("text", 'readings.x = { request = "RD" }'), link).read()["x"] == 7


def test_values_in_the_form_of_a_line():
    text = """[readings]
    speed_rpm = { request = "OD", reply = "S{value}T*" }
    torque = { request = "OD", reply = "S*T{value}R", unit = "Nm" }"""
    with conversation((b"OD\r\n", b"S 17", b"25T22.60R\r", b"\n"), (b"OD\r\n", b"S 1725T22.60A\r\n")) as link:
        points = Clock().points(written("text", text), link)
        assert points.read() == {"speed_rpm": 1725, "torque": 22.6}
        with pytest.raises(ProtocolError, match="gives no torque"):
            points.read()


@pytest.mark.parametrize(("lines", "words"), [([b"23,5\n"], "decimal comma"), ([b"1;2\n", b"1;0;2\n"], "3 values")])
def test_a_line_whose_values_may_be_in_other_places_gives_none(lines, words):
    with conversation(*((b"V\r\n", line) for line in lines)) as link:
        points = Clock().points(written("text", 'readings.x = { request = "V" }'), link)
        for _ in lines[1:]:
            points.read()
        with pytest.raises(ProtocolError, match=words):
            points.read()


def test_a_late_line_does_not_pass_for_the_next():
    identity, ask = b"*IDN?\r\n", b"V\r\n"
    with conversation(
        (identity, b"Meter\n"), (ask,), (identity, b"11\n", b"Meter\n"), (identity, b"Meter\n"), (ask, b"12\n")
    ) as link:
        points = Clock().points(written("text", 'identity = "*IDN?"\nreadings.x = { request = "V" }'), link)
        points.open()
        with pytest.raises(LinkError):
            points.read()
        assert (points.open(), points.read()) == ("Meter", {"x": 12})


def test_markers_of_a_power_analyser_are_no_current():
    profile = written("text", 'readings.current_a = { request = "I" }', "battery")
    lines = (b"+999.99E+9", b"-777.77E+9", b"+9999.9E+99", b"NAN", b"INF")
    with conversation(*((b"I\r\n", line + b"\r\n") for line in lines)) as link:
        meter = PowerAnalyser(Clock().points(profile, link))
        assert [meter.poll()["current_a"] for _ in lines] == [NAN] * 5


def test_an_ignored_error_does_not_hide_another():
    profile = written("ak", 'ignore_errors = [12]\nreadings.co2_pct = { request = "AKON K1" }', "analyser")
    poll, clock = (ak("AKON K1"), ak("AKON 1 5")), Clock()
    errors = [(ak("ASTF K0"), ak(f"ASTF 1 {codes}")) for codes in ("12", "12 3")]
    with conversation(poll, errors[0], poll, poll, errors[1]) as link:
        bench = Analyser(clock.points(profile, link))
        assert [(bench.poll()["error_status"], bench.trouble()) for _ in range(2)] == [(0, None)] * 2
        clock.wait(3)  # though its digit has not stepped
        assert (bench.poll()["error_status"], bench.trouble()) == (1, "device error 3")
    assert bench.notes() == ["these of its errors are ignored: 12"]


def test_an_error_is_ignored_in_one_channel_only():
    text = """errors = ["ASTF K1", "ASTF K2"]
    ignore_errors = ["K2 12"]
    readings = { co2_pct = { request = "AKON K1" }, co_ppm = { request = "AKON K2" } }"""
    talk = [("AKON K1", "AKON 1 5"), ("AKON K2", "AKON 0 5"), ("ASTF K1", "ASTF 1 12"), ("ASTF K2", "ASTF 1 12")]
    with conversation(*(map(ak, each) for each in talk)) as link:
        bench = Analyser(Clock().points(written("ak", text, "analyser"), link))
        assert (bench.poll()["error_status"], bench.trouble()) == (1, "device error K1 12")


X = "readings.x = { address = 0 }\n"
FEED_AND_BRAKE = """commands.feed_watchdog = { address = 9, bit = 1, value = "toggle" }
commands.brake_on = { address = 9, bit = 0, bits = 2, value = 1 }"""


@pytest.mark.parametrize(
    ("protocol", "text", "words"),
    [
        ("modbus", "readings.x = { address = 0, bit = 16 }", "bits 0 to 15"),
        ("modbus", 'readings.x = { address = 0, type = "f32", bit = 1 }', "no single bits"),
        ("modbus", 'readings.x = { address = 0, table = "coil", type = "u32" }', "one bit"),
        ("modbus", 'readings.x = { address = 65535, type = "u32" }', "beyond address"),
        ("modbus", "readings.x = { address = 0, valid = [5, 1] }", "lower limit"),
        ("modbus", "readings.time_s = { address = 0 }", "taken"),
        ("modbus", X + 'settings.y = { address = 0, table = "input" }', "holding"),
        ("modbus", X + 'settings.y = { address = 0, then = "commit" }', "no command 'commit'"),
        ("modbus", X + "commands.go = { address = 0, value = 70000 }", "does not fit a u16"),
        ("modbus", X + "commands.go = { address = 0, value = 1.5 }", "does not fit"),
        ("modbus", X + "commands.go = { address = 0, bit = 2, value = 2 }", "does not fit"),
        ("modbus", X + 'commands.go = { address = 0, value = "on" }', "toggle"),
        ("modbus", X + "commands.go = { address = 0 }", "address and a value"),
        ("modbus", X + "commands.go = [{ wait_s = 1 }]", "sends nothing"),
        ("modbus", X + "commands.go = { address = 0, value = 1, until = { done = 1 } }", "waits for done"),
        ("modbus", "readings.x = { address = 0, invalid = 70000 }", "does not fit"),
        ("modbus", "readings.x = { address = 0, codes = { on = 0, off = 0 } }", "same code"),
        ("modbus", X + "write_only = { 120 = 70000 }", "65535"),
        ("modbus", X + 'settings = { y = { address = 4, type = "f32" }, z = { address = 5 } }', "y and z overlap"),
        ("modbus", X + FEED_AND_BRAKE, "keeps changing what brake_on writes"),
        ("ak", 'readings = {}\ncommands.go = "SNGA K{channel"', "brace"),
        ("ak", 'readings.x = { request = "AKON K{channel}" }', "no argument"),
        ("text", 'readings.x = { request = "V", reply = "V=*" }', "must hold {value}"),
        (
            "text",
            'readings.x = { request = "V" }\nsettings.y = { request = "Y?", write = "Y {x}" }',
            "must hold {value}",
        ),
    ],
)
def test_a_profile_that_cannot_be_right_is_refused(protocol, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        written(protocol, text)


GAS = 'readings.co2_pct = { request = "AKON K0" }\n'
SPEED = 'readings.speed_kmh = { request = "AWRT K0" }\n'
FLOW = 'readings.flow_m3_min = { request = "AMES K0" }\n'
TARGET = 'settings.target_speed_kmh = { write = "EKON K0", request = "AKON K0" }\n'


@pytest.mark.parametrize(
    ("driver", "text", "words"),
    [
        (Analyser, GAS + 'commands.zero_gas = "SNGA K{chanel}"', "uses {chanel} in commands.zero_gas"),
        (Analyser, GAS + 'commands.zero_gaz = "SNGA K0"', "Did you mean zero_gas?"),
        (Analyser, GAS + 'commands.select_range = "SEMB K1 M1"', "does not use {range}"),
        (
            Analyser,
            GAS + 'readings.co_ppm = { request = "ACOO K0" }\ncommands.sample = "SMGA K{channel}"',
            "no channel",
        ),
        (Analyser, 'readings.o2_pct = { request = "AKON K0" }', "lacks a gas"),
        (Cvs, FLOW + 'commands.fill_bags = "SFIL K0 1"', "does not use {pair}"),
        (Cvs, FLOW + 'commands.start = "SBLO K0"', "has start, but lacks stop"),
        (Dynamometer, 'readings.speed_kph = { request = "AWRT K0" }', "lacks speed_kmh"),
        (Dynamometer, SPEED + 'commands.brake_on = "SBRE K0"', "lacks brake_off"),
        (Dynamometer, SPEED + 'settings.a_n = { write = "ESIM K0", request = "ASIM K0" }', "lacks inertia_kg"),
        (Dynamometer, SPEED + TARGET + 'commands.constant_speed = "SKON K0"', "lacks road_load"),
        (Dynamometer, SPEED + 'commands.feed_watchdog = { send = "SWDG K0", wait_s = 1 }', "cannot wait"),
        (lambda points: Fan(points, 100), 'readings.amps = { request = "AFAN K0" }', "lacks air_speed_kmh"),
        (Dynamometer, SPEED + 'commands = { brake_on = "SBRE K0", brake_off = "SBRE K0" }', "the same steps"),
        (Analyser, GAS + 'commands.zero_gas = { send = "SNGA K2", when.channel = 2 }', "zero_gas for channel = 1"),
        (Robot, "readings = {}", "lacks pedal_pct"),
    ],
)
def test_what_would_fail_in_mid_test_is_found_at_once(driver, text, words):
    assert words in next(driver(Clock().points(written("ak", text), None)).flaws())
