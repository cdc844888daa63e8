"""Takes a person's orders, and works the controls side by side."""

import contextlib
import math

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.procedures.manual.equipment import equipment_of
from cellctl.procedures.manual.judge import Operated
from cellctl.procedures.manual.rollers import rollers_of
from cellctl.procedures.manual.worked import CANCEL, Worked
from cellctl.sdk import FINISH, Control, Order, Step, Steps

_UNATTENDED_S = 60.0
_LONGEST_S = 4 * 3600.0
_FINISH = Control(FINISH, "Manual control", "on", {FINISH: "Finish"}, (FINISH,))


def manual_control(cell: ChassisCell, plan: ChassisPlan) -> list[Step]:
    return [Step("Manual control", _Panel(cell, [*rollers_of(cell, plan), *equipment_of(cell, plan)]).steps())]


class _Panel:
    def __init__(self, cell: ChassisCell, parts: list[Worked]) -> None:
        self._cell, self._parts = cell, {part.NAME: part for part in parts}

    def steps(self) -> Steps:
        cell, board = self._cell, self._cell.board
        cell.obd_due_s = math.inf
        with contextlib.ExitStack() as stack:
            stack.callback(setattr, board, "controls", ())
            for part in self._parts.values():
                stack.callback(part.drop)
            while not (why := self._take_orders() or self._why_it_ends()):
                for part in self._parts.values():
                    part.advance()
                board.controls = (*(part.shown(self._is_taken()) for part in self._parts.values()), _FINISH)
                yield
        cell.record(why, Operated(control=FINISH, action=FINISH))

    def _is_taken(self) -> bool:
        """Only one action at a time may ask a question."""
        return any(part.may_ask for part in self._parts.values())

    def _take_orders(self) -> str | None:
        while orders := self._cell.board.orders:
            if (order := orders.popleft()).control == FINISH:
                return "Finished by the operator"
            self._take(self._parts[order.control], order)
        return None

    def _take(self, part: Worked, order: Order) -> None:
        control = part.shown(self._is_taken())
        if order.action not in control.allowed:  # another came first
            return
        figure = f" at {order.value:g} {control.dial.unit}" if control.dial and order.value is not None else ""
        self._cell.record(f"{control.title}: {control.actions[order.action]}{figure}", Operated(**order._asdict()))
        if order.action == CANCEL:
            part.is_cancelled = True
        else:
            part.begin(order.action, order.value)

    def _why_it_ends(self) -> str | None:
        now_s = self._cell.now_s()
        if now_s - self._cell.board.attended_s > _UNATTENDED_S:
            return f"Finished, since no console has had control for {_UNATTENDED_S:g} s"
        return f"Finished after {_LONGEST_S / 3600:g} h" if now_s > _LONGEST_S else None
