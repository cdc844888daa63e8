"""A particle number counter behind a volatile particle remover."""

import math
from functools import partial

from simulators.devices.base import Readings
from simulators.plant.plant import STEP_S, Plant
from simulators.wire.ak import AkDevice, figure

_REDUCTION = 100.0
_SELF_TEST_S = 120.0
_RESPONSE_S = 1.5


class ParticleCounter(AkDevice):
    MEASURED = ("count_per_cm3", "concentration_per_cm3")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "particle counter")
        self._mode, self._since_s = "STBY", 0.0
        self._count_per_cm3 = 0.0
        self.leak_per_cm3 = 0.06
        self.handlers |= {code: partial(self._enter, code) for code in ("STBY", "SMGA", "SNGA", "SLEC")}
        self.handlers |= {
            "AKON": self._report,
            "ASTZ": lambda _: f"{'SREM' if self.remote else 'SMAN'} {self._mode}",
            "ANGA": lambda _: figure(abs(self.noise(0.02))),
            "ALEC": lambda _: figure(self.leak_per_cm3 + abs(self.noise(0.02))),
        }
        plant.on_step.append(self._count)

    def busy(self, code: str) -> bool:
        return self._mode in ("SNGA", "SLEC") and code[0] == "S" and code != "STBY"

    def measure(self) -> Readings:
        count = max(self._count_per_cm3 + self.noise(0.01 + 0.03 * math.sqrt(self._count_per_cm3)), 0.0)
        return {"count_per_cm3": count, "concentration_per_cm3": count * _REDUCTION, "reduction_factor": _REDUCTION}

    def _count(self, now_s: float) -> None:
        arriving = self.plant.tunnel.particles_per_cm3 / _REDUCTION if self._mode == "SMGA" else 0.0
        self._count_per_cm3 += (arriving - self._count_per_cm3) * STEP_S / _RESPONSE_S
        if self._mode in ("SNGA", "SLEC") and now_s - self._since_s > _SELF_TEST_S:
            self._mode = "STBY"

    def _enter(self, mode: str, _: list[str]) -> None:
        self._mode, self._since_s = mode, self.now_s

    def _report(self, _: list[str]) -> str:
        values = self.readings()
        return " ".join([figure(values[name]) for name in (*self.MEASURED, "reduction_factor")])
