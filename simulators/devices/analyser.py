"""A bench of five gas analysers."""

import math

from simulators.devices.base import Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, figure

_NAMES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")
_PER_FRACTION = (100, 1e6, 1e6, 1e6, 1e6)
_NOISE = (0.0003, 0.03, 0.01, 0.005, 0.004)
_DELAY_S = 3.0
_RESPONSE_S = 0.6


class Analyser(AkDevice):
    MEASURED = _NAMES

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "analyser bench")
        self.handlers |= {"AKON": self._report, "SMGA": self._sample, "STBY": self._standby}
        self._sampling = False
        self._cell = [0.0] * 5
        self._updated_s = 0.0

    def measure(self) -> Readings:
        gas = self.plant.tunnel.mixture(_DELAY_S) if self._sampling else (0.0,) * 5
        share = 1 - math.exp((self._updated_s - self.now_s) / _RESPONSE_S)
        self._updated_s = self.now_s
        self._cell = [held + (new - held) * share for held, new in zip(self._cell, gas, strict=True)]
        return {name: self._cell[i] * _PER_FRACTION[i] + self.noise(_NOISE[i]) for i, name in enumerate(_NAMES)}

    def _report(self, _: list[str]) -> str:
        values = self.readings()
        return " ".join([figure(values[name] * (1e4 if name == "co2_pct" else 1)) for name in _NAMES])

    def _sample(self, _: list[str]) -> None:
        self._sampling = True

    def _standby(self, _: list[str]) -> None:
        self._sampling = False
