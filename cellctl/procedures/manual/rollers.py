"""The brake, and the rollers at a set speed. See docs/safety.md."""

from collections.abc import Generator, Iterator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.equipment import free_rollers, set_dynamometer, set_load, take_dynamometer
from cellctl.chassis.steps.stopping import RollerStop
from cellctl.procedures.manual.judge import Operated
from cellctl.procedures.manual.worked import Action, Worked, on_or_off
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Cue, Dial, Steps, figure
from drivers.dyno import STANDSTILL_KMH, Dynamometer

_ARMED_S = 30.0  # a confirmation holds for this long, while the rollers are not turned
_BELOW_THE_LIMIT_KMH = 2.0  # any speed above the cell's aborts
_EMPTY_KG, _EMPTY_LOAD = 1500.0, RoadLoad(120.0, 0.5, 0.032)  # an ordinary car's


def rollers_of(cell: ChassisCell, plan: ChassisPlan) -> Iterator[Worked]:
    if cell.dyno.driver.may_motor:
        yield _Rollers(cell, plan)
    if cell.dyno.driver.can("brake_on", "brake_off"):
        yield _Brake(cell)


class _Brake(Worked):
    NAME, TITLE = "brake", "Brake"

    def __init__(self, cell: ChassisCell) -> None:
        # They ask nothing, but must not come between the rollers' steps.
        super().__init__(
            cell, {"on": Action("Apply", self._apply, True), "off": Action("Release", self._release, True)}
        )

    def state(self) -> str:
        return on_or_off(self._cell.dyno.value("brake"), "applied", "released")

    def _apply(self) -> Steps:
        if not self._cell.speed_kmh() <= STANDSTILL_KMH:
            self.refuse("The rollers are not known to stand")
            return
        yield from take_dynamometer(self._cell)
        yield from self._cell.dyno.call(Dynamometer.apply_brake)

    def _release(self) -> Steps:
        yield from take_dynamometer(self._cell)
        yield from self._cell.dyno.call(Dynamometer.release_brake)


class _Rollers(Worked):
    NAME, TITLE = "rollers", "Rollers"
    CANCEL_TITLE, HOLD_TITLE, MOVES = "Lock", "Hold to turn", True

    def __init__(self, cell: ChassisCell, plan: ChassisPlan) -> None:
        dial = Dial("Speed", "km/h", 1.0, cell.allowed_kmh - _BELOW_THE_LIMIT_KMH)
        super().__init__(cell, {"unlock": Action("Unlock", self._unlock, may_ask=True)}, dial)
        self._plan, self._is_prepared = plan, False

    def state(self) -> str:
        unlocked = f"unlocked for {self.value:g}" if self.may_ask and self._is_prepared else "locked"
        return f"{figure(self._cell.dyno.value('speed_kmh'), '.1f')} km/h, {unlocked}"

    def _unlock(self) -> Steps:
        self._is_prepared = False
        yield from self.unless_cancelled(self._prepare())
        self._is_prepared = True
        cell, used_s = self._cell, self._cell.now_s()
        cell.board.hold = None
        while not self.is_cancelled and cell.now_s() - used_s < _ARMED_S:
            self.may_hold = cell.speed_kmh() <= STANDSTILL_KMH
            if self.may_hold and self._is_held():
                if not (yield from self._turn()):
                    self.refuse("The console fell silent, so they were stopped and locked")
                    break
                used_s = cell.now_s()
            yield
        self.may_hold = False
        if cell.dyno.driver.motoring:  # or it would hold 0 km/h against the car
            yield from cell.dyno.call(Dynamometer.road_load)

    def _prepare(self) -> Steps:
        cell = self._cell
        state = "the vehicle is restrained, in neutral and unbraked," if cell.with_vehicle else "they are empty"
        text = f"The rollers will turn at {self.value:g} km/h. Confirm that {state} and that nobody is near them"
        yield from cell.ask(text, for_safety=True, for_driver=False)
        if cell.with_vehicle:
            yield from set_dynamometer(cell, self._plan)
            return
        yield from take_dynamometer(cell)
        if cell.dyno.driver.sets_load:
            yield from set_load(cell, _EMPTY_KG, _EMPTY_LOAD)
        yield from free_rollers(cell)

    def _is_held(self) -> bool:
        hold = self._cell.board.hold
        return hold is not None and hold.control == self.NAME and self._cell.now_s() < hold.until_s

    def _turn(self) -> Generator[None, None, bool]:
        """Returns whether the hold was let go, rather than lost."""
        cell = self._cell
        cell.record(f"Rollers: held, for {self.value:g} km/h", Operated(control=self.NAME, action="hold"))
        cell.board.cue = Cue("coast")
        sent = cell.dyno.send(Dynamometer.constant_speed, self.value)
        while self._is_held() and not self.is_cancelled:
            sent.done()
            yield
        let_go = cell.board.hold is None or self.is_cancelled
        self.may_hold = False
        cell.dyno.acquirer.cancel_commands()  # or a start that still waits would follow the stop
        text, action = ("let go", "release") if let_go else ("the hold was lost", "lapse")
        cell.record(f"Rollers: {text}", Operated(control=self.NAME, action=action))
        yield from RollerStop(cell).steps()
        cell.board.cue, cell.board.hold = Cue(), None
        return let_go
