"""Frames in capitals with their CRC are from ABB's and Vaisala's documented exchanges."""

import asyncio
import math
import threading
import time

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.agenda import Agenda
from drivers.base import DeviceError, LinkError, ProtocolError, RefusedError
from drivers.battery import PowerAnalyser
from drivers.dyno import Dynamometer, Load
from drivers.fan import Fan
from drivers.modbus import ModbusClient
from drivers.modbus_points import ModbusPoints
from drivers.transport import SerialTransport, TcpTransport
from drivers.weather import Weather
from tests.drivers.transcript import conversation, profile, rtu
from tests.support import free_port

READY = bytes.fromhex("01 06 00 00 04 76 0A EC")
RUN = bytes.fromhex("01 06 00 00 04 7F CA EA")
HALF_SPEED = bytes.fromhex("01 06 00 01 27 10 C2 36")
READ_STATUS = bytes.fromhex("01 03 00 03 00 02 34 0B")
SWITCH_ON, RESET = rtu("01 06 0000 0477"), rtu("01 06 0000 04f6")


def status(word, actual="0000"):
    return READ_STATUS, rtu(f"01 03 04 {word} {actual}")


def started_fan(link):
    fan = Fan(ModbusPoints(profile("fan-abb"), link, "rtu", 1), full_speed_kmh=140)
    fan.follow(70)
    fan.start()
    return fan


def test_fan_walks_the_state_machine():
    with conversation(
        *(status("1200"), (READY, READY), (HALF_SPEED, HALF_SPEED)),
        *(status("1231"), (SWITCH_ON, SWITCH_ON)),
        *(status("1233"), (RUN, RUN)),
        *[status("1337", "2710")] * 4,
        (RUN, RUN),  # reading alone would let the drive's timer run out
        (READY, READY),
    ) as link:
        fan = started_fan(link)
        values = [fan.poll() for _ in range(7)][-1]
        assert (values["air_speed_kmh"], values["running"]) == (70, 1)
        fan.stop()


def test_fan_resets_an_old_fault_by_an_edge_and_then_lowers_bit_zero():
    with conversation(
        *(status("1238"), (READY, READY), (HALF_SPEED, HALF_SPEED)),
        *(status("1238"), (RESET, RESET)),
        *(status("1270"), (READY, READY)),
    ) as link:
        fan = started_fan(link)
        for _ in range(3):
            fan.poll()


def test_fan_that_trips_while_running_is_not_restarted():
    with conversation(status("1237"), (RUN, RUN), (HALF_SPEED, HALF_SPEED), status("1238"), status("1270")) as link:
        fan = started_fan(link)
        fan.poll()
        fan.poll()
        assert "tripped" in fan.trouble()
        fan.poll()
        assert "stopped" in fan.trouble()


def test_vaisala_floats_come_low_word_first():
    humidity = bytes.fromhex("F0 03 00 00 00 02 D1 2A"), bytes.fromhex("F0 03 04 7A E1 41 F4 62 05")
    shipped = profile("ambient-vaisala")
    only_humidity = shipped.model_copy(update={"readings": {"humidity_pct": shipped.readings["humidity_pct"]}})
    with conversation(humidity) as link:
        assert Weather(ModbusPoints(only_humidity, link, "rtu", 240)).poll() == {"humidity_pct": pytest.approx(30.56)}


def test_vaisala_whole_sample():
    with conversation(
        (rtu("f0 03 0000 0004"), rtu("f0 03 08 0000 7fc0 7ae1 41f4")),
        (rtu("f0 03 002a 0002"), rtu("f0 03 04 5000 447d")),  # 1013.25 hPa
    ) as link:
        values = Weather(ModbusPoints(profile("ambient-vaisala"), link, "rtu", 240)).poll()
    assert math.isnan(values["humidity_pct"])
    assert (values["temperature_c"], values["pressure_kpa"]) == pytest.approx((30.56, 101.325))


def test_damaged_frame_and_exception():
    with conversation((READ_STATUS, rtu("01 03 04 1237 0000")[:-1] + b"\0"), (READ_STATUS, rtu("01 83 02"))) as link:
        client = ModbusClient(link, "rtu", 1)
        with pytest.raises(ProtocolError):
            client.read(3, 2)
        with pytest.raises(RefusedError, match="no such register"):
            client.read(3, 2)


def tcp(transaction, pdu):
    data = bytes.fromhex(pdu)
    return transaction.to_bytes(2) + b"\0\0" + (len(data) + 1).to_bytes(2) + b"\x01" + data


