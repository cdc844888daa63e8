"""The person at the wheel, who sees the trace ahead and reacts with lag and noise."""

import random
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from simulators.plant.car import FULL_BRAKE_M_S2, Car
from simulators.plant.maths import Wander, clamp, interpolate, lesser


class Style(NamedTuple):
    reaction_s: float
    foot_s: float  # time constant of the foot
    gain_per_s: float
    speed_wander_kmh: float
    timing_wander_s: float
    shift_s: float


STYLES = {
    "robot": Style(0.05, 0.08, 1.6, 0.0, 0.0, 0.25),
    "skilled": Style(0.2, 0.18, 0.9, 0.55, 0.16, 0.35),
    "sloppy": Style(0.35, 0.3, 0.55, 2.2, 0.7, 0.7),
}
_BLIND_AFTER_S = 2.0
_STOPPING_M_S2 = 1.5


class Driver:
    def __init__(self, car: Car, style: Style, step_s: float, rng: random.Random) -> None:
        self._car = car
        self._style = style
        self._step_s = step_s
        self._speed_wander = Wander(style.speed_wander_kmh, 7.0, step_s, rng)
        self._timing_wander = Wander(style.timing_wander_s, 9.0, step_s, rng)
        self._errors_kmh = deque([0.0], maxlen=max(round(style.reaction_s / step_s), 1))
        self._force_n = 0.0
        self._gear = 0
        self._shifted_s = self._pondered_s = -1e9
        self._instruction = "wait"
        self._seen_s = self._trace_offset_s = 0.0
        self._times_s: Sequence[float] = (0.0,)
        self._speeds_kmh: Sequence[float] = (0.0,)
        self._gears: Sequence[float] = (-1,)
        self.hill_pct = 0.0  # a person feels it, and allows for it
        self.slip: tuple[float, int] | None = None  # a brake or a gear that spoils a coastdown
        self.by_hand: tuple[float, float] | None = None  # a real person's pedals, until the next view

    def see(self, now_s: float, instruction: str, trace_time_s: float, points: Sequence[float]) -> None:
        """`points` is time, speed, gear, time, speed, gear, ..."""
        self._instruction, self._seen_s = instruction, now_s
        self._trace_offset_s = trace_time_s - now_s
        self.by_hand = None
        points = points or (0.0, 0.0, -1)
        self._times_s, self._speeds_kmh, self._gears = points[0::3], points[1::3], points[2::3]

    def step(self, now_s: float, speed_kmh: float) -> None:
        controls = self._car.controls
        # In front of a dead display, a person stops the car and switches off.
        instruction = self._instruction if now_s - self._seen_s < _BLIND_AFTER_S else "stop_engine"
        controls.plugged_in = instruction == "charge"
        if instruction == "drive":
            controls.key_on = True
            self._follow(now_s, speed_kmh)
            return
        self._force_n = controls.pedal = 0.0
        controls.gear = self._gear = 0
        controls.brake = 0.0 if instruction == "coast" else _STOPPING_M_S2 / FULL_BRAKE_M_S2
        if instruction == "coast" and self.slip:
            controls.brake, controls.gear = self.slip
        if instruction == "stop_engine" and speed_kmh < 0.05:
            controls.key_on = controls.ignition_on = False

    def _follow(self, now_s: float, speed_kmh: float) -> None:
        style, spec, times_s, speeds_kmh = self._style, self._car.spec, self._times_s, self._speeds_kmh
        trace_s = now_s + self._trace_offset_s
        felt_s = trace_s + self._timing_wander.step()
        target_kmh = interpolate(felt_s, times_s, speeds_kmh)
        ahead_s = felt_s + style.foot_s
        soon_kmh = interpolate(ahead_s + 0.4, times_s, speeds_kmh)
        slope_kmh_s = (soon_kmh - interpolate(ahead_s - 0.4, times_s, speeds_kmh)) / 0.8
        aim_kmh = target_kmh + self._speed_wander.step() * lesser(target_kmh / 15, 1.0)
        self._errors_kmh.append(aim_kmh - speed_kmh)
        wanted_m_s2 = (slope_kmh_s + style.gain_per_s * self._errors_kmh[0]) / 3.6
        f0, f1, f2 = spec.road_load
        wanted_n = spec.mass_kg * 1.03 * wanted_m_s2 + f0 + (f1 + f2 * speed_kmh) * speed_kmh
        wanted_n += spec.mass_kg * 0.098 * self.hill_pct
        if soon_kmh == 0 and target_kmh < 0.5:
            wanted_n = -0.5 * spec.mass_kg
        self._force_n += (wanted_n - self._force_n) * self._step_s / (style.foot_s + self._step_s / 2)
        self._change_gear(now_s, trace_s, speed_kmh)
        self._work_pedals(speed_kmh)

    def _change_gear(self, now_s: float, trace_s: float, speed_kmh: float) -> None:
        car, shift_s = self._car, self._style.shift_s
        gear = int(self._gears[bisect_right(self._times_s, trace_s + shift_s / 2, 1) - 1])
        if gear < 0 or self.by_hand:
            gear = self._gear
            if now_s - self._pondered_s > 0.3 and (now_s - self._shifted_s > 2.0 or speed_kmh < 5):
                self._pondered_s = now_s
                force_n = self.by_hand[0] * 3 * car.spec.mass_kg if self.by_hand else self._force_n
                gear = car.best_gear(speed_kmh, force_n, gear)
        if gear != self._gear:
            self._shifted_s = now_s if self._gear else -1e9
            self._gear = min(gear, len(car.spec.engine.rpm_per_kmh))
        shifting = car.spec.engine.manual and now_s - self._shifted_s < shift_s
        car.controls.gear = 0 if shifting else self._gear

    def _work_pedals(self, speed_kmh: float) -> None:
        car = self._car
        controls = car.controls
        if self.by_hand:
            controls.pedal, controls.brake = self.by_hand
            return
        released_n, pressed_n = car.force_range_n(speed_kmh)
        span_n = pressed_n - released_n
        if span_n > 0:
            controls.pedal = clamp((self._force_n - released_n) / span_n, 0.0, 1.0)
        else:  # in gear, a car that gives nothing is met with the whole pedal
            controls.pedal = 1.0 if controls.gear and self._force_n > 0 else 0.0
        controls.brake = clamp((released_n - self._force_n) / (FULL_BRAKE_M_S2 * car.spec.mass_kg), 0.0, 1.0)
