"""One channel in memory: thinned for drawing, and summed up for a selection."""

import math
from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Flags, Floats, Ints
from cellctl.ui.console.plots import gaps_in

_BLOCK = 4  # samples, of which each level keeps two
_FEWEST_POINTS = 600
_MOST_GAPS = 300  # where a curve is thinned, only the longest can be seen


class Statistics(NamedTuple):
    lowest: float = math.nan
    mean: float = math.nan  # over time
    highest: float = math.nan
    deviation: float = math.nan
    integral: float = math.nan  # over seconds, without the gaps


class Series:
    """Its values are all present. Thinning keeps the lowest and the highest of each block, so no peak is lost."""

    def __init__(self, time_s: Floats, values: Floats) -> None:
        self.time_s, self.values = time_s, values
        self._gaps = gaps_in(time_s)
        longest = np.argsort(time_s[self._gaps] - time_s[self._gaps - 1])[-_MOST_GAPS:]
        self._long_gaps = np.sort(self._gaps[longest])
        self._levels: list[Ints] = []  # the samples that each keeps
        kept = np.arange(len(time_s))
        while len(kept) > _FEWEST_POINTS:
            kept = self._extremes(kept)
            ends = [0, len(time_s) - 1], self._long_gaps, self._long_gaps - 1
            self._levels.append(np.sort(np.concatenate([kept, *ends]), kind="stable"))

    def _extremes(self, kept: Ints) -> Ints:
        blocks = np.pad(kept, (0, -len(kept) % _BLOCK), "edge").reshape(-1, _BLOCK)
        values, rows = self.values[blocks], np.arange(len(blocks))
        low, high = blocks[rows, values.argmin(axis=1)], blocks[rows, values.argmax(axis=1)]
        return np.column_stack((np.minimum(low, high), np.maximum(low, high))).ravel()

    def shown(self, start_s: float, end_s: float, most: int) -> tuple[Floats, Floats, Flags]:
        """Times, values, and whether a line leads from each to the next. It reaches one point beyond each end."""
        first, after = np.searchsorted(self.time_s, (start_s, end_s)).tolist()
        index, gaps = None, self._gaps
        for level in self._levels if after - first > most else ():
            begin, end = np.searchsorted(level, (first, after)).tolist()
            index, gaps = level[max(begin - 1, 0) : end + 1], self._long_gaps
            if len(index) <= most:
                break
        if index is None:
            index = np.arange(max(first - 1, 0), min(after + 1, len(self.time_s)))
        stretch = np.searchsorted(gaps, index, side="right")
        return self.time_s[index], self.values[index], np.diff(stretch, append=-1) == 0

    def at(self, time_s: float) -> float:
        """The nearest sample. NaN in a gap, and beyond the ends."""
        after = int(np.searchsorted(self.time_s, time_s))
        if after < len(self.time_s) and abs(self.time_s[after] - time_s) < 1e-6:
            return float(self.values[after])
        if after in (0, len(self.time_s)) or after in self._gaps:
            return math.nan
        return float(self.values[after - int(time_s - self.time_s[after - 1] < self.time_s[after] - time_s)])

    def statistics(self, start_s: float, end_s: float) -> Statistics:
        first, after = np.searchsorted(self.time_s, (start_s - 1e-7, end_s + 1e-7)).tolist()
        if not len(values := self.values[first:after]):
            return Statistics()
        steps_s = np.diff(self.time_s[first:after])
        steps_s[self._gaps[(self._gaps > first) & (self._gaps < after)] - first - 1] = 0.0
        integral, length_s = float(steps_s @ (values[1:] + values[:-1])) / 2, float(steps_s.sum())
        mean = integral / length_s if length_s else float(values.mean())
        return Statistics(float(values.min()), mean, float(values.max()), float(values.std()), integral)
