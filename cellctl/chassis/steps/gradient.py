"""A cycle's gradient, on a dynamometer that can apply one."""

import contextlib
from collections.abc import Generator

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.regulation.cycle import Cycle
from cellctl.sdk import CommandError, Steps
from drivers.dyno import STANDSTILL_KMH, Dynamometer

_EVERY_S = 0.2
_REPEAT_S = 0.5


def follow_gradient(cell: ChassisCell, cycle: Cycle, start_s: float) -> Generator[None, None, None]:
    """It never ends. While the trace stands the road is level, so that no car is pushed off its brakes."""
    sent_pct = 0.0
    while True:
        time_s, due_s = cell.now_s() - start_s + _EVERY_S / 2, cell.now_s() + _EVERY_S
        moves = 0 <= time_s <= cycle.duration_s and cycle.speed_at(time_s) > STANDSTILL_KMH
        grade_pct = round(float(cycle.grade_at(np.array([time_s]))[0]), 2) if moves else 0.0
        if grade_pct != sent_pct:
            yield from cell.dyno.call(Dynamometer.set_grade, sent_pct := grade_pct)
        while cell.now_s() < due_s:  # cell.wait would take over the progress bar
            yield


def take_gradient_off(cell: ChassisCell) -> Steps:
    """Until the dynamometer has confirmed it. Downhill, it would keep the rollers turning."""
    while cell.dyno.driver.on_a_grade:
        with contextlib.suppress(CommandError):
            yield from cell.dyno.call(Dynamometer.level)
        if cell.dyno.driver.on_a_grade:
            yield from cell.wait(_REPEAT_S)
