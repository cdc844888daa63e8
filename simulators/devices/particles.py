"""A particle number counter behind a volatile particle remover."""

import math
from functools import partial

from simulators.devices.base import Arguments, Readings, Refreshed
from simulators.plant.plant import STEP_S, Plant
from simulators.wire.ak import AkDevice, figure
from simulators.wire.text import TextDevice

_SELF_TEST_S = 120.0
_RESPONSE_S = 1.5
_MODES = {"standby": "STBY", "sample": "SMGA", "zero_test": "SNGA", "leak_test": "SLEC"}


class ParticleCounter(AkDevice):
    MEASURED = ("count_per_cm3", "concentration_per_cm3")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "particle counter")
        self._mode, self._since_s = "STBY", 0.0
        self._count_per_cm3 = 0.0
        self.leak_per_cm3 = 0.06
        self.reduction = 100.0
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

    def act(self, command: str, arguments: Arguments) -> None:
        super().act(command, arguments)
        if command in _MODES:
            self._enter(_MODES[command], [])

    def answer(self, query: str, arguments: Arguments) -> list[str | float]:
        """The state is the name of the test that is running."""
        if query == "state":
            return [name for name in ("zero_test", "leak_test") if _MODES[name] == self._mode]
        return [self.leak_per_cm3 * (query == "leak_test") + abs(self.noise(0.02))]

    def measure(self) -> Readings:
        count = max(self._count_per_cm3 + self.noise(0.01 + 0.03 * math.sqrt(self._count_per_cm3)), 0.0)
        factor = self.reduction
        return {"count_per_cm3": count, "concentration_per_cm3": count * factor, "reduction_factor": factor}

    def _count(self, now_s: float) -> None:
        arriving = self.plant.tunnel.particles_per_cm3 / self.reduction if self._mode == "SMGA" else 0.0
        self._count_per_cm3 += (arriving - self._count_per_cm3) * STEP_S / _RESPONSE_S
        if self._mode in ("SNGA", "SLEC") and now_s - self._since_s > _SELF_TEST_S:
            self._mode = "STBY"

    def _enter(self, mode: str, _: list[str]) -> None:
        self._mode, self._since_s = mode, self.now_s

    def _report(self, _: list[str]) -> str:
        values = self.readings()
        return " ".join([figure(values[name]) for name in (*self.MEASURED, "reduction_factor")])


class TsiCounter(TextDevice, ParticleCounter):
    """A bare counter with TSI's commands. It always samples, and renews its reading once a second."""

    LINE_END = "\r"

    def __init__(self, plant: Plant, seed: int) -> None:
        ParticleCounter.__init__(self, plant, seed)
        self._refreshed = Refreshed(1.0)
        self.act("sample", {})

    def reply_to(self, request: str) -> str | None:
        if self.fault == "refuse":
            return "ERROR"
        if request == "RD":
            return f"{self._refreshed(self.now_s, self.readings())['count_per_cm3']:.2e}"
        return {"RIE": "20" if self.fault == "trip" else "0", "RMN": "3772", "R5": "READY"}.get(request, "ERROR")
