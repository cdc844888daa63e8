"""An energy meter between the mains and the car's charger."""

import struct

from simulators.devices.base import Readings
from simulators.plant.plant import STEP_S, Plant
from simulators.wire.modbus import ModbusDevice, cut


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
