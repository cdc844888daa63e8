"""The car on the rollers: controls in, force at the tyres out."""

from dataclasses import dataclass

from simulators.plant.battery import Battery, StarterBattery
from simulators.plant.engine import Engine
from simulators.plant.exhaust import Exhaust
from simulators.plant.spec import CarSpec

FULL_BRAKE_M_S2 = 7.0
_COLD_LOSS = 0.3  # cold tyres and oil lose this much more
_WARM_UP_KM = 4.0
_ALTERNATOR_KW = 0.4


@dataclass(slots=True)
class Controls:
    key_on: bool = False
    pedal: float = 0.0
    brake: float = 0.0
    gear: int = 0  # 0 is neutral, or the clutch pressed
    plugged_in: bool = False
    ignition_on: bool = False  # without the engine


class Car:
    def __init__(self, spec: CarSpec, soak_c: float) -> None:
        self.spec = spec
        self.engine = Engine(spec.engine, soak_c)
        self.exhaust = Exhaust(self.engine, spec.emission_factors)
        self._starter = StarterBattery(spec.battery_drain_a)
        self.battery: Battery = self._starter  # the one that is measured
        self.mains_kw = 0.0
        self.controls = Controls()
        self.stalled = False
        self._coldness = 1.0

    @property
    def loss(self) -> tuple[float, float, float]:
        """The coefficients of tyre and driveline losses at their present temperature."""
        factor = 1 + _COLD_LOSS * self._coldness
        a, b, c = self.spec.loss
        return a * factor, b * factor, c * factor

    def best_gear(self, speed_kmh: float, force_n: float, gear: int) -> int:
        return self.engine.best_gear(speed_kmh, force_n, gear)

    def force_range_n(self, speed_kmh: float) -> tuple[float, float]:
        return self.engine.force_range_n(speed_kmh, self.controls.gear)

    def step(self, step_s: float, speed_kmh: float) -> tuple[float, float]:
        """The force that drives the rollers, and the friction that can only slow them."""
        controls = self.controls
        self.engine.running = controls.key_on and not self.stalled
        charging_kw = self._starter.step(step_s, self.engine.running, self.engine.run_time_s)
        released_n, pressed_n = self.force_range_n(speed_kmh)
        force_n = released_n + controls.pedal * (pressed_n - released_n)
        self.engine.drive(step_s, speed_kmh, controls.gear, force_n, _ALTERNATOR_KW + charging_kw)
        self.exhaust.step(step_s)
        return force_n, self._loss_n(step_s, speed_kmh) + controls.brake * FULL_BRAKE_M_S2 * self.spec.mass_kg

    def _loss_n(self, step_s: float, speed_kmh: float) -> float:
        self._coldness += step_s * ((1 - self._coldness) / 7200 - self._coldness * speed_kmh / 3600 / _WARM_UP_KM)
        a, b, c = self.spec.loss
        return (a + (b + c * speed_kmh) * speed_kmh) * (1 + _COLD_LOSS * self._coldness)
