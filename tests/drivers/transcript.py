"""Transports that play a fixed conversation, and fail if a byte differs or is left over."""

import contextlib
from collections import deque

from cellctl.catalogue.cell_file import load_profile
from cellctl.config.files import SHIPPED
from drivers.transport import no_reply


def profile(name):
    return load_profile(name, name.split("-")[0], SHIPPED)


def ak(text):
    return b"\x02 " + text.encode() + b"\x03"


def rtu(text):
    """With a CRC worked out bit by bit, apart from pymodbus."""
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + crc.to_bytes(2, "little")


class Transcript:
    """Each exchange is the request, then the reply in any number of pieces."""

    def __init__(self, exchanges):
        self.exchanges = deque(exchanges)
        self.pieces = deque()

    def open(self):
        pass

    def close(self):
        pass

    def send(self, data):
        request, *pieces = self.exchanges.popleft()
        assert data == request
        self.pieces.extend(pieces)

    def receive(self):
        if not self.pieces:
            raise no_reply(0.5)
        return self.pieces.popleft()


class CanTranscript(Transcript):
    def __init__(self, exchanges):
        super().__init__([[self.frame(text) for text in exchange] for exchange in exchanges])

    @staticmethod
    def frame(text):
        can_id, data = text.split(maxsplit=1)
        return int(can_id, 16), bytes.fromhex(data)

    def receive(self, timeout_s):
        return (*self.pieces.popleft(), 0.0) if self.pieces else None


@contextlib.contextmanager
def conversation(*exchanges, kind=Transcript):
    transport = kind(exchanges)
    yield transport
    assert not transport.exchanges
    assert not transport.pieces
