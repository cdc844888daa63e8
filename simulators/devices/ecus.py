"""The car's engine and gearbox controllers on a CAN bus.

On the simulators' side a CAN frame is 12 bytes: a 32-bit identifier, then the data.
"""

import math
import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import ClassVar

from simulators.devices.base import Device, Readings, Session
from simulators.plant.maths import clamp

FRAME = struct.Struct(">I8s")
_PADDING = b"\xaa" * 7  # packing cuts off what does not fit
Parameters = Mapping[int, tuple[str, int, float, float]]  # by PID: reading, bytes, bits per unit and offset
_PIDS: Parameters = {
    0x04: ("load_pct", 1, 2.55, 0),
    0x05: ("coolant_temperature_c", 1, 1, 40),
    0x0C: ("engine_speed_rpm", 2, 4, 0),
    0x0D: ("speed_kmh", 1, 1, 0),
    0x1F: ("run_time_s", 2, 1, 0),
    0x33: ("air_pressure_kpa", 1, 1, 0),
    0x46: ("air_temperature_c", 1, 1, 40),
    0x49: ("pedal_pct", 1, 2.55, 0),
    0x5C: ("oil_temperature_c", 1, 1, 40),
    0x9D: ("fuel_rate_g_s", 2, 50, 0),
}
_BATTERY_PID = 0x9A
_GEARBOX_PIDS = {0x0D: _PIDS[0x0D]}
_OWN = {False: {0x7E8: _PIDS, 0x7E9: _GEARBOX_PIDS}, True: {0x18DAF110: _PIDS, 0x18DAF118: _GEARBOX_PIDS}}  # by 29-bit


def _bitmap(base: int, pids: Iterable[int]) -> bytes:
    bits = 0
    for pid in pids:
        if pid > base:
            bits |= 1 << max(base + 32 - pid, 0)
    return bits.to_bytes(4) if bits or not base else b""


