"""The driven speed against its tolerance band (GTR 15 Annex 6 §2.6.8.3, UN R83 Annex 4a §6.1.3.4).

The live check feeds samples as they come, and the evaluation feeds them all at once.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import Flags, Floats, runs_of

RATE_HZ = 10
_EDGE_KMH = 1e-9  # a speed on the edge is inside, also after binary rounding
_END_SLACK_S = 0.05  # a log's clock may miss the cycle's first or last instant by half a sample
_PEDAL_HOLD_S = 0.25


class Excursion(NamedTuple):
    start_s: float
    duration_s: float
    side: Literal["above", "below"]
    full_pedal_s: float  # of the duration, below the band with the accelerator fully pressed
    peak_kmh: float  # furthest beyond the band

    @property
    def counted_s(self) -> float:
        return round(self.duration_s - self.full_pedal_s, 1)

    @property
    def samples(self) -> slice:
        first = round(self.start_s * RATE_HZ)
        return slice(first, first + round(self.duration_s * RATE_HZ))


def within_window(values: Floats, half_width_s: float) -> Floats:
    """For each 10 Hz sample, a row of the values within ± `half_width_s`."""
    reach = round(half_width_s * RATE_HZ)
    return sliding_window_view(np.pad(values, reach, mode="edge"), 2 * reach + 1)


class Trace:
    """Target, band and driven speed at 10 Hz, from 0 to the end of the cycle. Times are cycle time."""

    def __init__(self, cycle: Cycle, speed_tolerance_kmh: float, time_tolerance_s: float) -> None:
        self.cycle = cycle
        self.time_s = np.arange(int(cycle.duration_s * RATE_HZ + 1e-6) + 1) / RATE_HZ
        self.target_kmh: Floats = np.interp(self.time_s, cycle.time_s, cycle.speed_kmh)
        window = within_window(self.target_kmh, time_tolerance_s)
        self.lower_kmh: Floats = window.min(axis=1) - speed_tolerance_kmh
        self.upper_kmh: Floats = window.max(axis=1) + speed_tolerance_kmh
        self.driven_kmh = np.full(len(self.time_s), np.nan)
        self.full_pedal: Flags = np.zeros(len(self.time_s), dtype=bool)
        self.known = 0  # samples that the speed has reached so far
        self._last: tuple[float, float] | None = None
        self._spans: list[tuple[int, int, Literal["above", "below"]]] = []

    def add_speed(self, time_s: Floats, speed_kmh: Floats) -> None:
        """Times increase from call to call. Missing values are passed over; `gaps` finds them."""
        present = np.isfinite(speed_kmh)
        time_s, speed_kmh = time_s[present].round(6), speed_kmh[present]
        if not len(time_s):
            return
        if self._last is None:
            self.known = int(np.searchsorted(self.time_s, time_s[0] - _END_SLACK_S))
        else:
            time_s, speed_kmh = np.concatenate((self._last[:1], time_s)), np.concatenate((self._last[1:], speed_kmh))
        self._last = (time_s[-1], speed_kmh[-1])
        end = int(self.time_s.searchsorted(time_s[-1], "right"))
        self._fill(np.interp(self.time_s[self.known : end], time_s, speed_kmh))

    def add_pedal(self, time_s: Floats, fully_pressed: Flags) -> None:
        """A reading holds until the next, but only briefly: silence does not excuse anything."""
        if not len(time_s):
            return
        time_s = np.round(time_s, 6)
        span = slice(*np.searchsorted(self.time_s, (time_s[0], time_s[-1] + 2 * _PEDAL_HOLD_S)))
        latest = np.searchsorted(time_s, self.time_s[span], side="right") - 1
        self.full_pedal[span] = fully_pressed[latest] & (self.time_s[span] - time_s[latest] < _PEDAL_HOLD_S)

    def finish(self) -> None:
        if self._last and self._last[0] >= self.time_s[-1] - _END_SLACK_S:
            self._fill(np.full(len(self.time_s) - self.known, self._last[1]))

    def excursions(self, first: int = 0) -> list[Excursion]:
        """From the `first`-th on. The last may still be growing."""
        found = []
        for start, end, side in self._spans[first:]:
            driven_kmh = self.driven_kmh[start:end]
            if side == "above":
                beyond_kmh, excused = driven_kmh - self.upper_kmh[start:end], 0
            else:
                beyond_kmh, excused = self.lower_kmh[start:end] - driven_kmh, self.full_pedal[start:end].sum()
            times_s = (start / RATE_HZ, (end - start) / RATE_HZ)
            found.append(Excursion(*times_s, side, int(excused) / RATE_HZ, float(beyond_kmh.max())))
        return found

    def rated_kmh(self) -> Floats:
        """The speed for the indices: the target's while the accelerator is fully pressed (Annex 7 §7.1)."""
        return np.where(self.full_pedal & np.isfinite(self.driven_kmh), self.target_kmh, self.driven_kmh)

    def _fill(self, driven_kmh: Floats) -> None:
        start, end = self.known, self.known + len(driven_kmh)
        self.driven_kmh[start:end] = driven_kmh
        self.known = end
        above = driven_kmh > self.upper_kmh[start:end] + _EDGE_KMH
        below = driven_kmh < self.lower_kmh[start:end] - _EDGE_KMH
        if not np.count_nonzero(above | below):
            return
        for first, after in sorted(runs_of(above) + runs_of(below)):
            side: Literal["above", "below"] = "above" if above[first] else "below"
            if self._spans and self._spans[-1][1:] == (start + first, side):
                self._spans[-1] = (self._spans[-1][0], start + after, side)
            else:
                self._spans.append((start + first, start + after, side))


def gaps(time_s: Floats, values: Floats, start_s: float, end_s: float, longest_s: float) -> list[tuple[float, float]]:
    """Start and length of each stretch within the period that has no value for longer than `longest_s`."""
    present_s = time_s[np.isfinite(values)]
    edges_s = np.concatenate(([start_s], present_s[(present_s > start_s) & (present_s < end_s)], [end_s]))
    lengths_s = np.diff(edges_s)
    return [(float(edges_s[i]), float(lengths_s[i])) for i in np.flatnonzero(lengths_s > longest_s + 1e-6)]


def at_mode_change(trace: Trace, excursion: Excursion, time_tolerance_s: float) -> bool:
    """Whether it lies within the time tolerance of a change in the target's acceleration (R83 §6.1.3.4)."""
    cycle = trace.cycle
    slope_kmh_s = np.diff(cycle.speed_kmh) / np.diff(cycle.time_s)
    # Tables rounded to 0.1 km/h make a straight ramp wobble by that much a second.
    changes_s = cycle.time_s[1:-1][np.abs(np.diff(slope_kmh_s)) > 0.15]
    first_s, last_s = excursion.start_s, excursion.start_s + excursion.duration_s - 1 / RATE_HZ
    reach_s = time_tolerance_s + 1e-6
    return bool(((changes_s >= first_s - reach_s) & (changes_s <= last_s + reach_s)).any())


def while_slowing(trace: Trace, excursion: Excursion, time_tolerance_s: float) -> bool:
    """Whether it is below the band, and all within the time tolerance of a deceleration (R83 §6.4.4.3)."""
    falling = (np.diff(trace.target_kmh, append=trace.target_kmh[-1]) < -1e-9).astype(float)
    near = within_window(falling, time_tolerance_s)[excursion.samples].any(axis=1)
    return excursion.side == "below" and bool(near.all())
