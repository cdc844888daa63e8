"""The server's side of Modbus, over TCP or RTU framing."""

import struct
from abc import abstractmethod
from functools import lru_cache
from typing import ClassVar

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from simulators.devices.base import Device, Session

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, FAILURE = 1, 2, 3, 4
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
    UNIT: ClassVar[int] = 1
    RTU: ClassVar[bool] = False

    @abstractmethod
    def read(self, address: int, count: int) -> bytes: ...

    def write(self, address: int, registers: bytes) -> None:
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
                    replies += encode(self._answer(request), unit, transaction)
            return replies

        return feed

    def _answer(self, request: bytes) -> bytes:
        try:
            if self.fault == "refuse":
                raise ModbusError(FAILURE)
            if request[0] not in (3, 4, 6, 16):
                raise ModbusError(ILLEGAL_FUNCTION)
            if len(request) < 5:
                raise ModbusError(ILLEGAL_VALUE)
            function, address, count = _HEAD.unpack_from(request)
            if function == 6:
                self.write(address, request[3:5])
            elif not 1 <= count <= 125 or (function == 16 and len(request) != 6 + 2 * count):
                raise ModbusError(ILLEGAL_VALUE)
            elif function == 16:
                self.write(address, request[6:])
            else:
                return bytes((function, 2 * count)) + self.read(address, count)
            return request[:5]
        except ModbusError as error:
            return bytes((request[0] | 0x80, error.code))
