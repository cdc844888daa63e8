"""Signals that may come from more than one place in a run file."""

import numpy as np

from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from drivers.obd_pids import first_channel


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
