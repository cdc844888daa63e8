"""Driving a cycle, and the `drive` procedure."""

from collections.abc import Callable

from cellctl.config.plan import Plan
from cellctl.procedures.board import Cue
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.equipment import set_dynamometer, start_equipment
from cellctl.procedures.watch import TraceWatch, watch_fan, watch_room
from cellctl.regulation.cycle import Cycle
from cellctl.runtime.supervisor import Steps

COUNTDOWN_S = 5.0
_START_ENGINE_S = 3.0
_CHECK_EVERY_S = 0.5
_ROOM_EVERY_S = 5.0
_RUN_OUT_S = 0.2  # so that a speed sample lies beyond the cycle's last instant


def drive(cell: Cell, plan: Plan) -> list[Step]:
    return [
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start fan and CVS", start_equipment(cell)),
        Step("Wait for the driver", await_driver(cell, plan.cycle)),
        Step("Drive the cycle", drive_cycle(cell, plan, plan.cycle)),
    ]


def await_driver(cell: Cell, cycle: Cycle) -> Steps:
    cell.board.cue = Cue("wait", cycle)
    yield from cell.ask("Ready to drive?")


def drive_cycle(
    cell: Cell, plan: Plan, cycle: Cycle, role: str = "measured", each_tick: Callable[[float], object] | None = None
) -> Steps:
    """Count down and drive. The cycle begins with the start of the engine (GTR 15 Annex 6 §2.6.4.2).

    `each_tick` gets the cycle time, which is negative during the countdown.
    """
    board = cell.board
    start_s = round(cell.now_s() + COUNTDOWN_S, 6)
    watch = TraceWatch(cell, plan, cycle, start_s)
    board.trace, board.cue = watch.trace, Cue("countdown", cycle, start_s)
    check_s = room_s = 0.0
    while (time_s := round(cell.now_s() - start_s, 6)) < cycle.duration_s:
        if time_s >= 0 and board.cue.instruction == "countdown":
            cell.log.event("cycle_start", f"Start of {cycle.name}", {"start_s": start_s, "role": role})
            board.cue = Cue("start_engine", cycle, start_s)
        elif time_s >= _START_ENGINE_S and board.cue.instruction == "start_engine":
            board.cue = Cue("drive", cycle, start_s)
        if time_s >= check_s:
            check_s = time_s + _CHECK_EVERY_S
            board.progress = time_s / cycle.duration_s
            watch.update()
            watch_fan(cell, plan.rules)
        if time_s >= room_s:
            room_s = time_s + _ROOM_EVERY_S
            watch_room(cell, plan.rules)
        if each_tick:
            each_tick(time_s)
        yield
    cell.log.event("cycle_end", f"End of {cycle.name}", {"role": role})
    while (time_s := round(cell.now_s() - start_s, 6)) < cycle.duration_s + _RUN_OUT_S:
        if each_tick:
            each_tick(time_s)
        yield
    watch.update(last=True)
