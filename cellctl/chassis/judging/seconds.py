"""A stretch of driving, second by second: long enough to even out noise, and short enough to follow the trace."""

import math

import numpy as np

from cellctl.config.vehicle import Vehicle
from cellctl.regulation.numbers import Floats
from cellctl.sdk import Signal

_MAX_GAP_S = 1.0


class Integral:
    """Of a signal, for its mean over any seconds."""

    def __init__(self, signal: Signal) -> None:
        self._signal = time_s, values = signal.present()
        self._sums = np.cumsum(np.diff(time_s, prepend=time_s[:1]) * (values + np.append(values[:1], values[:-1])) / 2)

    def means(self, edges_s: Floats) -> Floats:
        """NaN for a second that begins or ends in a gap."""
        if not len(self._sums):
            return np.full(len(edges_s) - 1, math.nan)
        known = np.isfinite(self._signal.at(edges_s, _MAX_GAP_S))
        return np.diff(np.where(known, np.interp(edges_s, self._signal.time_s, self._sums), math.nan))

    def means_across_gaps(self, starts_s: Floats) -> Floats:
        return np.interp(starts_s + 1, self._signal.time_s, self._sums) - np.interp(
            starts_s, self._signal.time_s, self._sums
        )


class Seconds:
    def __init__(self, speed: Signal, start_s: float, end_s: float) -> None:
        self.edges_s: Floats = start_s + np.arange(int(max(end_s - start_s, 0.0)) + 1, dtype=float)
        self.speed_kmh = self.mean_of(speed)
        self.acceleration_m_s2 = np.diff(self.near(speed).at(self.edges_s, _MAX_GAP_S)) / 3.6

    def near(self, signal: Signal) -> Signal:
        return signal.between(self.edges_s[0] - 2 * _MAX_GAP_S, self.edges_s[-1] + 2 * _MAX_GAP_S)

    def mean_of(self, signal: Signal) -> Floats:
        return Integral(self.near(signal)).means(self.edges_s)

    def wheel_w(self, car: Vehicle) -> Floats:
        """What the car must have given, by its mass and road load. It is negative while the car is braked."""
        force_n = (car.test_mass_kg + car.m_r_kg) * self.acceleration_m_s2 + car.target_load.force_n(self.speed_kmh)
        return force_n * self.speed_kmh / 3.6
