"""One channel on its own timestamps."""

from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Floats

_GAP_STEPS = 1.9  # one missing sample is a gap


class Signal(NamedTuple):
    time_s: Floats
    values: Floats

    @classmethod
    def empty(cls) -> "Signal":
        return cls(np.empty(0), np.empty(0))

    def present(self) -> "Signal":
        keep = np.isfinite(self.values)
        return Signal(self.time_s[keep], self.values[keep])

    def between(self, start_s: float, end_s: float) -> "Signal":
        first, after = np.searchsorted(self.time_s, (start_s - 1e-7, end_s + 1e-7))
        return Signal(self.time_s[first:after], self.values[first:after])

    def mean(self) -> float:
        """Of the values that are present; NaN if there is none."""
        values = self.present().values
        return float(values.mean()) if len(values) else np.nan

    def integral(self, start_s: float, end_s: float, max_gap_s: float) -> float:
        """NaN if any of the period lies in a longer gap."""
        near = self.between(start_s - max_gap_s, end_s + max_gap_s).present()
        time_s = np.concatenate(([start_s], near.between(start_s + 1e-6, end_s - 1e-6).time_s, [end_s]))
        if np.diff(time_s).max() > max_gap_s + 1e-6:
            return np.nan
        return float(np.trapezoid(near.at(time_s, max_gap_s), time_s))

    def at(self, time_s: Floats, max_gap_s: float) -> Floats:
        """Interpolated, but NaN across a longer gap and further than half of one beyond the ends."""
        known_s, values = self.present()
        if not len(known_s):
            return np.full(len(time_s), np.nan)
        edges_s = np.concatenate(([known_s[0] - max_gap_s / 2], known_s, [known_s[-1] + max_gap_s / 2]))
        spans_s = np.concatenate(([np.inf], np.diff(edges_s), [np.inf]))
        after = np.searchsorted(edges_s, time_s + 1e-7)
        on_a_sample = after != np.searchsorted(edges_s, time_s - 1e-7)
        covered = (spans_s[after] <= max_gap_s + 1e-6) | on_a_sample
        return np.where(covered, np.interp(time_s, known_s, values), np.nan)

    def resampled(self, time_s: Floats, hold: bool = False) -> Floats:
        """On other timestamps, with its gaps kept. With `hold`, for states, the last value stands."""
        known = self.present()
        if len(known.time_s) < 2:
            return self.at(time_s, 0.0)
        values = self.at(time_s, _GAP_STEPS * float(np.median(np.diff(known.time_s))))
        held = known.values[np.maximum(np.searchsorted(known.time_s, time_s + 1e-7) - 1, 0)]
        return np.where(np.isnan(values), np.nan, held) if hold else values
