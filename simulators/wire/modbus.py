"""The server's side of Modbus, over TCP or RTU framing."""

import struct
from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from simulators.devices.base import Device, Session

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, FAILURE, BUSY = 1, 2, 3, 4, 6
_HEAD = struct.Struct(">BHH")
_KEPT_FRAMES = 2048


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def cut(registers: bytes, first: int, address: int, count: int) -> bytes:
    """`count` registers from `address`, out of a bank that begins at `first`."""
    start = 2 * (address - first)
    if start < 0 or start + 2 * count > len(registers):
        raise ModbusError(ILLEGAL_ADDRESS)
    return registers[start : start + 2 * count]


class ModbusDevice(Device):
    UNIT = 1  # a cell file may set these two otherwise, before the first connection
    RTU = False
    FUNCTIONS: ClassVar[tuple[int, ...]] = (3, 4, 6, 16)
    input_bank: tuple[int, Callable[[], bytes]] | None = None  # further input registers: the first, and all of them

    @abstractmethod
    def read(self, address: int, count: int) -> bytes: ...

    def write(self, address: int, registers: bytes) -> None:
        raise ModbusError(ILLEGAL_ADDRESS)

    def read_input(self, address: int, count: int) -> bytes:
        if self.input_bank and address >= self.input_bank[0]:
            return cut(self.input_bank[1](), self.input_bank[0], address, count)
        return self.read(address, count)

    def read_bit(self, discrete: bool, address: int) -> bool:
        raise ModbusError(ILLEGAL_ADDRESS)

    def write_coil(self, address: int, on: bool) -> None:
        raise ModbusError(ILLEGAL_ADDRESS)

    def session(self) -> Session:
        framer = (FramerRTU if self.RTU else FramerSocket)(DecodePDU(True))
        encode, decode = framer.encode, framer.decode
        if self.RTU:  # its frames recur, and a CRC costs more than a look-up
            encode, decode = lru_cache(_KEPT_FRAMES)(encode), lru_cache(_KEPT_FRAMES)(decode)
        pending = b""

        def feed(data: bytes) -> bytes:
            nonlocal pending
            pending = pending[-1024:] + data if pending else data
            replies = b""
            while pending:
                used, unit, transaction, request = decode(pending)
                if not used:
                    break
                pending = pending[used:]
                if request and unit == self.UNIT:
                    replies += encode(self._reply_to(request), unit, transaction)
            return replies

        return feed

    def _reply_to(self, request: bytes) -> bytes:
        try:
            if self.fault == "refuse":
                raise ModbusError(FAILURE)
            if request[0] not in self.FUNCTIONS:
                raise ModbusError(ILLEGAL_FUNCTION)
            if len(request) < 5:
                raise ModbusError(ILLEGAL_VALUE)
            function, address, count = _HEAD.unpack_from(request)
            if function == 6:
                self.write(address, request[3:5])
            elif function == 5:
                self.write_coil(address, count == 0xFF00)
            elif not 1 <= count <= 125 or (function == 16 and len(request) != 6 + 2 * count):
                raise ModbusError(ILLEGAL_VALUE)
            elif function == 16:
                self.write(address, request[6:])
            elif function > 2:
                return bytes((function, 2 * count)) + (self.read if function == 3 else self.read_input)(address, count)
            else:
                bits = sum(self.read_bit(function == 2, address + at) << at for at in range(count))
                return bytes((function, size := (count + 7) // 8)) + bits.to_bytes(size, "little")
            return request[:5]
        except ModbusError as error:
            return bytes((request[0] | 0x80, error.code))
