"""A constant-volume sampler behind a PLC, on Modbus."""

import math
import struct

from simulators.devices.base import Refreshed
from simulators.devices.cvs import Cvs
from simulators.plant.plant import Plant
from simulators.wire.modbus import BUSY, FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, ModbusError, cut

_FLOW, _PAIR, _BAG = range(3)  # holding registers
_BLOWER, _EVACUATE, _PURGE, _BACKGROUND, _ROUTE = range(5)  # coils
_VENTURIS = 10


class PlcCvs(ModbusDevice, Cvs):
    """Its measurements are renewed twice a second, and its volume counts tenths of a m³ in one word."""

    FUNCTIONS = (2, 3, 4, 5, 6)

    def __init__(self, plant: Plant, seed: int) -> None:
        Cvs.__init__(self, plant, seed)
        self.act("remote", {})
        self._refreshed = Refreshed(0.5)
        self._bag, self._coils = 0, [False] * 5

    def read_input(self, address: int, count: int) -> bytes:
        values = self.readings()
        slow = self._refreshed(self.now_s, values)
        volume_m3 = slow["volume_m3"]
        registers = struct.pack(
            ">3fHHI",
            slow["flow_m3_min"],
            slow["temperature_c"],
            10 * slow["pressure_kpa"],
            0 if math.isnan(volume_m3) else (65_500 + int(10 * volume_m3)) % 2**16,
            int(values["bag_pair"]),
            int(100 * slow["filter_volume_l"]),
        )
        return cut(registers, 0, address, count)

    def read(self, address: int, count: int) -> bytes:
        tenths = (round(10 * float(flow)) for flow in self.answer("flows", {}))
        return cut(struct.pack(">4H", *tenths), _VENTURIS, address, count)

    def read_bit(self, discrete: bool, address: int) -> bool:
        if address > 2:
            raise ModbusError(ILLEGAL_ADDRESS)
        return bool(self.readings()[("blower", "pumping", "remote")[address]])

    def write(self, address: int, registers: bytes) -> None:
        self._refuse_unless_free(address == _PAIR)
        value = int.from_bytes(registers)
        if address == _FLOW and value / 10 in self.answer("flows", {}):
            self.act("select_flow", {"flow": value / 10})
        elif address == _PAIR and value <= 4:
            self.act("fill_bags", {"pair": value})
        elif address == _BAG and value <= 4:
            self._bag = value
        else:
            raise ModbusError(ILLEGAL_VALUE if address <= _BAG else ILLEGAL_ADDRESS)

    def write_coil(self, address: int, on: bool) -> None:
        if address > _ROUTE:
            raise ModbusError(ILLEGAL_ADDRESS)
        self._refuse_unless_free(on and address in (_EVACUATE, _PURGE))
        rising, self._coils[address] = on and not self._coils[address], on
        if address == _BLOWER:
            self.act("start" if on else "stop", {})
        elif rising and address in (_EVACUATE, _PURGE):
            self.act("evacuate_bags" if address == _EVACUATE else "purge_bags", {})
        elif rising and address == _ROUTE:
            self.act("read_background" if self._coils[_BACKGROUND] else "read_sample", {"pair": self._bag})

    def _refuse_unless_free(self, needs_bags: bool) -> None:
        if self.fault == "local":
            raise ModbusError(FAILURE)
        if needs_bags and self.busy("SFIL"):
            raise ModbusError(BUSY)
