"""OBD channels out of a CAN recording."""

import contextlib
import gzip
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from cellctl.errors import InputError
from cellctl.logs.asc import AbsoluteAsc
from cellctl.logs.log import Log
from cellctl.tables.mdf import SIGNATURES, Frame, open_mdf
from cellctl.tables.reading import signature_of
from cellctl.tables.text import encoding_of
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
    return suffix in (".blf", ".trc", ".db") or (suffix == ".gz" and _inner_suffix(path) in _LOOKS)


def _inner_suffix(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).suffix.lower()


def _as_text(path: Path) -> TextIO:
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "rt", encoding="utf-8-sig", errors="replace")
    file = path.open(encoding=encoding_of(path), errors="replace")
    if file.read(1) != "\ufeff":
        file.seek(0)
    return file


def add_can_log(log: Log, path: Path, first_s: float = 0.0) -> None:
    """`first_s` is the log's time at the recording's first frame."""
    if not add_frames(log, _frames(path, log.notes), first_s):
        raise InputError(f"{path}: holds no OBD reply that cellctl can decode.")


def add_frames(log: Log, frames: Iterable[Frame], first_s: float) -> bool:
    """Whether they held a reply. `first_s` is the log's time at their time 0."""
    rows: dict[float, dict[str, float]] = {}
    damaged = 0
    joiner = Reassembler()
    for time_s, can_id, data in frames:
        try:
            if not (is_reply(can_id) and (message := joiner.feed(can_id, data))):
                continue
            for item, (request, decode) in ITEMS.items():
                if message.startswith(bytes((request[0] + 0x40,)) + request[1:]):
                    log.ecus.setdefault(f"{can_id:X}", {})[item] = decode(message)
            if message[0] == 0x41 and (values := decode_current_data(message)):
                row = rows.setdefault(round(first_s + time_s, 6), {})
                row |= {channel_name(can_id, quantity): value for quantity, value in values.items()}
        except ProtocolError:
            damaged += 1
    if damaged:
        log.notes.append(f"{damaged} damaged OBD replies were left out")
    if rows and (replaced := log.channels.pop("obd", None)):
        for name, column in replaced.items():
            log.add("log_obd", name, log.time_s["obd"], column)
        log.notes.append("The OBD replies stand in for the log's own engine speed and pedal, which are under log_obd")
        log.used = {key: used for key, used in log.used.items() if key not in ("engine_speed", "pedal")}
    times_s = sorted(rows)
    for name in sorted({name for row in rows.values() for name in row}):
        log.add("obd", name, np.array(times_s), np.array([rows[at_s].get(name, np.nan) for at_s in times_s]))
    return bool(rows or log.ecus)


def _frames(path: Path, notes: list[str]) -> Iterator[Frame]:
    """On a time that is 0 at the first."""
    import can  # slow to import

    if signature_of(path) in SIGNATURES:
        with open_mdf(path) as table:
            frames = table.can_frames() if table.holds_can_frames else []
        yield from ((time_s - frames[0][0], can_id, data) for time_s, can_id, data in frames)
        return
    zero_s, count = None, 0
    texts = {".log": can.CanutilsLogReader, ".asc": can.ASCReader, ".csv": can.CSVReader}
    try:
        kind: Any = texts.get(_inner_suffix(path))
        with _as_text(path) if kind else contextlib.nullcontext() as file:
            lines = AbsoluteAsc(file, notes) if file and kind is can.ASCReader else file
            with kind(lines) if kind else can.LogReader(path) as reader:
                for count, frame in enumerate(reader, 1):  # noqa: B007  the count is for the message
                    zero_s = frame.timestamp if zero_s is None else zero_s
                    if is_reply(frame.arbitration_id) and not (frame.is_error_frame or frame.is_remote_frame):
                        yield frame.timestamp - zero_s, frame.arbitration_id, bytes(frame.data)
    except Exception as error:  # each of python-can's readers fails in its own way
        raise InputError(f"{path}: cannot be read as a CAN recording after frame {count} ({error}).") from None
