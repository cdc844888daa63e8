"""The last half minute of a run that is going on, in the form that judges read."""

import math
from collections import deque

import numpy as np

from cellctl.runtime.acquisition import Sample
from cellctl.sdk import Cell, Run, Signal

_KEPT_S = 30.0


class RecentRun(Run):
    """`keep` must be called at least every five seconds."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.inputs = cell.inputs
        self._samples: dict[str, deque[Sample]] = {
            name: deque(maxlen=round(_KEPT_S / device.acquirer.period_s) + 2) for name, device in cell.devices.items()
        }
        self.keep()

    def keep(self) -> None:
        for name, samples in self._samples.items():
            samples.extend(self._cell.devices[name].acquirer.since(samples[-1].time_s if samples else -math.inf))

    def bring_up_to_date(self) -> None:
        self.keep()
        self.channels = {name: dict.fromkeys(each[-1].values, "") for name, each in self._samples.items() if each}

    def signal(self, device: str, channel: str) -> Signal:
        if channel not in self.channels.get(device, ()):
            return Signal.empty()
        zero_s = self._cell.log.zero_s
        points = [
            (at_s - zero_s, each.get(channel, math.nan)) for at_s, each in self._samples[device] if at_s >= zero_s
        ]
        return Signal(*np.array(points, dtype=float).reshape(-1, 2).T)
