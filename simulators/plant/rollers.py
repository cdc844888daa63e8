"""The rollers and the machine that loads them."""

import math
from enum import IntEnum

from simulators.plant.maths import clamp, greater

BASE_INERTIA_KG = 1200.0
_MOTOR_M_S2 = 2.0
_BRAKE_N = 12_000.0
_WARM_UP_KM = 3.0


class Mode(IntEnum):
    STANDBY = 0
    ROAD_LOAD = 1
    CONSTANT_SPEED = 2


class Rollers:
    """The machine makes up for its own bearing losses by a stored curve, which is never quite right."""

    def __init__(self) -> None:
        self.mode = Mode.STANDBY
        self.braked = True
        self.inertia_kg = BASE_INERTIA_KG
        self.load = [0.0, 0.0, 0.0]
        self.target_kmh = 0.0
        self.grade_pct = 0.0
        self.stored_loss = (18.0, 0.22)  # N, N/(km/h)
        self.warm_loss = (19.2, 0.228)
        self._coldness = 1.0
        self.speed_kmh = 0.0
        self.rate_kmh_s = 0.0
        self.distance_m = 0.0
        self.force_n = 0.0  # at the roller's surface, as the machine works it out

    def move(self, step_s: float) -> None:
        before_kmh = self.speed_kmh
        self.speed_kmh = greater(before_kmh + self.rate_kmh_s * step_s, 0.0)
        distance_m = (before_kmh + self.speed_kmh) * step_s / 7.2
        self.distance_m += distance_m
        self._coldness += (1 - self._coldness) * step_s / 7200 - self._coldness * distance_m / 1000 / _WARM_UP_KM

    def apply(self, step_s: float, drive_n: float, friction_n: float, car_mass_kg: float) -> None:
        """Work out the acceleration for the step to come."""
        speed_kmh = self.speed_kmh
        bearing_n = (self.warm_loss[0] + self.warm_loss[1] * speed_kmh) * (1 + 0.25 * self._coldness)
        unknown_n = bearing_n - self.stored_loss[0] - self.stored_loss[1] * speed_kmh
        net_n = drive_n - friction_n - (_BRAKE_N if self.braked else 0.0)
        if self.mode is Mode.CONSTANT_SPEED and not self.braked:
            rate_m_s2 = clamp((self.target_kmh - speed_kmh) / 3.6 / 0.4, -_MOTOR_M_S2, _MOTOR_M_S2)
        elif self.mode is Mode.ROAD_LOAD:
            a, b, c = self.load
            load_n = a + (b + c * speed_kmh) * speed_kmh
            if self.grade_pct:
                load_n += self.inertia_kg * 9.80665 * self.grade_pct / math.hypot(100, self.grade_pct)
            rate_m_s2 = (net_n - load_n - unknown_n) / (self.inertia_kg + car_mass_kg)
            if speed_kmh == 0 and drive_n <= 0:
                rate_m_s2 = 0.0  # a negative coefficient does not start standing rollers
        else:
            rate_m_s2 = (net_n - bearing_n) / (BASE_INERTIA_KG + car_mass_kg)
        self.rate_kmh_s = greater(rate_m_s2 * 3.6, -speed_kmh / step_s)
        moving = speed_kmh > 0 or self.rate_kmh_s > 0
        self.force_n = drive_n - friction_n - car_mass_kg * self.rate_kmh_s / 3.6 - unknown_n if moving else 0.0
