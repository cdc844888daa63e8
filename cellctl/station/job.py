"""How a procedure becomes a job for the supervisor."""

from collections.abc import Callable, Generator

from cellctl.catalogue.procedures import blaming
from cellctl.runtime.supervisor import Job, Steps
from cellctl.sdk.cell import Cell
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.safe_state import SafeState


def make_job(procedure: AnyProcedure, cell: Cell, plan: Plan, disk_trouble: Callable[[], str | None]) -> Job:
    with blaming(procedure):
        steps = list(procedure.steps(cell, plan))
        for step in steps:
            if not isinstance(step.steps, Generator):
                raise TypeError(f"the step {step.name!r} is no generator. Call a function that has a yield")
    cell.board.steps = tuple(step.name for step in steps)
    loops = procedure.bench.loops(cell)

    def in_order() -> Steps:
        for index, step in enumerate(steps):
            cell.board.step, cell.board.progress = index, None
            cell.log.event("step", step.name)
            yield from step.steps

    def on_start() -> None:
        for device in cell.devices.values():
            device.acquirer.log = cell.log
        loops.begin()

    def on_abort(reason: str) -> None:
        cell.board.abort_reason = reason
        for device in cell.devices.values():
            device.acquirer.cancel_commands()

    def on_end() -> None:
        for device in cell.devices.values():
            device.acquirer.log = None
            device.acquirer.cancel_commands()
            device.driver.release_control()
        loops.end()

    return Job(
        cell.log,
        procedure=in_order(),
        safe_state=SafeState(cell).unless_secured(),
        interlock=procedure.bench.interlocks(cell, disk_trouble).check,
        loops=loops.tick,
        on_start=on_start,
        on_abort=on_abort,
        on_end=on_end,
    )
