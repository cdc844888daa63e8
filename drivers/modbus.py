"""A Modbus client on any transport.

pymodbus does the framing. Its clients own their sockets and read the wall clock, so they cannot run
in virtual time.
"""

import contextlib
import logging
import struct
from functools import lru_cache
from typing import Literal

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from drivers.base import BusyError, ProtocolError, RefusedError
from drivers.transport import Transport
from drivers.unanswered import Unanswered

logging.getLogger("pymodbus.logging").setLevel(logging.CRITICAL)  # we raise what it would log

Framing = Literal["tcp", "rtu"]
MAX_REPLY_BYTES = 1024
EXCEPTIONS = {
    1: "function not supported",
    2: "no such register",
    3: "value out of limits, or read-only",
    4: "device failure",
    6: "the device is busy",
    11: "no such unit",
}
_REQUEST = struct.Struct(">BHH")
_KEPT_FRAMES = 2048
_BUSY = 6


class ModbusClient:
    """Addresses are wire addresses, counted from 0. Registers are raw big-endian bytes."""

    def __init__(self, transport: Transport, framing: Framing, unit: int) -> None:
        self._transport = transport
        framer = (FramerSocket if framing == "tcp" else FramerRTU)(DecodePDU(False))
        self._next_transaction = framer.next_transaction_id
        self._encode, self._decode = framer.encode, framer.decode
        if framing == "rtu":  # its frames carry no number, so they recur, and a CRC costs more than a look-up
            self._encode, self._decode = lru_cache(_KEPT_FRAMES)(framer.encode), lru_cache(_KEPT_FRAMES)(framer.decode)
        self._unit = unit
        self._transaction = 0
        self._unanswered = Unanswered() if framing == "rtu" else None  # TCP numbers its replies
        # Some RS-485 adapters hear their own request. Only a read can show it: a write's reply may be the same bytes.
        self.echoes: bool | None = None if framing == "rtu" else False

    def get_in_step(self, address: int, count: int, function: int) -> None:
        """Repeats a read, of a length that no poll has, until no other request can still be answered."""
        key = bytes((function, _bytes_of(count, function)))
        while self._unanswered and self._unanswered.other_than(key):
            with contextlib.suppress(RefusedError):
                self._exchange(_REQUEST.pack(function, address, count), key, certain=False)

    def read(self, address: int, count: int, function: int = 3) -> bytes:
        """Coils and discrete inputs come eight to a byte, the first in its lowest bit."""
        size = _bytes_of(count, function)
        reply = self._exchange(_REQUEST.pack(function, address, count), bytes((function, size)))
        if len(reply) != 2 + size:
            raise ProtocolError(f"asked for {count} registers, got {len(reply) - 2} bytes")
        return reply[2:]

    def write(self, address: int, registers: bytes, only_function_16: bool = False) -> None:
        if len(registers) == 2 and not only_function_16:
            request = echo = struct.pack(">BH", 6, address) + registers
        else:
            echo = _REQUEST.pack(16, address, len(registers) // 2)
            request = echo + bytes((len(registers),)) + registers
        self._exchange(request, echo)

    def write_coil(self, address: int, on: bool) -> None:
        request = _REQUEST.pack(5, address, 0xFF00 if on else 0)
        self._exchange(request, request)

    def _past_echo(self, frame: bytes, is_read: bool) -> bytes:
        """The first bytes that follow the adapter's echo of `frame`, if it gives one."""
        pending = self._transport.receive()
        if not (is_read or self.echoes):
            return pending
        while len(pending) < len(frame) and frame.startswith(pending):
            pending += self._transport.receive()
        before, echo, after = pending.partition(frame)
        if is_read and (echo or pending[:2] == frame[:2]):
            self.echoes = bool(echo)
        return before + after or self._transport.receive()

    def _exchange(self, request: bytes, reply_start: bytes, certain: bool = True) -> bytes:
        if unanswered := self._unanswered:
            unanswered.sent(reply_start)
        self._transaction = asked = self._next_transaction(self._transaction)
        self._transport.send(frame := self._encode(request, self._unit, asked))
        pending = self._past_echo(frame, request[0] < 5) if unanswered else self._transport.receive()
        received = len(pending)
        while received <= MAX_REPLY_BYTES:
            used, unit, transaction, reply = self._decode(pending)
            if not used:
                pending += (data := self._transport.receive())
                received += len(data)
                continue
            if not reply:
                raise ProtocolError("damaged Modbus reply")
            if unit == self._unit and transaction == asked:
                latest = not unanswered or unanswered.received(_key_of(reply))
                if reply.startswith(reply_start) and (latest or not certain):
                    return reply
                if reply[0] == request[0] | 0x80 and len(reply) == 2:
                    cause = EXCEPTIONS.get(reply[1], f"exception {reply[1]}")
                    refusal = BusyError if reply[1] == _BUSY else RefusedError
                    raise refusal(f"register {int.from_bytes(request[1:3])} refused: {cause}")
            pending = pending[used:]
        raise ProtocolError(f"no Modbus reply in {received} bytes")


def _key_of(reply: bytes) -> bytes | None:
    """What it shows of its request: a read's length, a write's echo, and of a refusal nothing."""
    return None if reply[0] & 0x80 else reply[: 2 if reply[0] < 5 else 5]


def _bytes_of(count: int, function: int) -> int:
    return (count + 7) // 8 if function < 3 else 2 * count
