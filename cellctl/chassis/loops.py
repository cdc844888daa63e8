"""What runs on every tick of a run on rollers, also on the way to the safe state."""

import math
from bisect import bisect_left, bisect_right

from cellctl.chassis.cell import ChassisCell
from cellctl.regulation.cycle import Cycle
from cellctl.sdk import Values
from cellctl.sdk.bench import Loops
from drivers.robot import View

_ROBOT_INSTRUCTIONS = {"countdown": "wait", "start_engine": "drive", "abort": "stop", "emergency_stop": "stop"}
_ROBOT_BEHIND_S, _ROBOT_AHEAD_S = 1.0, 2.0
_FEED_EVERY_S = 0.2
_KEY_MAY_BE_OFF = ("wait", "stop_engine", "countdown")


class ChassisLoops(Loops):
    _cell: ChassisCell

    def __init__(self, cell: ChassisCell) -> None:
        super().__init__(cell)
        self._fed_s = -math.inf
        self._button_was_up = False  # one that is held, stuck or unread confirms nothing
        self._engine_ran = False
        self._cycle: Cycle | None = None
        self._times_s: list[float] = []
        self._points: list[tuple[float, float, int]] = []

    def begin(self) -> None:
        if obd := self._cell.obd:
            obd.driver.same_vehicle = True
        if robot := self._cell.robot:
            robot.driver.watch(self.robot_view)

    def end(self) -> None:
        if obd := self._cell.obd:
            obd.driver.same_vehicle = False
        if robot := self._cell.robot:
            robot.driver.watch(View)

    def tick(self) -> Values:
        cell = self._cell
        now_s = cell.now_s()
        if now_s - self._fed_s >= _FEED_EVERY_S and not cell.stop_unconfirmed:
            self._fed_s = now_s
            cell.dyno.driver.keep_alive()
        dyno = cell.dyno.acquirer.fresh()
        speed_kmh = dyno.get("speed_kmh", math.nan)
        cell.standstill.see(now_s, speed_kmh, dyno.get("distance_m", math.nan))
        if cell.engine_restarts is None:
            self._watch_engine()
        if cell.fan and not math.isnan(speed_kmh):  # without a speed, the fan stays as it is
            cell.fan.driver.follow(cell.fan_kmh or speed_kmh)
        button, prompt = dyno.get("confirm_button"), cell.board.prompt
        if button == 1 and self._button_was_up and prompt and prompt.by_pendant:
            cell.board.confirmed = prompt.number
        self._button_was_up = button == 0
        instruction, cycle, start_s = cell.board.cue
        cycle_time_s = target_kmh = math.nan
        if cycle and instruction in ("start_engine", "drive"):
            cycle_time_s = now_s - start_s
            target_kmh = cycle.speed_at(cycle_time_s)
        return {"step": cell.board.step, "cycle_time_s": cycle_time_s, "target_kmh": target_kmh}

    def _watch_engine(self) -> None:
        """One that stops unasked may have a stop-start system that the vehicle file does not name."""
        cell, rpm = self._cell, self._cell.obd_value("engine_speed_rpm")
        if cell.board.cue.instruction in _KEY_MAY_BE_OFF:
            self._engine_ran = False
        elif rpm == 0 and self._engine_ran:
            cell.engine_restarts = True
        else:
            self._engine_ran |= rpm > 0

    def robot_view(self) -> View:
        """Called in the robot's thread, so that the time is that of sending."""
        instruction, cycle, start_s = self._cell.board.cue
        word = _ROBOT_INSTRUCTIONS.get(instruction, instruction)
        if cycle is None or word != "drive":
            return View(word)
        cycle = self._cell.board.followed or cycle
        if cycle is not self._cycle:
            self._cycle, self._times_s = cycle, cycle.time_s.tolist()
            gears = [-1] * len(self._times_s) if cycle.gear is None else cycle.gear.tolist()
            self._points = list(zip(self._times_s, cycle.speed_kmh.tolist(), gears, strict=True))
        time_s = self._cell.log.now_s() - start_s
        first = max(bisect_right(self._times_s, time_s - _ROBOT_BEHIND_S) - 1, 0)
        points = self._points[first : bisect_left(self._times_s, time_s + _ROBOT_AHEAD_S) + 1]
        return View(word, time_s, points, self._cell.board.pedals)
