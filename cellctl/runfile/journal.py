"""An append-only file of checksummed records. Whatever was written before a crash can be read."""

import io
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
_TORN_BYTES = 1 << 16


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
    """Yields the records up to the first that is torn or damaged. `lost_bytes` is what followed.

    `tail` is what belongs at the file's end but never reached the disk.
    """

    def __init__(self, path: Path, tail: bytes = b"") -> None:
        self.path, self._tail = path, tail
        self.lost_bytes = 0
        self.damaged = False  # rather than merely cut short, so whole records may lie behind the flaw

    def __iter__(self) -> Iterator[Record]:
        remaining, tail = self.path.stat().st_size + len(self._tail) - len(MAGIC), io.BytesIO(self._tail)
        with self.path.open("rb") as file:

            def read(size: int) -> bytes:
                data = file.read(size)
                return data + tail.read(size - len(data))

            if read(len(MAGIC)) != MAGIC:
                raise InputError(f"{self.path}: is not a journal that this version of cellctl can read.")
            while len(frame := read(_FRAME.size)) == _FRAME.size:
                head_size, numbers_size, checksum = _FRAME.unpack(frame)
                size = head_size + numbers_size
                body = read(size) if 0 < head_size <= size <= min(remaining, _MAX_RECORD_BYTES) else b""
                if not body or zlib.crc32(body) != checksum:
                    self.damaged = remaining > min(_FRAME.size + size, _TORN_BYTES)
                    break
                remaining -= _FRAME.size + size
                yield Record(json.loads(body[:head_size]), body[head_size:])
        self.lost_bytes = remaining
