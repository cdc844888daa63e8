"""Whether a speed is a copy of a cycle's trace. No driver, and no robot, follows one to its last digit."""

import numpy as np

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.signal import Signal

_ROUNDING_KMH = 0.085  # of a speed that is written to 0.1 mph
_ROUNDING_RMS_KMH = 0.05
_LAG_S = 0.1  # a system may log its own target one sample late
_LEAST_SWING_KMH = 5.0


def is_copy(speed: Signal, cycle: Cycle, start_s: float) -> bool:
    time_s, speed_kmh = speed.present().between(start_s + _LAG_S, start_s + cycle.duration_s - _LAG_S)
    if len(time_s) < 10 or np.ptp(speed_kmh) < _LEAST_SWING_KMH:
        return False

    def errors_kmh(lag_s: float) -> np.ndarray:
        return speed_kmh - np.interp(time_s - start_s - lag_s, cycle.time_s, cycle.speed_kmh)

    lag_s = 0.0
    for reach_s in (_LAG_S, _LAG_S / 5, _LAG_S / 25):
        lags_s = np.clip(lag_s + np.linspace(-reach_s, reach_s, 11), -_LAG_S, _LAG_S)
        lag_s = min(lags_s, key=lambda each: float(np.square(errors_kmh(each)).sum()))
        if errors_kmh(lag_s).std() > 10 * _ROUNDING_RMS_KMH:
            return False
    errors = errors_kmh(lag_s)
    return bool(np.abs(errors).max() <= _ROUNDING_KMH and np.sqrt(np.square(errors).mean()) <= _ROUNDING_RMS_KMH)
