"""Real links to servers that others wrote: pymodbus and mt-sics-emulator."""

import contextlib
import itertools
import math
import time

import pytest
import tomli_w
from pymodbus.client import ModbusTcpClient
from pymodbus.constants import ExcCodes

from cellctl.catalogue.cell_file import load_cell
from cellctl.errors import InputError
from cellctl.station.devices import check_cell
from cellctl.station.station import Station
from drivers.base import DeviceError, RefusedError
from drivers.modbus_points import ModbusPoints
from drivers.transport import SerialTransport, TcpTransport
from tests.drivers.bench import written
from tests.drivers.peers import (
    LOOPBACK,
    PATIENCE_S,
    adapter,
    modbus_rtu_server,
    modbus_tcp_server,
    modbus_unit,
    mt_sics_emulator,
    needs_pty,
    words,
)
from tests.support import cellctl_json, wait_for


def write_cell(folder, **devices):
    path = folder / "cell.toml"
    path.write_text(tomli_w.dumps({"name": "Peers", "raise_priority": False, "devices": devices}), "utf-8")
    return str(path)


# Two units on one serial line

EXPECTED = {
    "mains": pytest.approx({"power_kw": 3.68, "energy_wh": 1_234_500}),
    "ambient": pytest.approx({"humidity_pct": 30.56, "temperature_c": 23.5, "pressure_kpa": 101.325}),
}
with_and_without_echo = pytest.mark.parametrize("echoes", [False, True], ids=["plain", "echoing"])


@pytest.fixture
def line():
    """An SDM630 as unit 1, and a Vaisala as unit 240, whose floats come low word first."""
    sdm630 = modbus_unit(1, inputs={52: words("f", 3680), 72: words("f", 1234.5)})
    vaisala = modbus_unit(240, holding={0: [0x7AE1, 0x41F4], 2: words("f", 23.5)[::-1], 42: words("f", 1013.25)[::-1]})
    with modbus_rtu_server(sdm630, vaisala) as descriptor:
        yield descriptor


@pytest.fixture
def port(tmp_path):
    return tmp_path / "ttyUSB0"


def two_units(port, **keys):
    keys = {"port": str(port), "timeout_s": 5, **keys}
    return {
        "mains": {"profile": "mains-eastron-sdm630", "unit": 1, **keys},
        "ambient": {"profile": "ambient-vaisala", "unit": 240, **keys},
    }


def absent_fan(port):
    return {"profile": "fan-following", "port": str(port), "unit": 7, "rate_hz": 5}


@contextlib.contextmanager
def polling(cell):
    """Gives the acquirers, and the errors of connecting."""
    with Station(load_cell(cell)) as station:
        errors = station.try_to_connect()
        station.clock.start(station.tasks())
        yield station.acquirers, errors


def await_samples(acquirers, count):
    """That many new ones of each unit, all with its own values."""
    since_s = {name: acquirers[name].latest.time_s for name in EXPECTED}

    def new(name):
        return acquirers[name].since(since_s[name])

    wait_for(lambda: all(len(new(name)) >= count for name in EXPECTED), PATIENCE_S)
    for name, expected in EXPECTED.items():
        for sample in new(name):
            assert sample.values == expected


@needs_pty
@with_and_without_echo
def test_probe_reads_two_units_on_one_port_and_leaves_the_line_silent_between_frames(tmp_path, line, port, echoes):
    with adapter(port, line, echoes) as traffic:
        code, found = cellctl_json("probe", "--cell", write_cell(tmp_path, **two_units(port, baud=2400)))
    assert {name: device.get("values") for name, device in found["devices"].items()} == EXPECTED
    assert code == 0

    gaps_s = [then[0] - first[0] for first, then in itertools.pairwise(traffic) if (first[1], then[1]) == ("<", ">")]
    assert len(gaps_s) >= 7  # each unit is polled at least twice, with two requests
    assert min(gaps_s) >= 3.5 * 10 / 2400
    assert {(data[0], data[1]) for _, direction, data in traffic if direction == ">"} == {(1, 4), (240, 3)}


