"""A run's channels as CSV or ASAM MDF 4. Each is named device.channel, and time is run time."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np

from cellctl.archive.curves import DERIVED, Curves
from cellctl.chassis.judging.cycle import cycle_starts_s
from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run

_ROWS_A_CHUNK = 5000
_MAX_CELLS = 400_000_000


def write_csv(run: Run, path: Path, rate_hz: float | None, decimal_comma: bool) -> None:
    """By default on the dynamometer's own timestamps, so that the speed is the very one that was judged."""
    time_s = _time_base_s(run, rate_hz)
    columns = {"time [s]": time_s} | {f"{name} [{unit}]": values for name, unit, values in _about(run, time_s)}
    for device, channels in _dyno_first(run):
        for name, unit in channels.items():
            signal = run.signal(device, name)
            same = device == "dyno" and rate_hz is None
            columns[f"{device}.{name} [{unit}]"] = (
                _placed(signal, time_s) if same else signal.resampled(time_s, unit == "1")
            )
    columns |= {f"{name} [{unit}]": values for name, unit, values in _derived(run, time_s)}
    separator = ";" if decimal_comma else ","
    row_format = separator.join(["%.12g"] * len(columns)) + "\r\n"
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=separator).writerow(columns)
        for at in range(0, len(time_s), _ROWS_A_CHUNK):
            rows = np.column_stack([values[at : at + _ROWS_A_CHUNK] for values in columns.values()])
            text = "".join([row_format % tuple(row) for row in rows.tolist()]).replace("nan", "")
            file.write(text.replace(".", ",") if decimal_comma else text)


def write_mdf(run: Run, path: Path) -> None:
    """A channel group a device, on its own timestamps."""
    import asammdf  # slow to import

    with asammdf.MDF(version="4.10") as mdf:
        mdf.header.start_time = datetime.fromisoformat(run.attributes["started_at"])
        for device, channels in _dyno_first(run):
            time_s = run.signal(device, next(iter(channels))).time_s
            columns = [(f"{device}.{name}", unit, run.signal(device, name).values) for name, unit in channels.items()]
            columns += _about(run, time_s) + _derived(run, time_s) if device == "dyno" else []
            signals = [asammdf.Signal(values, time_s, name=name, unit=unit) for name, unit, values in columns]
            mdf.append(signals, acq_name=device, comment=device, common_timebase=True)
        with path.open("w+b") as file:
            mdf.save(file, compression=2)


def _dyno_first(run: Run) -> list[tuple[str, dict[str, str]]]:
    devices = sorted((device for device in run.channels if run.channels[device]), key=lambda device: device != "dyno")
    return [
        (device, dict(sorted(run.channels[device].items(), key=lambda item: item[0] != "speed_kmh")))
        for device in devices
    ]


def _about(run: Run, time_s: Floats) -> list[tuple[str, str, Floats]]:
    """So that a spreadsheet, and `cellctl import`, know where the cycle begins and what the data is worth."""
    about = [("run.cycle_time_s", "s", np.round(time_s - start_s, 9)) for start_s in cycle_starts_s(run)[:1]]
    if run.attributes["simulated"]:
        about.append(("run.simulated", "1", np.ones_like(time_s)))
    return about


def _derived(run: Run, time_s: Floats) -> list[tuple[str, str, Floats]]:
    """The prescribed gear, and mass emissions second by second. An import passes over them."""
    curves = Curves(run)
    return [
        (f"{DERIVED}.{name}", unit, curves.signal(DERIVED, name).resampled(time_s, hold=unit == "1"))
        for name, unit in curves.derived.items()
        if unit in ("1", "g/s")
    ]


def _time_base_s(run: Run, rate_hz: float | None) -> Floats:
    times_s = [run.signal(device, next(iter(channels))).time_s for device, channels in _dyno_first(run)]
    if not times_s:
        raise InputError(f"{run.path}: holds no samples.")
    first_s, last_s = min(each[0] for each in times_s), max(each[-1] for each in times_s)
    zero_s, grid_hz = [*cycle_starts_s(run), 0.0][0], rate_hz or 1.0
    if (last_s - first_s) * grid_hz * sum(map(len, run.channels.values())) > _MAX_CELLS:
        raise InputError(f"--rate: that would make more than {_MAX_CELLS:,} cells, which is the limit.")
    steps = np.arange(np.ceil((first_s - zero_s) * grid_hz - 1e-6), np.floor((last_s - zero_s) * grid_hz + 1e-6) + 1)
    grid_s = np.round(zero_s + steps / grid_hz, 9)
    if rate_hz:
        return grid_s
    # Where the dynamometer is silent, the other devices still get a row a second.
    silent = np.isnan(Signal(times_s[0], times_s[0]).at(grid_s, 2.0))
    return np.union1d(times_s[0], grid_s[silent])


def _placed(signal: Signal, time_s: Floats) -> Floats:
    values = np.full(len(time_s), np.nan)
    values[np.searchsorted(time_s, signal.time_s)] = signal.values
    return values
