"""What all simulated devices share."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from simulators.plant.plant import Plant

Readings = dict[str, float]
Session = Callable[[bytes], bytes]  # bytes received, to bytes to send
Arguments = Mapping[str, Any]


class Device(ABC):
    # The readings that the `invalid` fault spoils.
    MEASURED: ClassVar[tuple[str, ...]] = ()
    ON_CAN: ClassVar[bool] = False

    def __init__(self, plant: Plant, seed: int) -> None:
        self.plant = plant
        self.now_s = 0.0
        self.fault: str | None = None
        self.source: Callable[[], Readings] = self.measure
        self._random = random.Random(f"{type(self).__name__} {seed}").random
        self._held: Readings | None = None

    @abstractmethod
    def session(self) -> Session:
        """The protocol state of one new connection."""

    @abstractmethod
    def measure(self) -> Readings:
        """The plant as this device's sensors see it."""

    def act(self, command: str, arguments: Arguments) -> None:  # noqa: B027
        """One of cellctl's named commands, as a person at its panel carries it out."""

    def store(self, setting: str, value: float) -> None:  # noqa: B027
        """One of cellctl's named settings."""

    def answer(self, query: str, arguments: Arguments) -> list[str | float]:
        """One of cellctl's named queries."""
        return []

    def readings(self) -> Readings:
        if self.fault != "frozen" or self._held is None:
            self._held = self.source()
        if self.fault == "invalid":
            return self._held | dict.fromkeys(self.MEASURED, math.nan)
        return self._held

    def noise(self, sigma: float) -> float:
        return (self._random() - self._random()) * 2.449 * sigma


class Refreshed:
    """Values that a device renews only now and then, however often it is asked."""

    def __init__(self, period_s: float) -> None:
        self._period_s, self._turn = period_s, -1
        self._held: Readings = {}

    def __call__(self, now_s: float, fresh: Readings) -> Readings:
        if (turn := int(now_s / self._period_s + 1e-6)) != self._turn:
            self._turn, self._held = turn, fresh
        return self._held