class Ecus(Device):
    ON_CAN: ClassVar[bool] = True
    MEASURED = (*(name for name, *_ in _PIDS.values()), "battery_current_a", "battery_voltage_v")

    ecus: Mapping[int, Parameters] | None = None  # by reply identifier, in place of the car's own two

    def _present(self) -> Mapping[int, Parameters]:
        return self.ecus or _OWN[self.plant.car.spec.extended_can_ids]

    def measure(self) -> Readings:
        car, room = self.plant.car, self.plant.room
        engine = car.engine
        return {
            "load_pct": 100 * engine.load,
            "coolant_temperature_c": engine.coolant_c,
            "engine_speed_rpm": engine.rpm and engine.rpm + self.noise(3.0),
            "speed_kmh": self.plant.rollers.speed_kmh * 1.01,
            "run_time_s": engine.run_time_s,
            "air_pressure_kpa": room.pressure_kpa,
            "air_temperature_c": room.temperature_c,
            "pedal_pct": 100 * car.controls.pedal,
            "oil_temperature_c": engine.oil_c,
            "fuel_rate_g_s": engine.fuel_g_s * 0.985,
            "battery_current_a": car.battery.current_a,
            "battery_voltage_v": car.battery.voltage_v,
        }

    def session(self) -> Session:
        waiting: dict[int, bytes] = {}  # consecutive frames, by the identifier that may release them

        def feed(frames: bytes) -> bytes:
            replies = b""
            for can_id, data in FRAME.iter_unpack(frames):
                if data[0] == 0x30:
                    replies += waiting.pop(can_id, b"")
                elif 1 <= data[0] <= 7:
                    replies += self._on_request(can_id, data[1 : 1 + data[0]], waiting)
            return replies

        return feed

    def _on_request(self, can_id: int, request: bytes, waiting: dict[int, bytes]) -> bytes:
        values = self.readings()
        frames = b""
        for reply_id, parameters in self._present().items():
            extended = reply_id > 0x7FF
            own_id = 0x18DA00F1 | (reply_id & 0xFF) << 8 if extended else reply_id - 8
            if can_id in (own_id, 0x18DB33F1 if extended else 0x7DF):
                for message in self._answer(reply_id, parameters, request, values):
                    first, waiting[own_id] = _segment(reply_id, message)
                    frames += first
        return frames

    def _answer(self, reply_id: int, parameters: Parameters, request: bytes, values: Readings) -> list[bytes]:
        if self.fault in ("refuse", "local", "trip"):
            return [bytes((0x7F, request[0], 0x22))]
        if request[0] == 0x01 and request[1:] != b"\x01":
            data = self._current_data(parameters, request[1:], values)
            return [b"\x41" + data] if data else []  # what an ECU does not support, it passes over in silence
        data = self.information(reply_id, request)
        pending = [bytes((0x7F, 0x09, 0x78))] * (request == b"\x09\x06")  # a CVN takes time to work out
        return [*pending, bytes((request[0] + 0x40,)) + request[1:] + data] if data else []

    def information(self, reply_id: int, request: bytes) -> bytes:
        spec = self.plant.car.spec
        is_engine = reply_id == min(self._present())
        codes = [("PCBU".index(code[0]) << 14 | int(code[1:], 16)).to_bytes(2) for code in spec.trouble_codes]
        codes = codes if is_engine else []
        return {
            b"\x09\x02": b"\x01" + spec.vin.encode() if is_engine else b"",
            b"\x09\x04": b"\x01" + f"SIM-{'ENGINE' if is_engine else 'GEARBOX'}-01".encode().ljust(16, b"\0"),
            b"\x09\x06": b"\x01" + zlib.crc32(bytes((not is_engine,))).to_bytes(4),
            b"\x01\x01": bytes((0x80 * bool(codes) + len(codes), 0x07, 0xE1, 0x00)),
            b"\x03": bytes((len(codes),)) + b"".join(codes),
            b"\x07": b"\x00",
        }.get(request, b"")

    def _current_data(self, supported: Parameters, pids: bytes, values: Readings) -> bytes:
        reply = b""
        for pid in pids:
            if parameter := supported.get(pid):
                name, size, per_unit, offset = parameter
                if (value := values[name]) == value:
                    raw = int(clamp(round((value + offset) * per_unit), 0, (1 << 8 * size) - 1))
                    reply += (pid << 8 * size | raw).to_bytes(1 + size)
                    reply += reply[-size:] if pid == 0x9D else b""  # engine and vehicle fuel rate
            elif pid == _BATTERY_PID and pid in self._offered(supported):
                reply += bytes((pid,)) + _battery_data(values["battery_voltage_v"], values["battery_current_a"])
            elif pid % 0x20 == 0 and (bitmap := _bitmap(pid, self._offered(supported))):
                reply += bytes((pid,)) + bitmap
        return reply

    def _offered(self, supported: Parameters) -> list[int]:
        if supported is _PIDS and self.plant.car.spec.traction:
            return [*supported, _BATTERY_PID]
        return list(supported)


def _battery_data(voltage_v: float, current_a: float) -> bytes:
    """The first byte says which values there are. On the wire, discharge is positive."""
    if math.isnan(voltage_v + current_a):
        return bytes(6)
    volts, amperes = clamp(voltage_v * 64, 0, 0xFFFF), clamp(-current_a * 10, -0x8000, 0x7FFF)
    return struct.pack(">BBHh", 0b110, 0, round(volts), round(amperes))


def _segment(can_id: int, message: bytes) -> tuple[bytes, bytes]:
    """The frame to send now, and those that wait for flow control."""
    if len(message) <= 7:
        return FRAME.pack(can_id, bytes((len(message),)) + message + _PADDING), b""
    rest = b""
    for at in range(6, len(message), 7):
        rest += FRAME.pack(can_id, bytes((0x20 | (at + 1) // 7 % 16,)) + message[at : at + 7] + _PADDING)
    return FRAME.pack(can_id, (0x1000 | len(message)).to_bytes(2) + message[:6]), rest
