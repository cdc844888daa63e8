"""How a procedure becomes a job for the supervisor."""

import contextlib
import traceback
from collections.abc import Callable, Generator, Iterator

from cellctl.catalogue.loading import bug_in_words
from cellctl.catalogue.procedures import blaming, code_of
from cellctl.runtime.log import RunLog
from cellctl.runtime.supervisor import AbortError, Job, SafeStep, Steps
from cellctl.sdk.cell import Cell
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.safe_state import SafeState


def make_job(procedure: AnyProcedure, cell: Cell, plan: Plan, disk_trouble: Callable[[], str | None]) -> Job:
    log = cell.log
    with blaming(procedure):
        steps = list(procedure.steps(cell, plan))
        for step in steps:
            if not isinstance(step.steps, Generator):
                raise TypeError(f"the step {step.name!r} is no generator. Call a function that has a yield")
    cell.board.steps = tuple(str(step.name) for step in steps)
    log.slips = [] if code_of(procedure) else None  # only now, since the list above may well leave a step out
    loops = procedure.bench.loops(cell)

    def in_order() -> Steps:
        for index, step in enumerate(steps):
            cell.board.step, cell.board.progress = index, None
            log.event("step", step.name)
            yield from _a_labs_steps(log, step.steps) if log.slips is not None else step.steps

    def on_start() -> None:
        for device in cell.devices.values():
            device.acquirer.log = cell.log
        loops.begin()

    def on_abort(reason: str) -> None:
        cell.board.abort_reason = reason
        for device in cell.devices.values():
            device.acquirer.cancel_commands()

    def to_safety() -> Iterator[SafeStep]:
        log.slips = None  # nothing may hold back these commands
        yield from SafeState(cell).unless_secured()

    def on_end() -> None:
        for device in cell.devices.values():
            device.acquirer.log = None
            device.acquirer.cancel_commands()
            device.driver.release_control()
        loops.end()

    return Job(
        cell.log,
        procedure=in_order(),
        safe_state=to_safety(),
        interlock=procedure.bench.interlocks(cell, disk_trouble).check,
        loops=loops.tick,
        on_start=on_start,
        on_abort=on_abort,
        on_end=on_end,
    )


def _a_labs_steps(log: RunLog, steps: Steps) -> Steps:
    """A skipped step aborts, and a bug says where it is."""
    try:
        with contextlib.closing(steps), contextlib.suppress(StopIteration):
            while not log.slips:
                next(steps)
                yield
    except AbortError:
        raise
    except Exception as error:
        log.event("error", repr(error), {"traceback": "".join(traceback.format_exception(error))})
        raise AbortError(f"The procedure failed{bug_in_words(error)}") from error
    if log.slips:
        raise AbortError(log.slips[0])
