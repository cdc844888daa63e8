"""Finds a cycle within a longer log."""

from typing import NamedTuple

import numpy as np

from cellctl.regulation.copies import is_copy
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import RATE_HZ

_MARGIN_S = 30  # a log may begin a little late, or end a little early
_LONGEST_S = 500_000  # beyond it, the time is in another unit or has jumped
_LIKE_SHARE = 0.3  # of the cycle's own spread: a closer fit is this cycle
_ALSO_KMH = 1.0  # another place counts if it fits within this of the best


class Match(NamedTuple):
    start_s: float
    rms_kmh: float


def find_cycle(speed: Signal, cycle: Cycle) -> list[Match]:
    """Each place where the speed follows the cycle, by least squares on a 10 Hz grid, in order of time."""
    speed = speed.present()
    target = np.interp(np.arange(round(cycle.duration_s * RATE_HZ) + 1) / RATE_HZ, cycle.time_s, cycle.speed_kmh)
    if len(speed.time_s) < 2 or speed.time_s[-1] - speed.time_s[0] > _LONGEST_S:
        return []
    first, last = (
        round(float(end_s) * RATE_HZ) for end_s in (speed.time_s[0] - _MARGIN_S, speed.time_s[-1] + _MARGIN_S)
    )
    grid_s = np.arange(first, last + 1) / RATE_HZ
    driven = np.interp(grid_s, *speed, left=0.0, right=0.0)
    if (places := len(driven) - len(target) + 1) < 1:
        return []
    size = 1 << len(driven).bit_length()
    products = np.fft.irfft(np.fft.rfft(driven, size) * np.fft.rfft(target, size).conj(), size)[:places]
    squares = np.concatenate(([0.0], np.cumsum(driven**2)))
    errors = squares[len(target) :] - squares[:places] - 2 * products + target @ target
    rms_kmh = np.sqrt(np.maximum(errors, 0.0) / len(target))
    limit_kmh = min(float(rms_kmh.min()) + _ALSO_KMH, _LIKE_SHARE * float(target.std()))
    matches = []
    while rms_kmh[best := int(rms_kmh.argmin())] <= limit_kmh:
        matches.append(Match(float(grid_s[best]), float(rms_kmh[best])))
        rms_kmh[max(best - len(target) // 2, 0) : best + len(target) // 2 + 1] = np.inf
    return sorted(matches)


def repeats_cycle(speed: Signal, cycle: Cycle) -> bool:
    """Whether some part of the speed is the cycle's own trace."""
    close = (match for match in find_cycle(speed, cycle) if match.rms_kmh < _ALSO_KMH)
    return any(is_copy(speed, cycle, match.start_s) for match in close)
