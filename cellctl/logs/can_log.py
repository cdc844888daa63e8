"""OBD channels out of a CAN recording."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from cellctl.errors import InputError
from cellctl.logs.log import Log
from cellctl.tables.rows import MAX_BYTES
from cellctl.tables.text import check_file, encoding_of
from drivers.base import ProtocolError
from drivers.isotp import Reassembler
from drivers.obd_bus import is_reply
from drivers.obd_info import ITEMS
from drivers.obd_pids import channel_name, decode_current_data

# Tables share these endings, so the content decides.
_LOOKS = {
    ".log": r"\s*\(\d+\.\d+\) +\S+ +[0-9A-Fa-f]+#",
    ".asc": r"(?is).{0,400}\bbase +(hex|dec)\b",
    ".csv": r"timestamp,arbitration_id,",
}


def is_can_log(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in _LOOKS:
        with _as_text(path) as file:
            return bool(re.match(_LOOKS[suffix], file.read(1000)))
    return suffix in (".blf", ".trc", ".db") or (suffix == ".gz" and path.with_suffix("").suffix.lower() in _LOOKS)


def _as_text(path: Path) -> TextIO:
    file = path.open(encoding=encoding_of(path), errors="replace")
    if file.read(1) != "\ufeff":
        file.seek(0)
    return file


def add_can_log(log: Log, path: Path, first_s: float = 0.0) -> None:
    """`first_s` is the log's time at the recording's first frame."""
    rows: dict[float, dict[str, float]] = {}
    damaged = 0
    joiner = Reassembler()
    for time_s, can_id, data in _reply_frames(path):
        try:
            if not (message := joiner.feed(can_id, data)):
                continue
            for item, (request, decode) in ITEMS.items():
                if message.startswith(bytes((request[0] + 0x40,)) + request[1:]):
                    log.ecus.setdefault(f"{can_id:X}", {})[item] = decode(message)
            if message[0] == 0x41 and (values := decode_current_data(message)):
                row = rows.setdefault(round(first_s + time_s, 6), {})
                row |= {channel_name(can_id, quantity): value for quantity, value in values.items()}
        except ProtocolError:
            damaged += 1
    if not (rows or log.ecus):
        raise InputError(f"{path}: holds no OBD reply that cellctl can decode.")
    if damaged:
        log.notes.append(f"{damaged} damaged OBD replies were left out")
    if rows and (replaced := log.channels.pop("obd", None)):
        for name, column in replaced.items():
            log.add("log_obd", name, log.time_s["obd"], column)
    times_s = sorted(rows)
    for name in sorted({name for row in rows.values() for name in row}):
        log.add("obd", name, np.array(times_s), np.array([rows[at_s].get(name, np.nan) for at_s in times_s]))


def _reply_frames(path: Path) -> Iterator[tuple[float, int, bytes]]:
    import can  # slow to import

    zero_s, count = None, 0
    check_file(path, MAX_BYTES)
    texts = {".log": can.CanutilsLogReader, ".asc": can.ASCReader, ".csv": can.CSVReader}
    try:
        kind: Any = texts.get(path.suffix.lower())
        with kind(_as_text(path)) if kind else can.LogReader(path) as reader:
            for count, frame in enumerate(reader, 1):  # noqa: B007  the count is for the message
                zero_s = frame.timestamp if zero_s is None else zero_s
                if is_reply(frame.arbitration_id) and not (frame.is_error_frame or frame.is_remote_frame):
                    yield frame.timestamp - zero_s, frame.arbitration_id, bytes(frame.data)
    except Exception as error:  # each of python-can's readers fails in its own way
        raise InputError(f"{path}: cannot be read as a CAN recording after frame {count} ({error}).") from None
