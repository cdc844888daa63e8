"""A power analyser's own sums, for one that renews its values too seldom (GTR 15 Annex 8 Appendix 3 §2.1.3)."""

import math
from itertools import pairwise

import numpy as np

from cellctl.chassis.judging.signals import device_profile
from cellctl.regulation.numbers import Floats
from cellctl.regulation.refresh import without_stairs
from cellctl.sdk import OWN, Check, Run, Signal, doubted, judged
from drivers.battery import integral_channels, is_too_slow, voltage_channels

_LONGEST_HOLD_S = 1.0
BRIDGED_S = 10.0  # a sum runs on while its instrument is silent. For no longer can the samples show a reset
_STEP_S = 0.25
_PART_S = 300.0  # short enough that a sum which stopped or was reset does not hide in a long test
_LEAST_FLOW = 1e-6
_OPEN_PCT, _FAIL_PCT = 1.0, 5.0  # of all that flowed, either way


def own_integrals(run: Run) -> dict[str, Signal]:
    """By channel. None unless every battery has its charge."""
    channels = run.channels.get("battery", {})
    names = [integral_channels(current) for current in voltage_channels(channels)]
    if not (is_too_slow(device_profile(run, "battery").get("refresh_hz")) and all(c in channels for c, _ in names)):
        return {}
    return {name: run.signal("battery", name) for pair in names for name in pair if name in channels}


def without_gaps(time_s: Floats) -> Floats:
    """With times put into each gap that a sum bridges."""
    gaps = np.flatnonzero((np.diff(time_s) > _STEP_S) & (np.diff(time_s) <= BRIDGED_S))
    within_s = [np.arange(time_s[at] + _STEP_S / 2, time_s[at + 1] - 1e-3, _STEP_S) for at in gaps]
    return np.sort(np.concatenate([time_s, *within_s]))


def per_hour(counter: Signal, time_s: Floats) -> Floats:
    """The current or the power at those times that adds up to the counter again."""
    values = without_stairs(counter, _LONGEST_HOLD_S).at(time_s, BRIDGED_S)
    known, rate = np.isfinite(values), np.full(len(time_s), math.nan)
    if known.sum() > 1:
        at_s, sums = (np.pad(each[known], 1, "edge") for each in (time_s, values))
        rate[known] = 3600 * (sums[2:] - sums[:-2]) / (at_s[2:] - at_s[:-2])
    return rate


def check_integrals(run: Run, start_s: float, end_s: float) -> list[Check]:
    """Against its samples, however slow. A sum that was not running, or was reset, would pass for a sparing car."""
    counters, offs_pct = own_integrals(run), []
    edges_s = np.linspace(start_s, end_s, max(round((end_s - start_s) / _PART_S), 1) + 1)
    for name, voltage in voltage_channels(run.channels["battery"] if counters else ()).items():
        (charge, energy), (time_s, current_a) = integral_channels(name), run.signal("battery", name)
        offs_pct += _offs_pct(counters[charge], Signal(time_s, current_a), edges_s)
        if energy in counters and len(voltage_v := run.signal("battery", voltage).values):
            offs_pct += _offs_pct(counters[energy], Signal(time_s, current_a * voltage_v), edges_s)
    if not counters:
        return []
    worst_pct = max(offs_pct, default=math.nan)
    message = f"The instrument's own sums are up to {worst_pct:.1f} % off its samples"
    if worst_pct > _FAIL_PCT:
        return [judged("battery.integrals", OWN, False, worst_pct, _FAIL_PCT, f"{message}. Was it integrating?")]
    message = message if offs_pct else "The instrument's own sums could not be held against its samples"
    return [doubted("battery.integrals", OWN, worst_pct <= _OPEN_PCT, worst_pct, _OPEN_PCT, message)]


def _offs_pct(counter: Signal, rate: Signal, edges_s: Floats) -> list[float]:
    """Of each part, as a share of what flows in a usual part, and less the counter's last digit."""
    steps = np.abs(np.diff(counter.between(edges_s[0], edges_s[-1]).present().values))
    digit = float(steps[steps > 0].min()) if steps.any() else 0.0
    parts = list(pairwise(edges_s.tolist()))
    summed = np.array([rate.integral(*part, BRIDGED_S) for part in parts]) / 3600
    flowed = np.array([Signal(rate.time_s, np.abs(rate.values)).integral(*part, BRIDGED_S) for part in parts]) / 3600
    off = np.abs(np.diff(counter.at(edges_s, BRIDGED_S)) - summed)
    if not (known := np.isfinite(off)).any():
        return []
    usual = max(float(flowed[known].mean()), _LEAST_FLOW)
    return [100 * max(each - digit, 0.0) / usual for each in off[known].tolist()]