def dyno_on(link):
    return Dynamometer(ModbusPoints(profile("dyno-modbus"), link, "tcp", 1))


def reading(transaction, speed="41f47ae1"):
    return tcp(transaction, "03 0000 0009"), tcp(transaction, f"03 12 {speed} c2c80000 0001e240 0001 0002 0000")


def test_dyno_sample_and_watchdog():
    with conversation(reading(1), (tcp(2, "06 007a 0001"),) * 2, reading(3), reading(4)) as link:
        dyno = dyno_on(link)
        dyno.take_control()
        values = dyno.poll()
        assert [values[name] for name in ("speed_kmh", "force_n", "distance_m", "mode", "brake")] == pytest.approx(
            [30.56, -100, 1234.56, 1, 0]
        )
        dyno.keep_alive()
        dyno.poll()
        dyno.poll()  # not fed again until the supervisor says so


def test_dyno_ignores_the_reply_to_an_earlier_transaction():
    request, reply = reading(1)
    with conversation((request, reading(7, "42c80000")[1] + reply)) as link:
        assert dyno_on(link).poll()["speed_kmh"] == pytest.approx(30.56)


def test_dyno_gradient():
    written = tcp(1, "10 0070 0002 04 40c00000"), tcp(1, "10 0070 0002")  # 6.0 as a float
    with conversation(written, (tcp(2, "03 0070 0002"), tcp(2, "03 04 40c00000"))) as link:
        dyno = Dynamometer(ModbusPoints(profile("dyno-modbus-gradient"), link, "tcp", 1))
        dyno.set_grade(6.0)
        with pytest.raises(RefusedError, match="downhill gradient needs an armed watchdog"):
            dyno.set_grade(-1.0)


def test_dyno_never_brakes_turning_rollers():
    with conversation(reading(1)) as link, pytest.raises(RefusedError, match=r"30\.6 km/h"):
        dyno_on(link).apply_brake()


def test_dyno_setting_that_does_not_stick():
    floats = {"0064": "44bb8000", "0066": "42c80000", "0068": "3f000000", "006a": "3d000000"}
    writes = [
        (tcp(n, f"10 {address} 0002 04 {value}"), tcp(n, f"10 {address} 0002"))
        for n, (address, value) in enumerate(floats.items(), 1)
    ]
    read_back = tcp(5, "03 0064 0008"), tcp(5, "03 10 44bb8000 42c60000 3f000000 3d000000")
    again, now_s = (tcp(6, "03 0064 0008"), tcp(6, "03 10 44bb8000 42c60000 3f000000 3d000000")), [0.0]
    with conversation(*writes, read_back, again) as link:
        points = ModbusPoints(profile("dyno-modbus"), link, "tcp", 1, Agenda(lambda: now_s[0]))
        Dynamometer(points).set_load(Load(1500, 100, 0.5, 0.03125))
        now_s[0] = 1.0  # it is given that long to show it
        with pytest.raises(DeviceError, match=r"a_n .* 100 .* 99"):
            points.agenda.carry_on()


def test_dyno_against_the_server_of_pymodbus():
    port, loop = free_port(), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def serve():
        registers = SimData(0, values=[0x41F4, 0x7AE1] + [0] * 128, datatype=DataType.REGISTERS)
        server = ModbusTcpServer(SimDevice(1, [registers]), address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(serve(), loop).result(10)
    dyno = dyno_on(TcpTransport("127.0.0.1", port, 10, time.monotonic))
    try:
        dyno.connect()
        assert dyno.poll()["speed_kmh"] == pytest.approx(30.56)
        assert dyno.set_load(Load(1523.6, 59, -0.124, 0.0298)).value == pytest.approx((1523.6, 59, -0.124, 0.0298))
    finally:
        dyno.close()
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def test_missing_serial_port_lists_those_found():
    with pytest.raises(LinkError, match=r"cannot open COM404 \(.*\)\. Ports found: "):
        SerialTransport("COM404", 9600, "8N1", 0.5, time.monotonic).open()


@pytest.mark.parametrize(("discharge_positive", "current_a"), [(False, 30.56), (True, -30.56)])
def test_power_analyser_records_discharge_as_negative(discharge_positive, current_a):
    with conversation((tcp(1, "03 0000 0004"), tcp(1, "03 08 41f47ae1 43c80000"))) as link:
        meter = PowerAnalyser(ModbusPoints(profile("battery-modbus"), link, "tcp", 1), discharge_positive)
        assert meter.poll() == pytest.approx({"current_a": current_a, "voltage_v": 400})
