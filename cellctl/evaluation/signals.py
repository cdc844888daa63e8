"""Signals that may come from more than one place in a run file."""

from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from drivers.obd_pids import first_channel


def obd_signal(run: Run, quantity: str) -> Signal:
    return run.signal("obd", first_channel(run.channels.get("obd", ()), quantity))


def brake_signal(run: Run) -> Signal:
    return run.signal(
        next((name for name, channels in run.channels.items() if "brake_pedal" in channels), ""), "brake_pedal"
    )
