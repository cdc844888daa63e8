"""The gears that engine speed and power allow in each second (§3)."""

from typing import NamedTuple

import numpy as np

from cellctl.regulation.gears.course import Course
from cellctl.regulation.gears.drivetrain import Drivetrain
from cellctl.regulation.numbers import Flags, Floats, round_half_up

_SLOWING_M_S2 = -0.1389


class Choice(NamedTuple):
    """i_max, which is the initial gear, and i_min. Both are 0 at a standstill."""

    highest: list[int]
    lowest: list[int]


def required_power_kw(course: Course, car: Drivetrain) -> Floats:
    """§3.1"""
    force_n = car.road_load.force_n(course.speed_kmh) + 1.03 * car.test_mass_kg * course.change_kmh / 3.6
    return force_n * course.speed_kmh / 3600


def min_drive_rpm(course: Course, car: Drivetrain) -> Floats:
    """For each gear and second (§2 k). The change from first to second is held apart."""
    limits, seconds = car.min_drive, np.arange(len(course.speed_kmh))
    slowing = np.round(course.change_kmh / 3.6, 4) < _SLOWING_M_S2
    early = np.where(slowing, limits.start_down_rpm, limits.start_up_rpm)
    rpm = np.empty((len(car.rpm_per_kmh), len(seconds)))
    rpm[:] = np.where(seconds <= limits.start_phase_s, early, np.where(slowing, limits.down_rpm, limits.up_rpm))
    rpm[0] = 0.0  # first gear is always allowed, on the clutch if need be (§3.3 c)
    rpm[1:2] = round_half_up(0.9 * car.idle_rpm)
    for first, last in course.stops:
        rpm[1:2, first : last + 1] = car.idle_rpm
    return rpm


def max_rpm(course: Course, car: Drivetrain) -> Floats:
    """For each gear (§3.3 a and b)."""
    n_max2 = car.rpm_per_kmh[car.top_speed_gear - 1] * float(course.speed_kmh.max())
    return np.where(np.arange(1, len(car.rpm_per_kmh) + 1) < car.top_speed_gear, car.n95_high_rpm, n_max2)


def possible_gears(course: Course, car: Drivetrain) -> Flags:
    """§3.3 to §3.5. Where no gear has the power, the strongest is driven at full load."""
    rpm = np.outer(car.rpm_per_kmh, course.speed_kmh)
    not_too_fast = rpm <= max_rpm(course, car)[:, None]
    by_speed: Flags = (rpm >= min_drive_rpm(course, car)) & not_too_fast
    available_kw = car.available_kw(rpm)
    by_power = available_kw >= required_power_kw(course, car)
    by_power[:2] = True
    possible = by_speed & by_power
    lacking = np.flatnonzero(~possible.any(axis=0))
    allowed = np.where(by_speed.any(axis=0), by_speed, not_too_fast)
    strongest = len(rpm) - 1 - np.where(allowed, available_kw, -1.0)[::-1, lacking].argmax(axis=0)
    possible[strongest, lacking] = True
    return possible


def choose(course: Course, car: Drivetrain) -> Choice:
    possible = possible_gears(course, car)
    highest = ((len(possible) - possible[::-1].argmax(axis=0)) * course.moving).tolist()
    lowest = ((1 + possible.argmax(axis=0)) * course.moving).tolist()
    second_rpm = (car.rpm_per_kmh[:2][-1] * course.speed_kmh).tolist()
    change_up_rpm = round_half_up(1.15 * car.idle_rpm)
    for now in range(1, len(highest)):
        too_slow = highest[now - 1] == 1 and second_rpm[now] < change_up_rpm  # §2 k 2 i
        if highest[now] > 1 and (too_slow or highest[now - 1] == 0):
            highest[now] = 1
    return Choice(highest, lowest)
