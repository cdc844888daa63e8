"""An append-only file of checksummed records. Whatever was written before a crash can be read."""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats

MAGIC = b"cellctl journal 1\n"
_FRAME = struct.Struct("<III")  # length of the JSON, length of the numbers, CRC-32 of both
_MAX_RECORD_BYTES = 1 << 28


class Record(NamedTuple):
    """`type` in the head is header, event or samples. Samples are rows of time and then `names`."""

    head: dict[str, Any]
    numbers: bytes = b""

    def rows(self) -> Floats:
        return np.frombuffer(self.numbers, "<f8").reshape(-1, 1 + len(self.head["names"]))

    def encode(self) -> bytes:
        head = json.dumps(self.head, separators=(",", ":"), default=str).encode()
        checksum = zlib.crc32(self.numbers, zlib.crc32(head))
        return _FRAME.pack(len(head), len(self.numbers), checksum) + head + self.numbers


def journal_of(run_path: Path) -> Path:
    return run_path.with_name(run_path.name + ".journal")


class JournalReader:
    """Yields the records up to the first that is torn or damaged. `lost_bytes` is what followed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lost_bytes = 0

    def __iter__(self) -> Iterator[Record]:
        remaining = self.path.stat().st_size - len(MAGIC)
        with self.path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{self.path}: is not a journal that this version of cellctl can read.")
            while len(frame := file.read(_FRAME.size)) == _FRAME.size:
                head_size, numbers_size, checksum = _FRAME.unpack(frame)
                if not 0 < head_size <= min(remaining, _MAX_RECORD_BYTES) - numbers_size:
                    break
                body = file.read(head_size + numbers_size)
                if zlib.crc32(body) != checksum:
                    break
                remaining -= _FRAME.size + len(body)
                yield Record(json.loads(body[:head_size]), body[head_size:])
        self.lost_bytes = remaining
