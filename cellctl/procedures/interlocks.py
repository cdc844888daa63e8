"""What aborts a run, and what only raises an alarm. See docs/safety.md."""

import math
from collections.abc import Callable

from cellctl.config.cell import Interlock
from cellctl.procedures.cell import Cell

# Without these the car is not loaded, not cooled, not vented or not driven.
ESSENTIAL = ("dyno", "fan", "cvs", "robot")
_UNSEEN_S = 10.0  # a guarded channel may be one that OBD asks for only now and then


class Interlocks:
    def __init__(self, cell: Cell, disk_trouble: Callable[[], str | None]) -> None:
        self._cell = cell
        self._disk_trouble = disk_trouble
        self._max_speed_kmh = cell.file.devices.dyno.max_speed_kmh
        self._guards = [_Guard(cell, limit) for limit in cell.file.interlocks if limit.device in cell.devices]

    def check(self) -> str | None:
        """A reason to abort, if there is one."""
        cell = self._cell
        clock_s, dyno = cell.now_s() + cell.log.zero_s, cell.dyno.acquirer.latest.values
        alarms = cell.board.alarms
        if cell.secured:
            return None
        if dyno.get("emergency_stop") == 1:
            return "The emergency stop was pressed"
        if abs(speed_kmh := dyno.get("speed_kmh", 0.0)) > self._max_speed_kmh:
            return f"Overspeed: {speed_kmh:.1f} km/h, and the cell allows {self._max_speed_kmh:g}"
        for name, device in cell.devices.items():
            if problem := device.acquirer.problem(clock_s):
                if name in ESSENTIAL:
                    return f"{name}: {problem}"
                cell.alarm(name, f"{name}: {problem}")
            elif alarms:
                cell.alarm(name, None)
        for index, guard in enumerate(self._guards):
            if (breach := guard.breach()) and guard.limit.action == "abort":
                return breach
            cell.alarm(f"interlock.{index}", breach)
        if (trouble := self._disk_trouble()) or alarms:
            cell.alarm("disk", trouble and f"Recording: {trouble}. Data is held in memory")
        return None


class _Guard:
    """A limit that cannot be watched counts as passed over."""

    def __init__(self, cell: Cell, limit: Interlock) -> None:
        self.limit = limit
        self._cell, self._device = cell, cell.devices[limit.device]
        self._seen_s = 0.0
        self._beyond: tuple[float, float] | None = None  # since when, and the latest value

    def breach(self) -> str | None:
        limit, now_s = self.limit, self._cell.now_s()
        if not math.isnan(value := self._device.value(limit.quantity)):
            inside = (limit.min is None or value >= limit.min) and (limit.max is None or value <= limit.max)
            self._seen_s, self._beyond = now_s, None if inside else (self._beyond[0] if self._beyond else now_s, value)
        if now_s - self._seen_s > max(_UNSEEN_S, self._device.acquirer.stale_s):
            return f"Interlock: {limit.channel} has no value"
        if self._beyond and now_s - self._beyond[0] >= limit.for_s:
            return f"Interlock: {limit.channel} is {self._beyond[1]:.4g}, beyond its limit"
        return None
