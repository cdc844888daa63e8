"""Where a run file has each signal, and how its device was set up."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellctl.runfile.run import device_entries
from cellctl.sdk import Run, Signal
from drivers.obd_pids import first_channel


def device_setting(run: Run, device: str, key: str) -> Any:
    return device_entries(run)[device][key]


def device_profile(run: Run, device: str) -> Mapping[str, Any]:
    """Empty for an imported log, and for a device that has none."""
    profile: Mapping[str, Any] = run.inputs.get("cell", {}).get("profiles", {}).get(device, {})
    return profile


def cannot_give(run: Run, device: str, *readings: str) -> bool:
    """Its profile has none of them. That leaves a check open, where a reading that went missing may fail it."""
    profile = device_profile(run, device)
    return bool(profile) and profile["readings"].keys().isdisjoint(readings)


def longest_gap_s(run: Run, device: str) -> float:
    return longest_gap_at(float(device_setting(run, device, "rate_hz")))


def longest_gap_at(rate_hz: float) -> float:
    """That still counts as recorded: a second, or for a slow device one missed sample."""
    return max(1.0, 2.5 / rate_hz)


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
