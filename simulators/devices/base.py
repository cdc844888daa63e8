"""What all simulated devices share."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from simulators.plant.plant import Plant

Readings = dict[str, float]
Session = Callable[[bytes], bytes]  # bytes received, to bytes to send


class Device(ABC):
    # The readings that the `invalid` fault spoils.
    MEASURED: ClassVar[tuple[str, ...]] = ()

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

    def readings(self) -> Readings:
        if self.fault != "frozen" or self._held is None:
            self._held = self.source()
        if self.fault == "invalid":
            return self._held | dict.fromkeys(self.MEASURED, math.nan)
        return self._held

    def noise(self, sigma: float) -> float:
        return (self._random() - self._random()) * 2.449 * sigma
