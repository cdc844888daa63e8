"""How evenly each device was sampled, from the timestamps in the run file."""

import numpy as np

from cellctl.catalogue.summary import Timing
from cellctl.runfile.run import Run, device_entries


def timing(run: Run) -> dict[str, Timing]:
    cell = run.inputs.get("cell")
    if not cell or "imported" in run.inputs:
        return {}
    rates_hz = {name: entry["rate_hz"] for name, entry in device_entries(run).items()}
    found = {}
    for device, rate_hz in (rates_hz | {"supervisor": cell["supervisor_rate_hz"]}).items():
        time_s = run.signal(device, next(iter(run.channels.get(device, ())), "")).time_s
        if len(time_s) < 2:
            continue
        errors_ms = 1000 * np.abs(np.diff(time_s) - 1 / rate_hz)
        median_ms, p99_ms, worst_ms = np.percentile(errors_ms, (50, 99, 100)).round(3).tolist()
        found[device] = Timing(
            rate_hz=rate_hz,
            samples=len(time_s),
            missed=max(round((time_s[-1] - time_s[0]) * rate_hz) + 1 - len(time_s), 0),
            period_error_median_ms=median_ms,
            period_error_p99_ms=p99_ms,
            period_error_worst_ms=worst_ms,
        )
    return found
