"""Where a run file has each signal, and how its device was set up."""

from typing import Any

import numpy as np

from cellctl.config.cell import SECTIONS
from cellctl.regulation.refresh import without_dropouts, without_stairs
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from drivers.obd_pids import first_channel

_MOST_RESETS = 200  # one a phase; a counter that falls more often runs backwards
_LONGEST_COUNT_S = 30.0  # whole m³ at the least flow


def device_entries(run: Run) -> dict[str, dict[str, Any]]:
    """As the cell file had them. An imported log has none."""
    cell = run.inputs.get("cell", {})
    return {name: e for part in SECTIONS for name, e in cell.get(part, {}).items() if e}


def device_setting(run: Run, device: str, key: str) -> Any:
    return device_entries(run)[device][key]


def longest_gap_s(run: Run, device: str) -> float:
    """That still counts as recorded: a second, or for a slow device one missed sample."""
    return max(1.0, 2.5 / float(device_setting(run, device, "rate_hz")))


def obd_signal(run: Run, quantity: str) -> Signal:
    return run.signal("obd", first_channel(run.channels.get("obd", ()), quantity))


def brake_signal(run: Run) -> Signal:
    return run.signal(
        next((name for name, channels in run.channels.items() if "brake_pedal" in channels), ""), "brake_pedal"
    )


def sound_signal(run: Run, device: str, channel: str) -> Signal:
    """NaN while the device reported an error of its own."""
    signal, status = run.signal(device, channel), run.signal(device, "error_status").values
    return (
        Signal(signal.time_s, np.where(status == 0, signal.values, np.nan))
        if len(status) and len(signal.values)
        else signal
    )


def tunnel_ranges(run: Run, before_s: float) -> dict[str, float]:
    """The full scale on which each gas was read continuously."""
    chosen = [event.data["ranges"] for event in run.events_of("tunnel") if event.time_s < before_s]
    return {gas: each["full_scale"] for gas, each in chosen[-1].items()} if chosen else {}


def cvs_volume_m3(run: Run) -> Signal:
    """The counter, as if it were fine and never reset. Across a reset the flow stands in."""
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
