"""Stands in for further devices."""

import struct

from simulators.devices.base import Device, Readings, Session
from simulators.plant.plant import Plant
from simulators.wire.modbus import ModbusDevice, cut

_FLOATS = 2000
_BANKS = [struct.pack(f">{_FLOATS}f", *(index + step / 10 for index in range(_FLOATS))) for step in range(10)]


class RegisterBank(ModbusDevice):
    """The float at address 2n is n, plus the tenths of the clock's second."""

    def measure(self) -> Readings:
        return {"step": int(self.now_s * 10) % 10}

    def read(self, address: int, count: int) -> bytes:
        return cut(_BANKS[int(self.readings()["step"])], 0, address, count)


class StandIn(Device):
    """For a kind of device that is not simulated here, and brings its own answers."""

    def __init__(self, plant: Plant, answer: Session) -> None:
        super().__init__(plant, 0)
        self._answer = answer

    def measure(self) -> Readings:
        return {}

    def session(self) -> Session:
        return self._answer
