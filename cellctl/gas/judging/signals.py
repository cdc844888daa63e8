"""The CVS's counters, and the ranges on which the tunnel was read."""

import numpy as np

from cellctl.chassis.judging.signals import cannot_give
from cellctl.gas.events import TunnelSampled
from cellctl.regulation.emissions import Gases
from cellctl.regulation.refresh import without_dropouts, without_stairs
from cellctl.sdk import Run, Signal

_MOST_RESETS = 200  # one a phase; a counter that falls more often runs backwards
_LONGEST_COUNT_S = 30.0  # whole m³ at the least flow


def measured_gases(run: Run) -> list[str]:
    """Those that the bench has an analyser for."""
    return [gas for gas in Gases._fields if not cannot_give(run, "analyser", gas)]


def tunnel_ranges(run: Run, before_s: float) -> dict[str, float]:
    """The full scale on which each gas was read continuously."""
    chosen = [event.ranges for event in TunnelSampled.all_in(run) if event.time_s < before_s]
    return {gas: each.full_scale for gas, each in chosen[-1].items()} if chosen else {}


def cvs_volume_m3(run: Run) -> Signal:
    """The counter, as if it were fine and never reset. Across a reset the flow stands in."""
    if cannot_give(run, "cvs", "volume_m3"):
        time_s, flow_m3_min = run.signal("cvs", "flow_m3_min").present()
        steps_m3 = np.diff(time_s) * (flow_m3_min[1:] + flow_m3_min[:-1]) / 120
        return Signal(time_s, np.cumsum([0.0, *steps_m3])[: len(time_s)])
    time_s, volume_m3 = without_dropouts(run.signal("cvs", "volume_m3"))
    steps_m3 = np.diff(volume_m3, prepend=volume_m3[:1])
    if 0 < (steps_m3 < 0).sum() <= _MOST_RESETS:
        flowed_m3 = run.signal("cvs", "flow_m3_min").at(time_s, 1.0) * np.diff(time_s, prepend=time_s[0]) / 60
        volume_m3 = np.cumsum(np.where(steps_m3 < 0, flowed_m3, steps_m3))
    return without_stairs(Signal(time_s, volume_m3), _LONGEST_COUNT_S)


def filter_volume_l(run: Run) -> Signal:
    """The counter, as if it were never reset. What flowed within the one sample of a reset is too little to count."""
    time_s, volume_l = without_dropouts(run.signal("cvs", "filter_volume_l"))
    steps_l = np.diff(volume_l, prepend=volume_l[:1])
    if 0 < (steps_l < 0).sum() <= _MOST_RESETS:
        volume_l = np.cumsum(np.maximum(steps_l, 0))
    return Signal(time_s, volume_l)
