"""The procedures by name, and how one becomes a job for the supervisor."""

from collections.abc import Callable
from typing import NamedTuple

from cellctl.config.files import suggestion
from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.drive import drive
from cellctl.procedures.interlocks import Interlocks
from cellctl.procedures.loops import Loops
from cellctl.procedures.safe_state import SafeState
from cellctl.runtime.supervisor import Job, Steps
from drivers.points import ProfiledDriver
from drivers.robot import View


class Procedure(NamedTuple):
    title: str
    steps: Callable[[Cell, Plan], list[Step]]


PROCEDURES = {"drive": Procedure("Drive a cycle", drive)}


def find_procedure(name: str) -> Procedure:
    if name not in PROCEDURES:
        raise InputError(f"Unknown procedure {name!r}.{suggestion(name, PROCEDURES)} Known: {', '.join(PROCEDURES)}.")
    return PROCEDURES[name]


def make_job(cell: Cell, plan: Plan, disk_trouble: Callable[[], str | None]) -> Job:
    steps = find_procedure(plan.setup.procedure).steps(cell, plan)
    cell.board.steps = tuple(step.name for step in steps)
    loops = Loops(cell)

    def in_order() -> Steps:
        for index, step in enumerate(steps):
            cell.board.step, cell.board.progress = index, None
            cell.log.event("step", step.name)
            yield from step.steps

    def on_start() -> None:
        for device in cell.devices.values():
            device.acquirer.log = cell.log
        if cell.robot:
            cell.robot.driver.watch(loops.robot_view)

    def on_abort(reason: str) -> None:
        cell.board.abort_reason = reason
        for device in cell.devices.values():
            device.acquirer.cancel_commands()

    def on_end() -> None:
        for device in cell.devices.values():
            device.acquirer.log = None
            device.acquirer.cancel_commands()
            if isinstance(device.driver, ProfiledDriver):
                device.driver.release_control()
        if cell.robot:
            cell.robot.driver.watch(View)

    interlock = Interlocks(cell, disk_trouble).check
    return Job(cell.log, in_order(), SafeState(cell).steps(), interlock, loops.tick, on_start, on_abort, on_end)
