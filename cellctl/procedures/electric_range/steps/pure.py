"""The range of a pure electric vehicle (GTR 15 Annex 8 §3.4.4)."""

import math
from collections.abc import Callable

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.diagnostics import read_diagnostics
from cellctl.chassis.steps.driving import await_driver, drive_cycle
from cellctl.chassis.steps.equipment import set_dynamometer, start_cooling
from cellctl.chassis.steps.stopping import stop_car, stop_engine
from cellctl.procedures.electric_range.events import BreakBegun
from cellctl.procedures.electric_range.plan import RangePlan, cycle_of, range_method
from cellctl.procedures.electric_range.steps.recharge import recharge_steps
from cellctl.procedures.electric_range.steps.tally import Tally
from cellctl.regulation import electric
from cellctl.regulation.trace import RATE_HZ
from cellctl.sdk import Cue, Step, Steps, Timer

_LEFT_SHARE = 0.07  # of the battery is kept for CSS_E, well between empty and the 10 % allowed
_PACE_S = 30.0
_GIVEN_UP_S = 30.0  # CSS_M has no break-off criterion, but this long outside the band the battery is empty


def pure_electric_test(cell: ChassisCell, plan: RangePlan) -> list[Step]:
    test = _Test(cell, plan)
    driving = [Step("Drive cycles until the break-off", test.consecutive())]
    if range_method(plan) == "shortened":
        driving = [
            Step("First dynamic segment", test.dynamic("DS1")),
            Step("Constant speed", test.constant("CSS_M", test.middle_is_over)),
            Step("Second dynamic segment", test.dynamic("DS2")),
            Step("Constant speed until the break-off", test.constant("CSS_E", lambda: False)),
        ]
    return [
        Step("Read the on-board diagnostics", read_diagnostics(cell, "before")),
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start the fan", start_cooling(cell)),
        Step("Wait for the driver", await_driver(cell, plan.cycle)),
        *driving,
        Step("Read the diagnostics again", read_diagnostics(cell, "after")),
        *recharge_steps(cell),
    ]


class _Test:
    def __init__(self, cell: ChassisCell, plan: RangePlan) -> None:
        self._cell, self._plan = cell, plan
        self._tally = Tally(cell, plan.car)
        self._next_s: float | None = None  # when the next segment begins, if it follows without a stop
        self._broken_off = False
        self._first_segment = (0.0, 0.0)  # its distance and energy
        self._breaks_s = 0.0
        self._middle_seen = (-math.inf, 0.0)  # when, and how much of CSS_M was left

    def consecutive(self) -> Steps:
        number, self._cell.board.break_wanted = 0, False
        while not self._broken_off:
            number += 1
            yield from self._drive("measured", f"Cycle {number}", electric.BREAK_OFF_S)
            if self._cell.board.break_wanted and not self._broken_off:
                yield from self._take_break(electric.most_breaks_s())

    def dynamic(self, name: str) -> Steps:
        for role in ("measured", "city"):
            if not self._broken_off:
                yield from self._drive(role, name, electric.BREAK_OFF_S)
        if name == "DS1":
            self._first_segment = (self._tally.distance_km, self._tally.energy_wh)

    def constant(self, name: str, is_over: Callable[[], bool]) -> Steps:
        board, outside_s = self._cell.board, electric.BREAK_OFF_S if name == "CSS_E" else _GIVEN_UP_S
        board.break_wanted = False
        while not (self._broken_off or is_over()):
            yield from self._drive("constant", name, outside_s, lambda: is_over() or bool(board.break_wanted))
            if board.break_wanted and not self._broken_off:
                yield from self._take_break(electric.most_breaks_s(self._tally.distance_km - self._first_segment[0]))
        board.break_wanted = board.timer = None

    def middle_is_over(self) -> bool:
        """Also keeps the driver's clock, by the pace of the last half minute."""
        left, now_s = self._left_of_the_middle(), self._cell.now_s()
        then_s, left_then = self._middle_seen
        if now_s - then_s >= _PACE_S:
            if now_s - then_s < 2 * _PACE_S and left_then > left:
                ends_s = now_s + left * (now_s - then_s) / (left_then - left)
                self._cell.board.timer = Timer("Segment ends in about", ends_s)
            self._middle_seen = (now_s, left)
        return left <= 0

    def _left_of_the_middle(self) -> float:
        """In Wh where the battery's energy is known, because the consumption at constant speed is not the cycle's."""
        battery, tally, (dynamic_km, dynamic_wh) = self._plan.car.battery, self._tally, self._first_segment
        if (wanted_km := self._plan.setup.constant_km) is not None:
            return wanted_km - (tally.distance_km - dynamic_km)
        if battery.usable_energy_wh:
            return (1 - _LEFT_SHARE) * battery.usable_energy_wh - (tally.energy_wh + dynamic_wh)
        return (1 - _LEFT_SHARE) * (battery.estimated_range_km or 0.0) - (tally.distance_km + dynamic_km)

    def _drive(self, role: str, name: str, outside_s: float, cut: Callable[[], bool] = lambda: False) -> Steps:
        cell, cycle = self._cell, cycle_of(self._plan, role)
        from_s = electric.ACCELERATE_WITHIN_S if role == "constant" else 0.0
        self._tally.begin(name)

        def ends() -> bool:
            self._broken_off = _outside_s(cell, from_s) >= outside_s
            return self._broken_off or cut()

        driving = drive_cycle(cell, self._plan, cycle, role, self._tally.update, name, self._next_s, ends)
        self._next_s = yield from driving
        if self._broken_off:
            cell.board.break_wanted, cell.parked = None, True
            cell.log.event("break_off", f"Break-off: outside the band for {outside_s:g} s")
        if self._next_s is None:
            cell.board.cue = Cue("stop")
            yield from self._tallied(stop_car(cell))

    def _take_break(self, most_s: float) -> Steps:
        cell, self._next_s = self._cell, None
        began_s = cell.now_s()
        cell.board.break_wanted = None
        cell.record("A break begins", BreakBegun())
        if math.isfinite(most_s):
            cell.board.timer = Timer("Break may last", began_s + most_s - self._breaks_s, "Break too long by")
        else:
            cell.board.timer = Timer("", began_s, "Break")
        yield from stop_engine(cell)
        limit = f", {(most_s - self._breaks_s) / 60:.0f} min at most" if math.isfinite(most_s) else ""
        yield from cell.ask(f"Break{limit}. Confirm to drive on")
        self._breaks_s += cell.now_s() - began_s
        cell.board.break_wanted = False

    def _tallied(self, steps: Steps) -> Steps:
        for _ in steps:
            self._tally.update()
            yield


def _outside_s(cell: ChassisCell, from_s: float) -> float:
    """The longest of the latest excursions, counted from `from_s` in the segment."""
    assert cell.board.trace is not None
    latest = cell.board.trace.excursions(-3)
    return max((each.samples.stop / RATE_HZ - max(each.start_s, from_s) + 1e-9 for each in latest), default=0.0)
