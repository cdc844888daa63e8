"""Driver, car, rollers, tunnel, fan and room, stepped together."""

import math
import random
from collections.abc import Callable

from simulators.plant.car import Car
from simulators.plant.driver import STYLES, Driver
from simulators.plant.electrified import ElectrifiedCar
from simulators.plant.maths import clamp, greater
from simulators.plant.rollers import Rollers
from simulators.plant.spec import CarSpec
from simulators.plant.truth import Truth
from simulators.plant.tunnel import Tunnel

STEP_S = 0.05


class Room:
    def __init__(self) -> None:
        self.set_point_c = 23.0
        self.temperature_c = 23.0
        self.vapour_kpa = 1.36
        self.pressure_kpa = 100.6

    @property
    def humidity_pct(self) -> float:
        saturation_kpa = 0.61094 * math.exp(17.625 * self.temperature_c / (self.temperature_c + 243.04))
        return 100 * self.vapour_kpa / saturation_kpa


class Blower:
    """The cooling fan's wheel. Speeds are shares of full speed."""

    def __init__(self) -> None:
        self.running = False
        self.demand = 0.0
        self.speed = 0.0


class Plant:
    def __init__(self, car: CarSpec, style: str, seed: int) -> None:
        self.time_s = 0.0
        self.next_step_s = STEP_S - 1e-9
        self._steps = 0
        self.empty = False  # the car stands beside the rollers
        self.room = Room()
        self.fan = Blower()
        self.rollers = Rollers()
        self.tunnel = Tunnel(STEP_S, self.room.temperature_c)
        self.on_step: list[Callable[[float], None]] = []  # devices with timers of their own
        self.mount(car, style, seed)

    def mount(self, car: CarSpec, style: str, seed: int) -> None:
        """Put a soaked car on the rollers."""
        soak_c = self.room.temperature_c
        self.car = ElectrifiedCar(car, car.traction, soak_c) if car.traction else Car(car, soak_c)
        self.driver = Driver(self.car, STYLES[style], STEP_S, random.Random(f"driver {seed}"))
        self.truth = Truth(set())

    def advance_to(self, now_s: float) -> None:
        while now_s >= self.next_step_s:
            self._step()

    def roller_speed_kmh(self, now_s: float) -> float:
        """Between steps too, so that a device may sample faster than the plant steps."""
        return greater(self.rollers.speed_kmh + self.rollers.rate_kmh_s * (now_s - self.time_s), 0.0)

    def last_state(self) -> dict[str, object]:
        return {
            "vehicle_loss": self.car.loss,
            "filter_mg": self.tunnel.filter_mg,
            "hazards": sorted(self.truth.hazards),
            "at_end": {
                "speed_kmh": self.rollers.speed_kmh,
                "braked": self.rollers.braked,
                "engine_on": self.car.controls.key_on,
                "cvs_on": self.tunnel.blower_on,
                "fan_on": self.fan.running,
            },
        }

    def _step(self) -> None:
        rollers, car, room, fan = self.rollers, self.car, self.room, self.fan
        self._steps += 1
        self.time_s = now_s = self._steps * STEP_S
        self.next_step_s = now_s + STEP_S - 1e-9
        rollers.move(STEP_S)
        self.driver.hill_pct = rollers.grade_pct
        self.driver.step(now_s, rollers.speed_kmh)
        drive_n, friction_n = car.step(STEP_S, rollers.speed_kmh)
        if self.empty:
            rollers.apply(STEP_S, 0.0, 0.0, 0.0)
        else:
            rollers.apply(STEP_S, drive_n, friction_n, car.spec.rolling_mass_kg)
        self.tunnel.step(car.exhaust, room.temperature_c)
        fan.speed += clamp((fan.demand - fan.speed) / 0.15, -0.12, 0.12) * STEP_S
        room.temperature_c += (room.set_point_c + 0.8 * car.engine.fuel_g_s - room.temperature_c) * STEP_S / 120
        self.truth.add(STEP_S, self)
        for callback in self.on_step:
            callback(now_s)