@needs_pty
def test_probe_names_the_absent_unit_and_reads_the_others(tmp_path, line, port):
    with adapter(port, line):
        code, found = cellctl_json("probe", "--cell", write_cell(tmp_path, **two_units(port), fan=absent_fan(port)))
    assert found["devices"].pop("fan")["error"] == "no reply within 0.25 s"
    assert {name: device.get("values") for name, device in found["devices"].items()} == EXPECTED
    assert code == 2


@needs_pty
@with_and_without_echo
def test_an_absent_unit_does_not_stop_the_others(tmp_path, line, port, echoes):
    cell = write_cell(tmp_path, **two_units(port, rate_hz=5), fan=absent_fan(port))
    with adapter(port, line, echoes) as traffic, polling(cell) as (acquirers, errors):
        assert errors == {"fan": "no reply within 0.25 s"}
        for failures in (1, 2, 3):
            wait_for(lambda failures=failures: acquirers["fan"].failures >= failures, PATIENCE_S)
            await_samples(acquirers, 2)
        assert acquirers["fan"].error == "no reply within 0.25 s"
        assert acquirers["fan"].latest.values == {}
        assert [acquirers[name].failures for name in EXPECTED] == [0, 0]

    # They take turns: no request goes out while a unit that is there still owes its reply.
    for (_, direction, data), (_, next_direction, _) in itertools.pairwise(traffic):
        if direction == ">" and data[0] != 7:
            assert next_direction == "<"


@needs_pty
def test_a_port_that_disappears_and_comes_back_is_opened_again(tmp_path, line, port):
    with contextlib.ExitStack() as plug:
        plug.enter_context(adapter(port, line))
        with polling(write_cell(tmp_path, **two_units(port, rate_hz=5))) as (acquirers, errors):
            assert errors == {}
            await_samples(acquirers, 1)
            for _ in range(2):
                plug.close()
                wait_for(lambda: all(f"cannot open {port}" in str(each.error) for each in acquirers.values()))
                plug.enter_context(adapter(port, line))
                await_samples(acquirers, 2)
                assert [each.error for each in acquirers.values()] == [None, None]


@needs_pty
def test_a_port_that_is_plugged_in_late_is_opened(tmp_path, line, port):
    with polling(write_cell(tmp_path, **two_units(port, rate_hz=5))) as (acquirers, errors):
        assert errors.keys() == EXPECTED.keys()
        assert all(error.startswith(f"cannot open {port}") for error in errors.values())
        with adapter(port, line):
            await_samples(acquirers, 2)


@needs_pty
@with_and_without_echo
def test_the_echo_of_a_write_does_not_pass_for_its_reply(port, echoes):
    """Function 6 is answered with the very bytes of its request."""
    profile = written(
        "modbus",
        """
        readings.level = { address = 0 }
        commands.set = { address = 0, value = 42 }
        commands.forbidden = { address = 5, value = 42 }
        """,
    )
    with (
        modbus_rtu_server(modbus_unit(3, holding={0: [7], 5: [0]}, read_only=[5])) as line,
        adapter(port, line, echoes),
    ):
        link = SerialTransport(str(port), 9600, "8N1", PATIENCE_S, time.monotonic)
        with contextlib.closing(ModbusPoints(profile, link, "rtu", 3)) as points:
            points.open()
            assert points.read() == {"level": 7}
            points.command("set")
            with pytest.raises(RefusedError, match="register 5 refused"):
                points.command("forbidden")
            assert points.read() == {"level": 42}


def refusal_of(folder, **devices):
    with pytest.raises(InputError) as refusal:
        check_cell(write_cell(folder, **devices))
    return str(refusal.value)


@pytest.mark.parametrize(
    ("change", "causes"),
    [
        ({"unit": 1}, [".unit: ", "on the same port has that one too"]),
        ({"baud": 19200}, [".baud: ", "9600", "19200", "on the same port"]),
        ({"framing": "8N2"}, [".framing: ", "8N1", "8N2", "on the same port"]),
    ],
    ids=["unit", "baud", "framing"],
)
def test_units_that_cannot_share_a_port_are_refused(tmp_path, port, change, causes):
    devices = two_units(port)
    devices["ambient"] |= change
    refusal = refusal_of(tmp_path, **devices)
    assert [cause for cause in ("mains", "ambient", *causes) if cause not in refusal] == []


