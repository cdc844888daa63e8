"""A car with a traction battery: electric, hybrid or plug-in."""

from simulators.plant.battery import TractionBattery
from simulators.plant.car import FULL_BRAKE_M_S2, Car
from simulators.plant.maths import clamp, lesser
from simulators.plant.spec import CarSpec, TractionSpec

_MOTOR_EFFICIENCY = 0.9
_AUXILIARY_KW = 0.3
_BASE_KMH = 45.0  # below it the motor's torque is the limit
_RECUPERATION_SHARE = 0.4  # of the rated power
_CHARGER_EFFICIENCY = 0.9
_ENGINE_ON_KW, _ENGINE_OFF_KW, _LEAST_RUN_S = 9.0, 3.0, 8.0
_RESTORE_S = 240.0  # the engine makes up a lack of charge at this pace


class ElectrifiedCar(Car):
    """The engine, if it has one, starts once the charge is down to the level that is sustained."""

    battery: TractionBattery

    def __init__(self, spec: CarSpec, traction: TractionSpec, soak_c: float) -> None:
        super().__init__(spec, soak_c)
        self._traction = traction
        self.battery = TractionBattery(traction.usable_wh, traction.nominal_v, traction.charge)
        self._sustaining = False

    def best_gear(self, speed_kmh: float, force_n: float, gear: int) -> int:
        return 1

    def force_range_n(self, speed_kmh: float) -> tuple[float, float]:
        if not (self.controls.gear and self.controls.key_on) or self.stalled:
            return 0.0, 0.0
        share = self.battery.power_share if self._traction.sustained is None else 1.0
        return 0.0, self._traction.power_kw * share * 3600 / max(speed_kmh, _BASE_KMH * share, 1.0)

    def step(self, step_s: float, speed_kmh: float) -> tuple[float, float]:
        controls = self.controls
        force_n = controls.pedal * self.force_range_n(speed_kmh)[1]
        brake_n = controls.brake * FULL_BRAKE_M_S2 * self.spec.mass_kg
        if controls.gear and speed_kmh > 5 and self.battery.charge < 1:
            recuperated_n = lesser(0.8 * brake_n, _RECUPERATION_SHARE * self._traction.power_kw * 3600 / speed_kmh)
            force_n, brake_n = force_n - recuperated_n, brake_n - recuperated_n
        wheel_kw = force_n * speed_kmh / 3600
        wheel_kw -= self._run_engine(step_s, wheel_kw)
        motor_kw = wheel_kw / _MOTOR_EFFICIENCY if wheel_kw > 0 else wheel_kw * _MOTOR_EFFICIENCY
        self.mains_kw = self._traction.charger_kw if controls.plugged_in and self.battery.charge < 1 else 0.0
        self.battery.deliver(step_s, motor_kw + _AUXILIARY_KW * controls.key_on - _CHARGER_EFFICIENCY * self.mains_kw)
        self.exhaust.step(step_s)
        return force_n, self._loss_n(step_s, speed_kmh) + brake_n

    def _run_engine(self, step_s: float, wheel_kw: float) -> float:
        """Returns what it gives towards the wheels."""
        engine, sustained = self.engine, self._traction.sustained
        if sustained is None:
            return 0.0
        lack_wh = (sustained - self.battery.charge) * self._traction.usable_wh
        self._sustaining |= lack_wh > 0
        wanted_kw = wheel_kw + 3.6 * lack_wh / _RESTORE_S
        stays_on = engine.running and (wanted_kw > _ENGINE_OFF_KW or engine.run_time_s < _LEAST_RUN_S)
        allowed = self.controls.key_on and self._sustaining and not self.stalled
        engine.running = allowed and (stays_on or wanted_kw > _ENGINE_ON_KW)
        power_kw = clamp(wanted_kw, 0.0, 0.9 * engine.rated_kw) if engine.running else 0.0
        engine.turn(step_s, 1200 + (engine.spec.rated_rpm - 1200) * power_kw / engine.rated_kw, power_kw)
        return 0.95 * power_kw
