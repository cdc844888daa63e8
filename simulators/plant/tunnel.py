"""The dilution tunnel: exhaust and room air, drawn through a critical-flow venturi."""

from collections import deque

from simulators.plant.exhaust import Species

MOL_PER_M3 = 101_325 / (8.314462 * 273.15)
BACKGROUND = Species(co2=440e-6, co=0.6e-6, thc=2.4e-6, ch4=1.9e-6, nox=0.04e-6)
_HISTORY_S = 10.0


class Tunnel:
    def __init__(self, step_s: float, room_c: float) -> None:
        self._step_s = step_s
        self.blower_on = False
        self.venturi_m3_min = 9.0
        self.flow_m3_min = 0.0  # at 273.15 K and 101.325 kPa, like the volume
        self.volume_m3 = 0.0
        self.temperature_c = room_c
        self._suction = 0.0
        steps = round(_HISTORY_S / step_s)
        self._history = deque([BACKGROUND] * steps, maxlen=steps)

    def mixture(self, ago_s: float = 0.0) -> Species:
        return self._history[-1 - round(ago_s / self._step_s)]

    def step(self, exhaust: Species, gas_mol_s: float, room_c: float) -> None:
        step_s = self._step_s
        self._suction += (self.blower_on - self._suction) * step_s / 0.6
        self.flow_m3_min = self._suction * self.venturi_m3_min * (296 / (self.temperature_c + 273.15)) ** 0.5
        self.volume_m3 += self.flow_m3_min * step_s / 60
        total_mol_s = max(self.flow_m3_min / 60 * MOL_PER_M3, gas_mol_s, 1e-6)
        air = 1 - gas_mol_s / total_mol_s
        self.temperature_c += (room_c + 150 * (1 - air) - self.temperature_c) * step_s / 20
        co2, co, thc, ch4, nox = exhaust
        self._history.append(
            Species(
                co2 / total_mol_s + air * BACKGROUND.co2,
                co / total_mol_s + air * BACKGROUND.co,
                thc / total_mol_s + air * BACKGROUND.thc,
                ch4 / total_mol_s + air * BACKGROUND.ch4,
                nox / total_mol_s + air * BACKGROUND.nox,
            )
        )
