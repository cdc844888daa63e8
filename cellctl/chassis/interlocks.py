"""What aborts a run on rollers, besides what aborts any run. See docs/safety.md."""

from collections.abc import Callable

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.standstill import CREEP_KMH
from cellctl.sdk.interlocks import Interlocks
from drivers.dyno import STANDSTILL_KMH
from drivers.fan import Fan
from drivers.profile import STATES

_MODE_CHANGE_S = 3.0
_ACTIVE_S = 0.5  # one odd sample does not cost the bags
_MOTORING = STATES["constant_speed"]


class ChassisInterlocks(Interlocks):
    _cell: ChassisCell

    def __init__(self, cell: ChassisCell, disk_trouble: Callable[[], str | None]) -> None:
        super().__init__(cell, disk_trouble)
        self._max_speed_kmh = cell.dyno.entry.max_speed_kmh
        self._obeyed_s = self._idle_s = 0.0
        self._fan_stopped = False

    def check(self) -> str | None:
        cell = self._cell
        if cell.secured:
            return None
        reason = self._dynamometer() or self._devices() or self._limits()
        if (trouble := self._disk_trouble()) or cell.board.alarms:
            self._alarm_disk(trouble)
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
        if cell.fan and cell.fan.driver.is_switched and engine_off and not self._fan_stopped:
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