def test_a_baud_rate_that_comes_from_a_profile_counts_too(tmp_path, port):
    devices = two_units(port)
    devices["mains"]["profile"] = "mains-eastron-sdm120"
    refusal = refusal_of(tmp_path, **devices)
    assert [cause for cause in (".baud: ", "2400", "9600") if cause not in refusal] == []


@needs_pty
def test_two_names_of_one_port_are_one_line(tmp_path, port):
    (other_name := tmp_path / "by-id").symlink_to(port)
    devices = two_units(port)
    devices["ambient"] |= {"port": str(other_name), "unit": 1}
    assert "on the same port has that one too" in refusal_of(tmp_path, **devices)


def test_a_text_device_cannot_share_a_port(tmp_path, port):
    refusal = refusal_of(tmp_path, **two_units(port), balance={"profile": "balance-mettler", "port": str(port)})
    assert f"devices.balance: shares {port} with " in refusal
    assert "only Modbus and AK devices can" in refusal


def test_more_polls_than_the_line_can_carry_are_refused(tmp_path, port):
    """With 3.5 characters after each of four frames, a poll of the meter is 48 characters and one of the Vaisala 52.

    9600 baud carries 960 a second.
    """
    check_cell(write_cell(tmp_path, **two_units(port, rate_hz=9)))
    refusal = refusal_of(tmp_path, **two_units(port, rate_hz=10))
    causes = (f"104 % of {port} at 9600 baud", "mains 50 %", "ambient 54 %", "Raise baud, or lower rate_hz")
    assert [cause for cause in causes if cause not in refusal] == []


# Modbus TCP


@contextlib.contextmanager
def over_tcp(unit, profile_text):
    """Gives our points, and pymodbus's own client to see what the server holds."""
    with modbus_tcp_server(unit) as port, ModbusTcpClient(LOOPBACK, port=port, timeout=PATIENCE_S) as witness:
        link = TcpTransport(LOOPBACK, port, PATIENCE_S, time.monotonic)
        with contextlib.closing(ModbusPoints(written("modbus", profile_text), link, "tcp", 1)) as points:
            points.open()
            yield points, witness


def test_coils_and_discrete_inputs():
    unit = modbus_unit(1, coils=[0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1], discrete=[0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1])
    profile = """
        max_gap = 10
        [readings]
        pump = { table = "coil", address = 3 }
        valve = { table = "coil", address = 4 }
        lamp = { table = "coil", address = 12 }
        door = { table = "discrete", address = 1 }
        loop_open = { table = "discrete", address = 3, codes = { on = 0, off = 1 } }
        window = { table = "discrete", address = 9 }
        hatch = { table = "discrete", address = 10 }
        [commands]
        change_over = [{ table = "coil", address = 3, value = 0 }, { table = "coil", address = 4, value = 1 }]
        blink = { table = "coil", address = 0, value = "toggle" }
        """
    inputs = {"door": 1, "loop_open": 1, "window": 0, "hatch": 1}
    with over_tcp(unit, profile) as (points, witness):
        assert points.read() == {"pump": 1, "valve": 0, "lamp": 1, **inputs}
        points.command("change_over")
        assert [n for n, on in enumerate(witness.read_coils(0, count=13).bits) if on] == [4, 12]
        assert points.read() == {"pump": 0, "valve": 1, "lamp": 1, **inputs}
        for expected in (True, False, True):
            points.command("blink")
            assert witness.read_coils(0).bits[0] is expected


def test_single_bits_are_read_and_written_without_their_neighbours():
    profile = """
        [readings]
        lowest = { address = 0, bit = 0 }
        second = { address = 0, bit = 1 }
        field = { address = 0, bit = 4, bits = 3 }
        highest = { address = 0, bit = 15 }
        wide = { address = 1, type = "u32", bit = 31 }
        [commands]
        raise_second = { address = 0, bit = 1, value = 1 }
        set_field = { address = 0, bit = 4, bits = 3, value = 2 }
        raise_wide = { address = 1, type = "u32", bit = 17, value = 1 }
        """
    with over_tcp(modbus_unit(1, holding={0: [0x80D1, 0x8000, 0x0001]}), profile) as (points, witness):
        assert points.read() == {"lowest": 1, "second": 0, "field": 5, "highest": 1, "wide": 1}
        witness.write_register(0, 0x81D1)  # as its panel might, since the last poll
        for command in ("raise_second", "set_field", "raise_wide"):
            points.command(command)
        assert witness.read_holding_registers(0, count=3).registers == [0x81A3, 0x8002, 0x0001]


