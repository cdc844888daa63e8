"""A power analyser on the car's battery."""

import struct

from simulators.devices.base import Readings
from simulators.wire.modbus import ModbusDevice, cut

_PAIR = struct.Struct(">ff")


class PowerAnalyser(ModbusDevice):
    MEASURED = ("current_a", "voltage_v")

    def measure(self) -> Readings:
        if self.fault == "trip":
            return dict.fromkeys(self.MEASURED, float("nan"))
        battery = self.plant.car.battery
        return {"current_a": battery.current_a + self.noise(0.03), "voltage_v": battery.voltage_v + self.noise(0.005)}

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        return cut(_PAIR.pack(values["current_a"], values["voltage_v"]), 0, address, count)
