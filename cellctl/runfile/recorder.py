"""Writes the journal from a thread of its own, so that the disk never holds up control."""

import contextlib
import os
import struct
import threading
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from cellctl.errors import InputError
from cellctl.runfile.journal import MAGIC, Record

_WRITE_EVERY_S = 0.25
_WRITES_A_SYNC = 2
_STALLED_S = 3.0


class _Rows:
    """One device's samples, packed, for as long as its channels stay the same."""

    def __init__(self, device: str, names: tuple[str, ...]) -> None:
        self.device, self.names = device, names
        self.pack = struct.Struct(f"<{1 + len(names)}d").pack
        self.waiting: deque[bytes] = deque()

    def take(self) -> bytes:
        numbers = b"".join([self.waiting.popleft() for _ in range(len(self.waiting))])
        return numbers and Record({"type": "samples", "device": self.device, "names": self.names}, numbers).encode()


class Recorder:
    """While the disk refuses, records wait in memory and are written once it takes them again."""

    def __init__(self, path: Path, header: Mapping[str, object]) -> None:
        self.path = path
        self._rows: list[_Rows] = []  # the oldest first
        self._latest: dict[str, _Rows] = {}
        self._events: deque[Mapping[str, object]] = deque()
        self._unwritten = bytearray(MAGIC + Record({"type": "header", **header}).encode())
        self._error: str | None = None
        self._busy_since_s: float | None = None
        self._closing = threading.Event()
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be created ({error.strerror}).") from None
        self._flush(sync=True)
        if self._error:
            self._file.close()
            path.unlink()
            raise InputError(f"{path}: {self._error}.")
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def sample(self, device: str, time_s: float, values: dict[str, float]) -> None:
        """A device's samples all come from one thread."""
        rows, names = self._latest.get(device), tuple(values)
        if rows is None or rows.names != names:
            rows = self._latest[device] = _Rows(device, names)
            self._rows.append(rows)
        rows.waiting.append(rows.pack(time_s, *values.values()))

    def event(self, event: Mapping[str, object]) -> None:
        self._events.append(event)

    def trouble(self) -> str | None:
        since_s = self._busy_since_s
        if since_s is not None and time.monotonic() - since_s > _STALLED_S:
            return "the disk does not respond"
        return self._error

    def close(self) -> bytes:
        """Returns what the disk would not take, which is nothing unless it is full or gone."""
        self._closing.set()
        self._thread.join()
        self._flush(sync=True)
        with contextlib.suppress(OSError):
            self._file.close()
        return bytes(self._unwritten)

    def _run(self) -> None:
        writes = 0
        while not self._closing.wait(_WRITE_EVERY_S):
            writes += 1
            self._flush(sync=writes % _WRITES_A_SYNC == 0)

    def _flush(self, sync: bool) -> None:
        # Events are counted first and written last, so none is on disk before the samples that it follows.
        event_count = len(self._events)
        for rows in self._rows.copy():
            if rows is not self._latest[rows.device]:  # asked first, or a last sample could slip in
                self._rows.remove(rows)
            self._unwritten += rows.take()
        for _ in range(event_count):
            self._unwritten += Record({"type": "event", **self._events.popleft()}).encode()
        self._write(sync)

    def _write(self, sync: bool) -> None:
        self._busy_since_s = time.monotonic()
        try:
            while self._unwritten:
                del self._unwritten[: self._file.write(self._unwritten)]
            if sync:
                os.fsync(self._file.fileno())
            self._error = None
        except OSError as error:
            self._error = f"cannot write to the disk ({error.strerror})"
        self._busy_since_s = None
