"""Signals that a bus broadcasts, as a DBC file describes them. This driver only listens."""

import math
import re
from collections.abc import Sequence

from drivers.base import Driver, LinkError, Values
from drivers.can_transport import MOST_WAITING, CanTransport

_SILENT_POLLS = 30


class CanSignals(Driver):
    """A sample holds the latest value of each signal since the last sample, and NaN if none came.

    Its time is that of the oldest frame in it, so no value passes for newer than it is.
    """

    def __init__(self, dbc_text: str, wanted: Sequence[str]) -> None:
        """Raises ValueError for a DBC file that is unreadable or lacks a signal."""
        import cantools.database  # slow to import, and most cells have no use for it

        try:
            database = cantools.database.load_string(dbc_text, "dbc", strict=False)
        except Exception as error:
            raise ValueError(f"is not a readable DBC file ({str(error)[:200]})") from error
        assert isinstance(database, cantools.database.Database)
        found = [(m, s) for m in database.messages for s in m.signals if not wanted or s.name in wanted]
        if absent := sorted(set(wanted) - {signal.name for _, signal in found}) or ["of any name"] * (not found):
            raise ValueError(f"has no signal {', '.join(absent)}")
        names = [_channel_name(signal.name) for _, signal in found]
        self._channels = {
            (m.frame_id, s.name): name
            if names.count(name) == 1 and name != "time_s"
            else f"{_channel_name(m.name)}_{name}"
            for (m, s), name in zip(found, names, strict=True)
        }
        self._units = {self._channels[m.frame_id, s.name]: s.unit or "1" for m, s in found}
        self._messages = {message.frame_id: message for message, _ in found}
        self._transport: CanTransport
        self._silent_polls = 0

    @property
    def filters(self) -> list[tuple[int, int]]:
        return [(can_id, 0x1FFFFFFF if can_id > 0x7FF else 0x7FF) for can_id in self._messages]

    def attach(self, transport: CanTransport) -> None:
        self._transport = transport

    def connect(self) -> str:
        self._transport.open()
        self._silent_polls = 0
        return f"{len(self._channels)} CAN signals"

    def close(self) -> None:
        self._transport.close()

    def units(self) -> dict[str, str]:
        return self._units

    def poll(self) -> Values:
        latest = {}
        for _ in range(MOST_WAITING):
            if (frame := self._transport.receive(0.0)) is None:
                break
            can_id, data, time_s = frame
            if message := self._messages.get(can_id):
                latest[can_id, data if message.is_multiplexed() else b""] = (data, time_s)
        self._silent_polls = 0 if latest else self._silent_polls + 1
        if self._silent_polls > _SILENT_POLLS:
            raise LinkError("none of its messages is on the bus")
        values = dict.fromkeys(self._units, math.nan)
        self.sampled_s = min((time_s for _, time_s in latest.values()), default=None)
        for (can_id, _), (data, _) in sorted(latest.items(), key=lambda item: item[1][1]):
            try:
                decoded = self._messages[can_id].decode_simple(data, decode_choices=False)
            except Exception:  # a short frame, or a multiplexer value that the file does not have
                continue
            for signal, value in decoded.items():
                if (channel := self._channels.get((can_id, signal))) and isinstance(value, int | float):
                    values[channel] = float(value)
        return values


def _channel_name(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
