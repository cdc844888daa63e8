"""Batteries. Discharge is negative."""


class StarterBattery:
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
        return max(self.current_a, -self._drain_a) * self.voltage_v / 600
