"""What aborts a run, and what only raises an alarm. See docs/safety.md."""

import math
from collections.abc import Callable

from cellctl.config.cell import Interlock
from cellctl.sdk.cell import Cell

_UNSEEN_S = 10.0  # a guarded channel may be one that is asked for only now and then


class Interlocks:
    def __init__(self, cell: Cell, disk_trouble: Callable[[], str | None]) -> None:
        self._cell = cell
        self._disk_trouble = disk_trouble
        self._guards = [_Guard(cell, limit) for limit in cell.file.interlocks if limit.device in cell.devices]

    def check(self) -> str | None:
        """A reason to abort, if there is one."""
        if self._cell.secured:
            return None
        self._alarm_disk(self._disk_trouble())
        return self._devices() or self._limits()

    def _alarm_disk(self, trouble: str | None) -> None:
        self._cell.alarm("disk", trouble and f"Recording: {trouble}. Data is held in memory")

    def _devices(self) -> str | None:
        cell = self._cell
        clock_s, alarms = cell.now_s() + cell.log.zero_s, cell.board.alarms
        for name, device in cell.devices.items():
            acquirer = device.acquirer
            if not (alarms or acquirer.trouble) and clock_s - acquirer.good_s <= acquirer.stale_s:
                continue  # as on nearly every tick
            if (problem := acquirer.problem(clock_s)) and not cell.may_be_silent(name):
                if device.kind.essential:
                    return f"{name}: {problem}"
                cell.alarm(name, f"{name}: {problem}")
            elif alarms:
                cell.alarm(name, None)
        return None

    def _limits(self) -> str | None:
        for index, guard in enumerate(self._guards):
            if (breach := guard.breach()) and guard.limit.action == "abort":
                return breach
            self._cell.alarm(f"interlock.{index}", breach)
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
            return None if self._cell.may_be_silent(limit.device) else f"Interlock: {limit.channel} has no value"
        if self._beyond and now_s - self._beyond[0] >= limit.for_s:
            return f"Interlock: {limit.channel} is {self._beyond[1]:.4g}, beyond its limit"
        return None
