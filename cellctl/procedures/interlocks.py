"""What aborts a run, and what only raises an alarm. See docs/safety.md."""

import math
from collections.abc import Callable

from cellctl.config.cell import Interlock
from cellctl.procedures.cell import Cell
from cellctl.procedures.standstill import CREEP_KMH
from drivers.dyno import STANDSTILL_KMH
from drivers.fan import Fan
from drivers.profile import STATES

# Without these the car is not loaded, not cooled, not vented or not driven.
ESSENTIAL = ("dyno", "fan", "cvs", "robot")
_UNSEEN_S = 10.0  # a guarded channel may be one that OBD asks for only now and then
_MODE_CHANGE_S = 3.0
_ACTIVE_S = 0.5  # one odd sample does not cost the bags
_MOTORING = STATES["constant_speed"]


class Interlocks:
    def __init__(self, cell: Cell, disk_trouble: Callable[[], str | None]) -> None:
        self._cell = cell
        self._disk_trouble = disk_trouble
        self._max_speed_kmh = cell.file.devices.dyno.max_speed_kmh
        self._guards = [_Guard(cell, limit) for limit in cell.file.interlocks if limit.device in cell.devices]
        self._obeyed_s = self._idle_s = 0.0
        self._fan_stopped = False

    def check(self) -> str | None:
        """A reason to abort, if there is one."""
        cell = self._cell
        if cell.secured:
            return None
        reason = self._dynamometer() or self._devices() or self._limits()
        if (trouble := self._disk_trouble()) or cell.board.alarms:
            cell.alarm("disk", trouble and f"Recording: {trouble}. Data is held in memory")
            for key in () if reason else ("parked", "parked.engine"):
                cell.alarm(key, None)
        if not (reason and cell.parked):
            self._fan_stopped, self._idle_s = False, cell.now_s()
            return reason
        if self._car_is_active():
            return reason if cell.now_s() - self._idle_s > _ACTIVE_S else None
        # An abort would now make nothing safer, and would throw away the bags.
        self._idle_s, engine_off = cell.now_s(), cell.board.cue.instruction == "wait"
        cell.alarm("parked", f"{reason}. The car stands, so the test goes on" if engine_off else None)
        cell.alarm("parked.engine", None if engine_off else f"{reason}. STOP THE ENGINE NOW. The bags are kept")
        if cell.fan and engine_off and not self._fan_stopped:
            self._fan_stopped = True
            cell.fan.send(Fan.stop)  # or it might start again when an emergency stop is released
        return None

    def _car_is_active(self) -> bool:
        cell = self._cell
        restarted = cell.board.cue.instruction == "wait" and cell.obd_value("engine_speed_rpm") > 0
        return restarted or cell.speed_kmh() > CREEP_KMH

    def _dynamometer(self) -> str | None:
        cell, driver, values = self._cell, self._cell.dyno.driver, self._cell.dyno.acquirer.latest.values
        if abs(values.get("emergency_stop", 0)) > 0:
            return "The emergency stop was pressed"
        if abs(speed_kmh := values.get("speed_kmh", 0.0)) > self._max_speed_kmh:
            return f"Overspeed: {speed_kmh:.1f} km/h, and the cell allows {self._max_speed_kmh:g}"
        if cell.standstill.lasts:
            return f"dyno: the speed reads 0, but {cell.standstill.doubt}"
        if values.get("mode") != _MOTORING or driver.motoring or not speed_kmh > STANDSTILL_KMH:
            self._obeyed_s = cell.now_s()
        elif cell.now_s() - self._obeyed_s > _MODE_CHANGE_S:
            return "dyno: it is motoring, and was not told to"
        return None

    def _devices(self) -> str | None:
        cell = self._cell
        clock_s, alarms = cell.now_s() + cell.log.zero_s, cell.board.alarms
        for name, device in cell.devices.items():
            if (problem := device.acquirer.problem(clock_s)) and not _may_be_silent(cell, name):
                if name in ESSENTIAL:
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


def _may_be_silent(cell: Cell, device: str) -> bool:
    """The car's buses fall silent with the key-off that cellctl itself asks for."""
    return cell.now_s() < cell.obd_due_s and (device == "obd" or device in cell.file.extra_can)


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
            return None if _may_be_silent(self._cell, limit.device) else f"Interlock: {limit.channel} has no value"
        if self._beyond and now_s - self._beyond[0] >= limit.for_s:
            return f"Interlock: {limit.channel} is {self._beyond[1]:.4g}, beyond its limit"
        return None
