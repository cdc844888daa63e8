"""Lets a procedure read a channel's samples on their own timestamps, as the run file will hold them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.sdk import Device, Signal
from drivers.obd_pids import first_channel


class Tap:
    """It must be read at least every five seconds. Without a device it stays empty."""

    def __init__(self, cell: ChassisCell, device: Device[Any, Any] | None, quantity: str, back_s: float = 0.0) -> None:
        self._device, self._quantity = device, quantity
        self._channel = quantity
        self._zero_s = cell.log.zero_s
        self._seen_s = cell.now_s() + self._zero_s - back_s - 1e-6
        self._kept: list[tuple[float, float]] = []

    def fresh(self) -> Signal:
        """The samples since the last call, in run time."""
        if not (samples := self._device.acquirer.since(self._seen_s) if self._device else []):
            return Signal.empty()
        times_s, readings = zip(*samples, strict=True)
        self._seen_s = times_s[-1]
        if (channel := self._channel) not in readings[-1]:
            self._channel = channel = first_channel(readings[-1], self._quantity)
        return Signal(np.subtract(times_s, self._zero_s), np.array([each.get(channel, math.nan) for each in readings]))

    def skip_below(self, least: float) -> bool:
        """Passes over the fresh samples if none reaches `least`, which costs less than reading them."""
        samples = self._device.acquirer.since(self._seen_s) if self._device else []
        if any(self._channel not in values or values[self._channel] >= least for _, values in samples):
            return False
        self._seen_s = samples[-1].time_s if samples else self._seen_s
        return True

    def keep(self) -> None:
        self._kept += zip(*(column.tolist() for column in self.fresh()), strict=True)

    def kept(self) -> Signal:
        self.keep()
        return Signal(*np.array(self._kept).reshape(-1, 2).T)


class GapWatch:
    """Finds where a device gave no sound sample, from the run time `from_s` on. It must be asked every five seconds."""

    def __init__(self, cell: ChassisCell, device: Device[Any, Any], channels: Iterable[str], from_s: float) -> None:
        self._cell, self._acquirer, self._channels = cell, device.acquirer, tuple(channels)
        self._seen_s = from_s
        self.length_s = self.at_s = 0.0  # of the longest gap that has ended

    def longest_s(self) -> float:
        """Also of one that goes on, less the time that a sample may be under way."""
        zero_s = self._cell.log.zero_s
        for clock_s, values in self._acquirer.since(self._seen_s + zero_s):
            if not values.get("error_status") and all(
                math.isfinite(values.get(each, math.nan)) for each in self._channels
            ):
                if (gap_s := clock_s - zero_s - self._seen_s) > self.length_s:
                    self.length_s, self.at_s = gap_s, self._seen_s
                self._seen_s = clock_s - zero_s
        return max(self.length_s, self._cell.now_s() - self._seen_s - self._acquirer.stale_s)
