"""How often a device really renews a value. It may be asked far more often than that."""

import math
from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal

_JUMP_STEPS = 2.5  # of the resolution: a device that was keeping up would have shown a value in between
_BLOCK = 50
_DROPOUT_S = 1.0
_MOST_SPIKES = 3
_LEAST_JUMPS = 10
_STEADY_HOLDS = 3.0  # times the usual hold: any longer, and the quantity itself stood still


class Refresh(NamedTuple):
    """Rates are NaN where the value never moves fast enough to tell."""

    rate_hz: float
    slowest_hz: float  # over any block of new values
    resolution: float
    stalled_share: float = math.nan  # of the jumps, those after a hold so long that the rates leave it out


def refresh_of(signal: Signal) -> Refresh:
    """From how long each value was held before it jumped."""
    time_s, values = signal.present()
    levels = np.unique(values)
    if len(levels) < 2:
        return Refresh(math.nan, math.nan, math.nan)
    resolution, changes = float(np.diff(levels).min()), np.flatnonzero(np.diff(values)) + 1
    holds_s = np.diff(time_s[changes])[np.abs(np.diff(values[changes])) > _JUMP_STEPS * resolution]
    if len(holds_s) < _LEAST_JUMPS:
        return Refresh(math.nan, math.nan, resolution)
    size = min(_BLOCK, len(holds_s))
    blocks_s = holds_s[: len(holds_s) // size * size].reshape(-1, size)
    stalled_share = float(np.mean(holds_s >= _STEADY_HOLDS * np.median(holds_s)))
    return Refresh(float(_rates_hz(holds_s[None])[0]), float(_rates_hz(blocks_s).min()), resolution, stalled_share)


def _rates_hz(holds_s: Floats) -> Floats:
    """Of each row."""
    usual = holds_s < _STEADY_HOLDS * np.median(holds_s, axis=1, keepdims=True)
    rates_hz: Floats = 1 / holds_s.mean(axis=1, where=usual)
    return rates_hz


def without_dropouts(counter: Signal) -> Signal:
    """A counter that has one odd value for a moment, and then counts on from where it was, has not been reset."""
    time_s, values = counter.present()
    firsts = np.flatnonzero(np.diff(values, prepend=math.nan) != 0)  # a slow device repeats its odd value
    before, now, after = values[firsts[:-2]], values[firsts[1:-1]], values[firsts[2:]]
    brief = time_s[firsts[2:] - 1] - time_s[firsts[1:-1]] <= _DROPOUT_S
    odd = np.zeros(len(firsts), dtype=bool)
    odd[1:-1] = brief & (before <= after) & ((now < before) | (after < now))
    sound = ~np.repeat(odd, np.diff(firsts, append=len(values)))
    return Signal(time_s[sound], values[sound])


def without_spikes(signal: Signal, step: float) -> Signal:
    """One sample that is over `step` from two neighbours that agree takes the value before it, if it is rare."""
    time_s, values = signal.present()
    before, now, after = values[:-2], values[1:-1], values[2:]
    spike = (np.minimum(np.abs(now - before), np.abs(now - after)) > step) & (np.abs(after - before) <= step)
    if spike.sum() > _MOST_SPIKES:
        return Signal(time_s, values)
    return Signal(time_s, np.where(np.pad(spike, 1)[: len(values)], np.roll(values, 1), values))


def without_stairs(counter: Signal, longest_hold_s: float) -> Signal:
    """A counter that is coarse, or renewed seldom, is right when it changes. In between it is interpolated."""
    time_s, values = counter.present()
    if not len(time_s):
        return counter
    new = np.flatnonzero(np.diff(values, prepend=math.nan) != 0)
    holds_s = np.diff(time_s[new], append=math.inf)
    brief = np.repeat(holds_s <= longest_hold_s, np.diff(new, append=len(values)))
    return Signal(time_s, np.where(brief, np.interp(time_s, time_s[new], values[new]), values))
