"""The whole of Annex 2, in the order of §5."""

import numpy as np

from cellctl.regulation.gears import corrections as fix
from cellctl.regulation.gears.course import Course, Span
from cellctl.regulation.gears.drivetrain import Drivetrain
from cellctl.regulation.gears.initial import choose
from cellctl.regulation.numbers import Flags, Floats, Ints, round_half_up, runs_of


def schedule(speed_kmh: Floats, car: Drivetrain) -> tuple[Ints, Flags]:
    """The gear, and whether the clutch is pressed, for each second of a trace that starts and ends at rest."""
    course = Course(speed_kmh)
    highest, lowest = choose(course, car)
    gears = list(highest)
    _prepare_to_pull_away(gears, course)
    settled: set[Span] = set()
    for _ in range(3):  # once, and then checked twice (§5 a)
        before = list(gears)
        _correct(gears, course, highest, lowest, settled)
        if gears == before:
            break
    fix.drop_needless_neutral(gears, highest)
    if car.suppress_neutral:
        fix.suppress_neutral(gears)
    return np.array(gears), _clutch_pressed(np.array(gears), course, car)


def _correct(gears: fix.Gears, course: Course, highest: fix.Gears, lowest: fix.Gears, settled: set[Span]) -> None:
    for _ in range(2):
        fix.drop_one_second_upshifts(gears)
        fix.hold_two_seconds(gears, course)
    for span in course.accelerations:
        fix.settle_downshifts(gears, span)
    for _ in range(2):
        fix.drop_brief_upshifts(gears, lowest)
    settled.update(
        [span for span in course.decelerations if span not in settled and fix.no_upshift_when_slowing(gears, span)]
    )
    for span in course.accelerations:
        fix.declutch_before_deep_downshift(gears, span)
    for stop in course.stops:
        fix.no_first_gear_when_stopping(gears, stop)
    fix.skip_brief_downshifts(gears)
    fix.join_brief_downshifts(gears, highest)
    for stop in course.stops:
        fix.drop_brief_last_gear(gears, stop)


def _prepare_to_pull_away(gears: fix.Gears, course: Course) -> None:
    """First gear is selected one second before the speed begins to rise (§3.2)."""
    for first, _ in runs_of(course.moving):
        rising = first
        while rising and course.change_kmh[rising - 1] > 0:
            rising -= 1
        for now in range(max(rising - 1, 0), first):
            gears[now] = 1


def _clutch_pressed(gears: Ints, course: Course, car: Drivetrain) -> Flags:
    """In gear at a standstill (§3.2), slowing to idle (§3.3), and in neutral between two gears (§4 f)."""
    rpm = np.array([0.0, *car.rpm_per_kmh])[gears] * course.speed_kmh
    pressed: Flags = (gears > 0) & (~course.moving | ((course.change_kmh < 0) & (rpm <= car.idle_rpm)))
    for first, after in runs_of((gears == 0) & course.moving):
        pressed[first:after] = after < len(gears) and course.moving[after]
    return pressed


def average_gear(gears: Ints, speed_kmh: Floats) -> float:
    """§5 c"""
    moving = Course(speed_kmh).moving
    return round_half_up(float(gears[moving].mean()), 4) if moving.any() else 0.0
