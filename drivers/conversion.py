"""From the number that a device sent to the value that is recorded."""

import math

from drivers.modbus_profile import Register
from drivers.text_profile import Token

MARKER = 1e30  # instruments send 9.9e37 and the like for "over range". No quantity comes near it


class Conversion:
    def __init__(self, reading: Register | Token) -> None:
        self._reading = reading
        self._invalid = frozenset(reading.invalid)
        self._mask = (1 << reading.bits) - 1
        self._wraps_at = reading.wraps_at
        self._count: float | None = None
        self.remembers = bool(self._wraps_at)  # so the same raw number need not give the same value
        self.only_scales = not (
            reading.bit is not None or self._invalid or self._wraps_at or reading.reciprocal or reading.valid
        )

    def field(self, raw: float) -> float:
        """The part of it that is the reading; NaN if it is a mark for no value."""
        if raw in self._invalid or not abs(raw) < MARKER:
            return math.nan
        return raw if self._reading.bit is None else int(raw) >> self._reading.bit & self._mask

    def __call__(self, raw: float) -> float:
        reading = self._reading
        if math.isnan(raw := self.field(raw)):
            return math.nan
        if self._wraps_at:
            raw = self._unwrapped(raw)
        if reading.reciprocal:
            raw = 1 / raw if raw else 0.0  # a timer gives 0 until it has seen a whole period
        value = raw * reading.scale + reading.offset
        return value if reading.valid is None or reading.valid[0] <= value <= reading.valid[1] else math.nan

    def _unwrapped(self, raw: float) -> float:
        """By the shorter way round, so a counter that is reset or runs backwards still falls."""
        if self._count is not None:
            raw += self._wraps_at * round((self._count - raw) / self._wraps_at)
        self._count = raw
        return raw
