"""Batteries. Discharge is negative."""

import math

from simulators.plant.maths import clamp, greater


class Battery:
    current_a: float
    voltage_v: float
    given_wh = 0.0  # at the terminals


class StarterBattery(Battery):
    """12 V. The alternator slowly puts back what the starter took."""

    def __init__(self, drain_a: float) -> None:
        self._drain_a = drain_a  # a standing load that the alternator does not cover
        self._taken_as = 0.0
        self.current_a, self.voltage_v = 0.0, 12.7

    def step(self, step_s: float, running: bool, run_time_s: float) -> float:
        """Returns the power that charging asks of the engine, in kW."""
        charge_a = -140.0 if running and run_time_s < 0.6 else self._taken_as / 40 if running else 0.0
        self._taken_as -= charge_a * step_s
        self.current_a = charge_a - self._drain_a * running
        self.voltage_v = 12.7 + 0.015 * self.current_a + 1.2 * running
        return greater(self.current_a, -self._drain_a) * self.voltage_v / 600


class TractionBattery(Battery):
    """An open-circuit voltage behind a resistance. `charge` is the share of the usable energy that is left."""

    def __init__(self, usable_wh: float, nominal_v: float, charge: float) -> None:
        self._usable_wh, self._nominal_v = usable_wh, nominal_v
        self._ohm = nominal_v / 3500
        self.charge = charge
        self.current_a, self.voltage_v = 0.0, nominal_v * (0.88 + 0.22 * charge)

    @property
    def power_share(self) -> float:
        """The power fades over the last 3 %."""
        return clamp(self.charge / 0.03, 0.0, 1.0)

    def deliver(self, step_s: float, power_kw: float) -> None:
        open_v = self._nominal_v * (0.88 + 0.22 * self.charge)
        self.current_a = (math.sqrt(greater(open_v**2 - 4000 * self._ohm * power_kw, 0.0)) - open_v) / (2 * self._ohm)
        self.voltage_v = open_v + self._ohm * self.current_a
        self.charge += open_v * self.current_a * step_s / 3600 / self._usable_wh
        self.given_wh += power_kw * step_s / 3.6
