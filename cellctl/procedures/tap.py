"""Lets a procedure read a channel's samples on their own timestamps, as the run file will hold them."""

import math
from typing import Any

import numpy as np

from cellctl.procedures.cell import Cell, Device
from cellctl.regulation.signal import Signal
from drivers.obd_pids import first_channel


class Tap:
    """It must be read at least every five seconds. Without a device it stays empty."""

    def __init__(self, cell: Cell, device: Device[Any] | None, quantity: str, back_s: float = 0.0) -> None:
        self._device, self._quantity = device, quantity
        self._channel = quantity
        self._zero_s = cell.log.zero_s
        self._seen_s = cell.now_s() + self._zero_s - back_s - 1e-6
        self._kept: list[tuple[float, float]] = []

    def fresh(self) -> Signal:
        """The samples since the last call, in run time."""
        samples = self._device.acquirer.since(self._seen_s) if self._device else []
        if not samples:
            return Signal.empty()
        self._seen_s, values = samples[-1]
        if (channel := self._channel) not in values:
            self._channel = channel = first_channel(values, self._quantity)
        time_s = np.array([sample.time_s for sample in samples]) - self._zero_s
        return Signal(time_s, np.array([sample.values.get(channel, math.nan) for sample in samples]))

    def keep(self) -> None:
        self._kept += zip(*(column.tolist() for column in self.fresh()), strict=True)

    def kept(self) -> Signal:
        self.keep()
        return Signal(*np.array(self._kept).reshape(-1, 2).T)
