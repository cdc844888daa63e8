"""A weather transmitter with Vaisala's register map."""

import struct

from simulators.devices.base import Readings
from simulators.wire.modbus import ModbusDevice, cut


class Weather(ModbusDevice):
    RTU = True
    MEASURED = ("temperature_c", "humidity_pct", "pressure_kpa")

    def measure(self) -> Readings:
        room = self.plant.room
        if self.fault == "trip":
            return dict.fromkeys(self.MEASURED, float("nan"))
        return {
            "temperature_c": room.temperature_c + self.noise(0.02),
            "humidity_pct": room.humidity_pct + self.noise(0.08),
            "pressure_kpa": room.pressure_kpa + self.noise(0.002),
        }

    def read(self, address: int, count: int) -> bytes:
        return cut(self._bank(self.readings()), 0, address, count)

    def _bank(self, values: Readings) -> bytes:
        raise NotImplementedError


class Vaisala(Weather):
    UNIT = 240

    def _bank(self, values: Readings) -> bytes:
        bank = bytearray(88)
        floats = {0: values["humidity_pct"], 2: values["temperature_c"], 42: 10 * values["pressure_kpa"]}
        for address, value in floats.items():
            data = struct.pack(">f", value)
            bank[2 * address : 2 * address + 4] = data[2:] + data[:2]  # low word first
        return bytes(bank)
