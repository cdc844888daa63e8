"""An energy meter between the mains and the car's charger."""

import struct

from simulators.devices.base import Readings
from simulators.plant.plant import STEP_S, Plant
from simulators.wire.modbus import ILLEGAL_ADDRESS, ModbusDevice, ModbusError, cut


class MainsMeter(ModbusDevice):
    MEASURED = ("power_kw", "energy_wh")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self._energy_wh = 1_250_000.0  # it has charged other cars
        plant.on_step.append(self._count)

    def measure(self) -> Readings:
        return {"power_kw": self.plant.car.mains_kw * (1 + self.noise(0.002)), "energy_wh": self._energy_wh}

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        return cut(struct.pack(">ff", values["power_kw"] * 1000, values["energy_wh"] / 1000), 0, address, count)

    def _count(self, _: float) -> None:
        self._energy_wh += self.plant.car.mains_kw * STEP_S / 3.6


class EastronMeter(MainsMeter):
    """An SDM630: floats in input registers, of which only whole ones can be read."""

    RTU = True
    FUNCTIONS = (4,)

    def read(self, address: int, count: int) -> bytes:
        if address % 2 or count % 2:
            raise ModbusError(ILLEGAL_ADDRESS)
        values, floats = self.readings(), [0.0] * 40
        floats[0], floats[26], floats[36] = 230.2, values["power_kw"] * 1000, values["energy_wh"] / 1000
        return cut(struct.pack(">40f", *floats), 0, address, count)
