"""Small scalar helpers. At one value a call, numpy would be ten times slower, and max and min four times."""

import math
import random
from bisect import bisect_right
from collections.abc import Sequence


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    i = bisect_right(xs, x)
    if i == 0:
        return ys[0]
    if i == len(xs):
        return ys[-1]
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


def greater(a: float, b: float) -> float:
    return b if b > a else a


def lesser(a: float, b: float) -> float:
    return b if b < a else a


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Wander:
    """Noise that forgets its past over `memory_s`, and stays within 2.2 standard deviations."""

    def __init__(self, sigma: float, memory_s: float, step_s: float, rng: random.Random) -> None:
        self._keep = math.exp(-step_s / memory_s)
        self._kick = sigma * math.sqrt(12 * (1 - self._keep**2))
        self._limit = 2.2 * sigma
        self._random = rng.random
        self._value = 0.0

    def step(self) -> float:
        value = self._value * self._keep + self._kick * (self._random() - 0.5)
        self._value = value = clamp(value, -self._limit, self._limit)
        return value
