"""Weather transmitters with Vaisala's and Comet's register maps."""

import math
import struct

from simulators.devices.base import Device, Readings
from simulators.wire.modbus import ModbusDevice, cut


class Transmitter(Device):
    MEASURED = ("temperature_c", "humidity_pct", "pressure_kpa")

    def measure(self) -> Readings:
        room = self.plant.room
        if self.fault == "trip":
            return dict.fromkeys(self.MEASURED, math.nan)
        return {
            "temperature_c": room.temperature_c + self.noise(0.02),
            "humidity_pct": room.humidity_pct + self.noise(0.08),
            "pressure_kpa": room.pressure_kpa + self.noise(0.002),
        }


class Vaisala(Transmitter, ModbusDevice):
    RTU, UNIT = True, 240

    def read(self, address: int, count: int) -> bytes:
        values, bank = self.readings(), bytearray(88)
        for at, value in ((0, values["humidity_pct"]), (2, values["temperature_c"]), (42, 10 * values["pressure_kpa"])):
            data = struct.pack(">f", value)
            bank[2 * at : 2 * at + 4] = data[2:] + data[:2]  # low word first
        return cut(bytes(bank), 0, address, count)


class Comet(Transmitter, ModbusDevice):
    RTU = True

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        tenths = (10 * values["temperature_c"], 10 * values["humidity_pct"], 0.0, 100 * values["pressure_kpa"])
        return cut(struct.pack(">4h", *(-9999 if math.isnan(v) else round(v) for v in tenths)), 0x30, address, count)
