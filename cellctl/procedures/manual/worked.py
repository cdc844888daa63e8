"""A part of the cell that a person can work."""

import contextlib
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from cellctl.chassis.cell import ChassisCell
from cellctl.sdk import AbortError, Control, Dial, Steps

CANCEL = "cancel"


class Action(NamedTuple):
    title: str
    steps: Callable[[], Steps]
    may_ask: bool = False


class Worked:
    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    CANCEL_TITLE: ClassVar[str] = ""  # if an action lasts
    HOLD_TITLE: ClassVar[str] = ""
    MOVES: ClassVar[bool] = False  # a failure then aborts, so that the safe state follows

    def __init__(self, cell: ChassisCell, actions: dict[str, Action], dial: Dial | None = None) -> None:
        self._cell, self._actions, self._dial = cell, actions, dial
        self._task: Steps | None = None
        self._refusal = ""
        self.value = 0.0  # of the dial
        self.may_ask = self.may_hold = self.is_cancelled = False

    def state(self) -> str:
        return "at work" if self._task else ""

    def shown(self, is_taken: bool) -> Control:
        titles = {name: action.title for name, action in self._actions.items()}
        allowed = [name for name, action in self._actions.items() if not (self._task or (action.may_ask and is_taken))]
        if self.CANCEL_TITLE:
            titles[CANCEL] = self.CANCEL_TITLE
            allowed += [CANCEL] if self._task else []
        hold = self.HOLD_TITLE, self.may_hold
        return Control(self.NAME, self.TITLE, self.state(), titles, tuple(allowed), self._dial, *hold, self._refusal)

    def begin(self, name: str, value: float | None) -> None:
        action, self.value = self._actions[name], value or 0.0
        self._task, self.may_ask, self.is_cancelled, self._refusal = action.steps(), action.may_ask, False, ""

    def advance(self) -> None:
        try:
            if self._task:
                next(self._task)
        except StopIteration:
            self.drop()
        except AbortError as error:
            if self.MOVES:
                raise
            self.refuse(str(error))
            self.drop()

    def drop(self) -> None:
        if self._task:
            self._task.close()
        self._task, self.may_ask, self.may_hold = None, False, False

    def refuse(self, why: str) -> None:
        self._refusal = why
        self._cell.log.event("refused", f"{self.TITLE}: {why}")

    def unless_cancelled(self, steps: Steps) -> Steps:
        with contextlib.closing(steps):
            for _ in steps:
                yield
                if self.is_cancelled:
                    return


def on_or_off(value: float, on: str = "on", off: str = "off") -> str:
    return {1.0: on, 0.0: off}.get(value, "not shown")
