"""Stands in for any further Modbus device."""

import struct

from simulators.devices.base import Readings
from simulators.wire.modbus import ModbusDevice, cut

_FLOATS = 2000
_BANKS = [struct.pack(f">{_FLOATS}f", *(index + step / 10 for index in range(_FLOATS))) for step in range(10)]


class RegisterBank(ModbusDevice):
    """The float at address 2n is n, plus the tenths of the clock's second."""

    def measure(self) -> Readings:
        return {"step": int(self.now_s * 10) % 10}

    def read(self, address: int, count: int) -> bytes:
        return cut(_BANKS[int(self.readings()["step"])], 0, address, count)