@pytest.mark.parametrize(("word_order", "step"), [("big", 1), ("little", -1)])
def test_64_bit_values(word_order, step):
    inputs = {0: [0x0001, 0x0002, 0x0003, 0x0004][::step], 4: words("q", -5_000_000_000)[::step]}
    inputs[8] = words("d", 1234567.890123)[::step]
    profile = f"""
        word_order = "{word_order}"
        [readings]
        unsigned = {{ table = "input", address = 0, type = "u64" }}
        signed = {{ table = "input", address = 4, type = "i64" }}
        double = {{ table = "input", address = 8, type = "f64" }}
        [settings]
        total = {{ address = 0, type = "i64" }}
        factor = {{ address = 4, type = "f64" }}
        """
    with over_tcp(modbus_unit(1, holding={0: [0] * 8}, inputs=inputs), profile) as (points, witness):
        assert points.read() == {"unsigned": 0x0001_0002_0003_0004, "signed": -5_000_000_000, "double": 1234567.890123}
        points.write({"total": -(2**32) - 2, "factor": 0.1})
        held = witness.read_holding_registers(0, count=8).registers
        assert held[:4][::step] == [0xFFFF, 0xFFFE, 0xFFFF, 0xFFFE]
        assert held[4:][::step] == [0x3FB9, 0x9999, 0x9999, 0x999A]
        assert points.read_back(["total", "factor"]) == {"total": -(2**32) - 2, "factor": 0.1}


def test_a_device_that_lacks_function_6():
    async def refuse_function_6(function, *_):
        return ExcCodes.ILLEGAL_FUNCTION if function == 6 else None

    def unit():
        return modbus_unit(1, holding={0: [0, 0, 0x0100]}, action=refuse_function_6)

    profile = """
        readings.level = { address = 0, type = "i16", scale = 0.1 }
        settings.level = { address = 0, type = "i16", scale = 0.1 }
        commands.go = [{ address = 1, value = 9 }, { address = 2, bit = 0, value = 1 }]
        """
    with over_tcp(unit(), profile) as (points, _), pytest.raises(RefusedError, match="function not supported"):
        points.write({"level": -1.5})
    with over_tcp(unit(), "only_function_16 = true" + profile) as (points, witness):
        points.write({"level": -1.5})
        points.command("go")
        assert witness.read_holding_registers(0, count=3).registers == [0xFFF1, 9, 0x0101]
        assert points.read() == {"level": -1.5}


# MT-SICS


@pytest.fixture(params=["tcp", pytest.param("pty", marks=needs_pty)])
def weighing(request, tmp_path, port):
    """The emulator, and the acquirer that a cell file gives for it."""
    with contextlib.ExitStack() as stack:
        emulator = stack.enter_context(mt_sics_emulator())
        address = {"host": LOOPBACK, "port": emulator.port}
        if request.param == "pty":
            stack.enter_context(adapter(port, stack.enter_context(emulator.connection()).fileno()))
            address = {"port": str(port)}
        cell = write_cell(tmp_path, balance={"profile": "balance-mettler", **address})
        station = stack.enter_context(Station(load_cell(cell)))
        station.connect()
        yield emulator, station.acquirers["balance"]


def test_mettler_against_the_emulator(weighing):
    emulator, acquirer = weighing
    balance, swings_g = acquirer.driver, itertools.cycle((100, 200))

    def stable_mg():
        (mass_mg,) = wait_for(lambda: [mg for mg in balance.poll().values() if not math.isnan(mg)], PATIENCE_S)
        return pytest.approx(mass_mg, abs=0.11)  # its noise may reach the last digit

    def swings():
        emulator.swing_to(next(swings_g))
        return math.isnan(balance.poll()["mass_mg"])

    assert "B246813579" in acquirer.identity
    emulator.carry(0.0951)
    assert stable_mg() == 95.1
    balance.zero()
    assert stable_mg() == 0
    emulator.carry(123.5518)
    assert stable_mg() == 123_456.7
    with pytest.raises(DeviceError, match="Z I"):  # too heavy to be zeroed
        balance.zero()
    assert stable_mg() == 123_456.7
    wait_for(swings, PATIENCE_S)
