"""The ordered way to the safe state, put together from the devices of a run. See docs/safety.md."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from functools import partial
from typing import Any, TypeVar

from cellctl.runtime.supervisor import AbortError, SafeStep, Steps
from cellctl.sdk.cell import Cell, CommandError, Device
from cellctl.sdk.devices import D
from cellctl.sdk.slips import must_be_run
from drivers.profiled import ProfiledDriver

P = TypeVar("P", bound=ProfiledDriver)
_REPEAT_S = 1.0
_REACH_S = 20.0


class Stage(IntEnum):
    """Within a stage, devices go in the order in which their kinds are listed."""

    MOTION = 1
    ENGINE = 2
    BRAKE = 3
    INSTRUMENTS = 4
    EXHAUST = 5
    COOLING = 6


@dataclass(frozen=True)
class SafeAction:
    name: str  # completes "Could not ..."
    stage: Stage
    steps: Callable[[Any, Any], Steps]  # of the cell and the device
    _: KW_ONLY
    limit_s: float = 90.0  # a backstop: `reach` gives up sooner, and says why
    if_controlled: bool = True  # a device that the run never took over is left alone
    waits: bool = False  # it is not done while an earlier action has left a doubt
    doubt: str = ""  # what is left in doubt until it has succeeded
    command: str = ""  # the driver's method, where it is just one
    channel: str = ""  # that shows its effect
    applies: Callable[[Any], bool] = lambda driver: True


def commanded(
    name: str,
    command: Callable[[D], None],
    shown: tuple[str, float] | None = None,
    stage: Stage = Stage.INSTRUMENTS,
    waits: bool = False,
) -> SafeAction:
    """The usual action: one of the driver's methods, repeated until the channel in `shown` has that value."""

    def steps(cell: Cell, device: Device[D, Any]) -> Steps:
        yield from reach(cell, device, command, (lambda: device.value(shown[0]) == shown[1]) if shown else None)

    return SafeAction(name, stage, steps, waits=waits, command=command.__name__, channel=shown[0] if shown else "")


def where_it_can(
    name: str,
    command: Callable[[P], None],
    applies: Callable[[P], bool],
    shown: tuple[str, float] | None = None,
    stage: Stage = Stage.INSTRUMENTS,
    *,
    waits: bool = False,
) -> SafeAction:
    """The same, for a device whose profile need have neither the command nor the channel."""

    def steps(cell: Cell, device: Device[P, Any]) -> Steps:
        seen = shown if shown and device.driver.shows(shown[0]) else None
        yield from commanded(name, command, seen).steps(cell, device)

    return SafeAction(name, stage, steps, waits=waits, command=command.__name__, applies=applies)


def reach(cell: Cell, device: Device[D, Any], command: Callable[[D], None], shown: Callable[[], bool] | None) -> Steps:
    """Repeat a command until its effect is `shown`, or where no reading shows it, until it is acknowledged."""
    deadline_s = cell.now_s() + _REACH_S
    while True:
        failure = f"{device.name} took the command, but does not show its effect"
        try:
            yield from device.call(command)
        except CommandError as error:
            failure = str(error)
        else:
            if shown is None:
                return
        again_s = cell.now_s() + _REPEAT_S
        while cell.now_s() < again_s:
            if shown and shown():
                return
            yield
        if cell.now_s() > deadline_s:
            raise AbortError(failure)


class SafeState:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._doubt = ""

    def steps(self) -> list[SafeStep]:
        actions = [(action, device) for device in self._cell.devices.values() for action in device.kind.to_safety]
        actions.sort(key=lambda pair: pair[0].stage)
        return [
            SafeStep(action.name, partial(self._take, action, device), action.limit_s) for action, device in actions
        ]

    def unless_secured(self) -> Iterator[SafeStep]:
        """For the supervisor, which takes them once the procedure has ended."""
        self._cell.board.step, self._cell.board.progress = len(self._cell.board.steps), None
        if not self._cell.secured:
            yield from self.steps()

    def _take(self, action: SafeAction, device: Device[Any, Any]) -> Steps:
        if (action.if_controlled and not device.driver.controlled) or not action.applies(device.driver):
            return
        earlier, self._doubt = self._doubt, action.doubt or self._doubt
        if action.waits and earlier:
            raise AbortError(earlier)
        yield from action.steps(self._cell, device)
        self._doubt = earlier


@must_be_run
def secure(cell: Cell) -> Steps:
    """Within a procedure that goes on without machinery. A device that will not stop does not cost it the rest."""
    for step in SafeState(cell).steps():
        try:
            yield from step.steps()
        except AbortError as error:
            cell.log.event("alarm", f"Safe state: could not {step.name}: {error}", {"safe_step": step.name})
