"""Combustion engine, clutch and gearbox."""

from simulators.plant.maths import greater, interpolate, lesser
from simulators.plant.spec import EngineSpec

DRIVELINE_EFFICIENCY = 0.96  # under load. The losses without load belong to the car.
_WARM_C = 90.0


class Engine:
    """Fuel use follows a Willans line: friction plus work, at a fixed indicated efficiency."""

    def __init__(self, spec: EngineSpec, soak_c: float) -> None:
        self.spec = spec
        self._curve_rpm, self._curve_kw = zip(*spec.full_load, strict=True)
        self.rated_kw: float = max(self._curve_kw)
        self._litres: float = 0.4 + self.rated_kw / 95
        self._efficiency = 0.45 if spec.fuel.compression_ignition else 0.405
        self._soak_c = soak_c
        self.coolant_c = self.oil_c = soak_c
        self.running = False
        self.run_time_s = 0.0
        self.rpm = 0.0
        self.load = 0.0  # share of the full-load power at this speed
        self.fuel_g_s = 0.0

    def force_range_n(self, speed_kmh: float, gear: int) -> tuple[float, float]:
        """At the wheels, with the accelerator released and fully pressed."""
        if not gear or not self.running:
            return 0.0, 0.0
        ratio = self.spec.rpm_per_kmh[gear - 1]
        geared_rpm = ratio * speed_kmh
        rpm = greater(geared_rpm, 1.6 * self.spec.idle_rpm if gear <= 2 else self.spec.idle_rpm)  # clutch slip
        n_per_kw = 3600 * ratio / rpm
        drag_n = -self._friction_kw(rpm) * n_per_kw if geared_rpm > 1.15 * self.spec.idle_rpm else 0.0
        if rpm > self._curve_rpm[-1] * 1.02:
            return drag_n, 0.0
        return drag_n, interpolate(rpm, self._curve_rpm, self._curve_kw) * n_per_kw * DRIVELINE_EFFICIENCY

    def drive(self, step_s: float, speed_kmh: float, gear: int, force_n: float, extra_kw: float) -> None:
        """Turn at the speed that the gear sets, giving `force_n` at the wheels and `extra_kw` besides."""
        idle_rpm = self.spec.idle_rpm
        rpm, power_kw = idle_rpm, extra_kw
        if gear:
            ratio = self.spec.rpm_per_kmh[gear - 1]
            rpm = greater(ratio * speed_kmh, idle_rpm * (1.15 if force_n > 0 and gear == 1 else 1.0))
            power_kw += force_n * rpm / (3600 * ratio) / (DRIVELINE_EFFICIENCY if force_n > 0 else 1.0)
        self.turn(step_s, rpm, power_kw)

    def turn(self, step_s: float, rpm: float, power_kw: float) -> None:
        if not self.running:
            self.rpm = self.load = self.fuel_g_s = self.run_time_s = 0.0
            self.coolant_c += (self._soak_c - self.coolant_c) * (step_s / 5400)
            self.oil_c += (self._soak_c - self.oil_c) * (step_s / 5400)
            return
        fuel_kw = greater(power_kw + self._friction_kw(rpm), 0.0) / self._efficiency
        self.rpm = rpm
        self.load = greater(power_kw, 0.0) / greater(interpolate(rpm, self._curve_rpm, self._curve_kw), 0.1)
        self.fuel_g_s = fuel_kw / self.spec.fuel.heating_value_kj_g
        self.run_time_s += step_s
        self.coolant_c = lesser(self.coolant_c + step_s * fuel_kw * 0.3 / (30 * self._litres), _WARM_C)
        self.oil_c += (self.coolant_c + 4 - self.oil_c) * step_s / 240

    def _friction_kw(self, rpm: float) -> float:
        pressure_kpa = (150 + 0.025 * rpm) * (1 + 0.006 * greater(_WARM_C - self.oil_c, 0.0))
        return pressure_kpa * self._litres * rpm / 120_000

    def best_gear(self, speed_kmh: float, force_n: float, gear: int) -> int:
        """The highest gear that turns fast enough and has a reserve of force."""
        spec = self.spec
        lowest_rpm = spec.idle_rpm + 0.125 * (spec.rated_rpm - spec.idle_rpm)
        strongest, most_n = 1, -1.0
        for candidate in range(len(spec.rpm_per_kmh), 0, -1):
            up = candidate > gear
            needed_rpm = lowest_rpm * 1.15 if up else spec.idle_rpm if force_n <= 0 else lowest_rpm * 0.9
            if candidate > 1 and spec.rpm_per_kmh[candidate - 1] * speed_kmh < needed_rpm:
                continue
            available_n = self.force_range_n(speed_kmh, candidate)[1]
            if available_n > greater(force_n, 0.0) * (1.5 if up else 1.15):
                return candidate
            if available_n > most_n:
                strongest, most_n = candidate, available_n
        return strongest
