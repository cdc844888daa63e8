"""Stopping is a state to reach: it is asked for until a measurement shows it. See docs/safety.md."""

import contextlib
import math

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.standstill import CREEP_KMH
from cellctl.chassis.steps.gradient import take_gradient_off
from cellctl.sdk import CommandError, Cue, Steps
from drivers.dyno import STANDSTILL_KMH, Dynamometer
from drivers.profile import STATES

PRESS_THE_STOP = "The rollers are not known to be slowing. PRESS THE EMERGENCY STOP"

_STANDING_S = 1.0
_CREEPING_S = 5.0
_SLOWER_KMH, _SLOWER_WITHIN_S = 0.5, 1.0  # what counts as slowing
_REPEAT_S = 1.0
_TRIES_BEFORE_LETTING_GO = 3
_MOTORED_PATIENCE_S = 3.0
_DRIVER_PATIENCE_S = 30.0


def stop_car(cell: ChassisCell) -> Steps:
    """Wait until every source that gives a speed says that the car stands. In doubt, a person decides."""
    moved_s = fast_s = cell.now_s()

    def is_known() -> bool:
        return not math.isnan(cell.speed_kmh())

    def creeps() -> bool:
        """Or else a zero has drifted, or OBD holds its last value."""
        return next((each for each in cell.speeds_kmh() if not math.isnan(each)), math.nan) <= CREEP_KMH

    def stands() -> bool:
        nonlocal moved_s
        moved_s = cell.now_s() if cell.speed_kmh() > STANDSTILL_KMH else moved_s
        return cell.now_s() - moved_s >= _STANDING_S and is_known()

    while not stands():
        if not is_known():
            if (yield from cell.ask("Confirm that the rollers stand", is_known, for_safety=True)):
                return
            moved_s = cell.now_s()
        elif not creeps():
            fast_s = cell.now_s()
        elif cell.now_s() - fast_s > _CREEPING_S:
            text = "The speed still reads above 0. Confirm if the rollers stand"
            if (yield from cell.ask(text, lambda: stands() or not creeps(), for_safety=True)):
                cell.at_rest_kmh = [0.0 if math.isnan(each) else each for each in cell.speeds_kmh()]
                return
        yield


def stop_engine(cell: ChassisCell) -> Steps:
    def is_off() -> bool:
        rpm = cell.obd_value("engine_speed_rpm")
        if cell.robot and cell.robot.value("engine_on") == 0:
            return not rpm > 0
        return rpm == 0 and not cell.engine_restarts

    def is_blind() -> bool:
        """Many cars fall silent with the key, so that only a person can tell."""
        return cell.obd.driver.asleep if cell.obd else cell.robot is None

    cell.board.cue, cell.obd_due_s, text = Cue("stop_engine"), math.inf, "Stop the engine, then confirm"
    while not is_off() and (yield from cell.ask(text, is_off, for_safety=True, is_blind=is_blind)):
        if not cell.obd_value("engine_speed_rpm") > 0:  # a word does not count against a running engine
            break
    cell.board.cue = Cue("wait")


class RollerStop:
    """Brings the rollers to rest, whether the driver turns them or the dynamometer does."""

    def __init__(self, cell: ChassisCell) -> None:
        self._cell, self._with_vehicle = cell, cell.with_vehicle
        self._cue = Cue("abort" if cell.board.abort_reason else "stop")
        self._began_s = cell.now_s()
        self._lowest_kmh = cell.speed_kmh()
        self._slowed_s = -math.inf
        self._motored = False  # the dynamometer may be what turns them
        self._acknowledged = False

    def steps(self) -> Steps:
        cell, commands, levelling = self._cell, self._repeat_stop(), take_gradient_off(self._cell)
        self._watch()
        for _ in self._await_rest():
            self._watch()
            next(commands)
            next(levelling, None)
            yield
        cell.alarm("stop", None)

    def _await_rest(self) -> Steps:
        """Rollers that stand may be about to start. Only the stop, or else the watchdog, rules that out."""
        cell = self._cell
        patience_s = cell.dyno.entry.watchdog_s + 1.0 if cell.dyno.driver.has_watchdog else _DRIVER_PATIENCE_S
        starved_s = self._began_s + patience_s
        while self._motored and not self._acknowledged and cell.now_s() < starved_s:
            yield
        yield from stop_car(cell)

    def _watch(self) -> None:
        cell, now_s, speed_kmh = self._cell, self._cell.now_s(), self._cell.speed_kmh()
        if math.isnan(self._lowest_kmh):
            self._lowest_kmh = speed_kmh
        stands = speed_kmh <= STANDSTILL_KMH and (self._acknowledged or not self._motored)
        if stands or speed_kmh <= self._lowest_kmh - _SLOWER_KMH:
            self._lowest_kmh, self._slowed_s = speed_kmh, now_s
        unchanged_s = now_s - max(self._slowed_s, self._began_s)
        self._motored |= self._may_be_motoring(unchanged_s)
        pushed = self._motored or (cell.dyno.driver.on_a_grade and now_s - self._began_s > _SLOWER_WITHIN_S)
        cell.stop_unconfirmed = pushed and now_s - self._slowed_s > _SLOWER_WITHIN_S
        overdue = unchanged_s > (_MOTORED_PATIENCE_S if self._motored else _DRIVER_PATIENCE_S)
        cell.alarm("stop", PRESS_THE_STOP if overdue else None)
        cell.board.cue = Cue("emergency_stop") if overdue else self._cue

    def _may_be_motoring(self, unchanged_s: float) -> bool:
        """A car that is being driven keeps its road load and the watchdog: neither is taken from it lightly."""
        dyno = self._cell.dyno
        if not dyno.driver.controlled:
            return False
        if dyno.driver.motoring or dyno.value("mode") == STATES["constant_speed"]:
            return True
        if not self._with_vehicle:
            return dyno.driver.can_motor
        return dyno.driver.has_motored and unchanged_s > _MOTORED_PATIENCE_S  # whatever it says of its mode

    def _repeat_stop(self) -> Steps:
        cell, tries = self._cell, 0
        while True:
            while not self._motored or (self._acknowledged and not cell.stop_unconfirmed):
                yield
            tries += 1
            with contextlib.suppress(CommandError):
                if tries % (_TRIES_BEFORE_LETTING_GO + 1):
                    yield from cell.dyno.call(Dynamometer.end_motoring)
                else:
                    yield from cell.dyno.call(Dynamometer.let_go, not self._with_vehicle)
                if not self._acknowledged:  # they may have gained speed until now
                    self._acknowledged, self._lowest_kmh = True, cell.speed_kmh()
            yield from cell.wait(_REPEAT_S)
