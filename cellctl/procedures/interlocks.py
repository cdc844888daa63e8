"""What aborts a run, and what only raises an alarm."""

from collections.abc import Callable
from typing import Any

from cellctl.procedures.cell import Cell
from cellctl.runtime.acquisition import Acquirer

# Without these the car is not loaded, not cooled, not vented or not driven.
ESSENTIAL = ("dyno", "fan", "cvs", "robot")
_LOST_AFTER_S = 1.0


def problem_of(acquirer: Acquirer[Any], clock_s: float) -> str | None:
    if clock_s - acquirer.latest.time_s > max(_LOST_AFTER_S, acquirer.stale_s):
        return acquirer.error or "no samples"
    return acquirer.trouble


class Interlocks:
    def __init__(self, cell: Cell, disk_trouble: Callable[[], str | None]) -> None:
        self._cell = cell
        self._disk_trouble = disk_trouble

    def check(self) -> str | None:
        """A reason to abort, if there is one."""
        cell = self._cell
        clock_s = cell.now_s() + cell.log.zero_s
        if cell.dyno.value("emergency_stop") == 1:
            return "The emergency stop was pressed"
        for name, device in cell.devices.items():
            problem = problem_of(device.acquirer, clock_s)
            if problem and name in ESSENTIAL:
                return f"{name}: {problem}"
            if problem or cell.board.alarms:
                cell.alarm(name, problem and f"{name}: {problem}")
        cell.alarm("disk", (trouble := self._disk_trouble()) and f"Recording: {trouble}. Data is held in memory")
        return None
