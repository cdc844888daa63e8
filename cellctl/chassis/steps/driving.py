"""Driving a cycle."""

from collections.abc import Callable, Generator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.events import CycleEnd, CycleStart
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.gradient import follow_gradient
from cellctl.chassis.steps.losing import LossWatch
from cellctl.chassis.steps.mistyped import SlipWatch
from cellctl.chassis.steps.watch import TraceWatch, watch_fan, watch_room
from cellctl.regulation.cycle import Cycle
from cellctl.sdk import AbortError, Cue, Steps
from cellctl.sdk.slips import must_be_run
from drivers.dyno import Dynamometer

OnTick = Callable[[float], object]
COUNTDOWN_S = 5.0
_START_ENGINE_S = 3.0
_KEY_ON_S = 10.0  # for the car's buses to wake
_CHECK_EVERY_S = 0.5
_ROOM_EVERY_S = 5.0
_RUN_OUT_S = 0.2  # so that a speed sample lies beyond the cycle's last instant


@must_be_run
def await_driver(cell: ChassisCell, cycle: Cycle, prompt: str = "Ready to drive?") -> Steps:
    cell.board.cue = Cue("wait", cycle)
    yield from cell.ask(prompt)


@must_be_run
def drive_once(
    cell: ChassisCell,
    plan: ChassisPlan,
    cycle: Cycle,
    role: str = "measured",
    each_tick: OnTick | None = None,
    segment: str = "",
) -> Steps:
    """A cycle that no other follows at once."""
    end_s = yield from drive_cycle(cell, plan, cycle, role, each_tick, segment)
    assert end_s is not None
    while (time_s := round(cell.now_s() - end_s, 6)) < _RUN_OUT_S:
        if each_tick:
            each_tick(cycle.duration_s + time_s)
        yield


def drive_cycle(
    cell: ChassisCell,
    plan: ChassisPlan,
    cycle: Cycle,
    role: str,
    each_tick: OnTick | None,
    segment: str,
    start_s: float | None = None,
    ends: Callable[[], bool] | None = None,
) -> Generator[None, None, float | None]:
    """Returns the run time of the cycle's end, or None if `ends` cut it short.

    Without `start_s`, a countdown leads to the start of the engine, which begins the cycle (GTR 15 Annex 6
    §2.6.4.2). `each_tick` gets the cycle time, which is negative during the countdown.
    """
    board, from_rest = cell.board, start_s is None
    start_s = round(cell.now_s() + COUNTDOWN_S, 6) if start_s is None else start_s
    if (top_kmh := float(cycle.speed_kmh.max())) > cell.allowed_kmh:
        raise AbortError(f"{cycle.name} reaches {top_kmh:g} km/h, and the cell allows {cell.allowed_kmh:g}")
    cell.parked, cell.obd_due_s = False, min(cell.obd_due_s, start_s + _KEY_ON_S)
    watch, slips = (
        TraceWatch(cell, plan, cycle, start_s),
        SlipWatch(cell, plan.rules.cross_checks, level=cycle.grade_pct is None),
    )
    board.trace, board.cue = watch.trace, Cue("countdown" if from_rest else "drive", cycle, start_s)
    gradient = None if cycle.grade_pct is None else follow_gradient(cell, cycle, start_s)
    loss = LossWatch(cell, plan, watch.trace, start_s) if cell.says_when_lost else None
    begun = cut = False
    check_s = room_s = 0.0
    # Whole microseconds; round(x, 6) is slower in this loop.
    while (time_s := round(1e6 * (cell.now_s() - start_s)) / 1e6) < cycle.duration_s:
        if time_s >= 0 and not begun:
            cell.record(f"Start of {cycle.name}", CycleStart(start_s=start_s, role=role, segment=segment))
            cell.has_driven, board.advice = True, ""
            board.timer = board.timer if role == "constant" and not from_rest else None
            begun, board.cue = True, Cue("start_engine" if from_rest else "drive", cycle, start_s)
        elif time_s >= _START_ENGINE_S and board.cue.instruction == "start_engine":
            board.cue = Cue("drive", cycle, start_s)
        if time_s >= check_s:
            check_s = time_s + _CHECK_EVERY_S
            board.progress = time_s / cycle.duration_s
            watch.update()
            slips.update()
            watch_fan(cell, plan.rules)
            if loss:  # leaving the band is how a cycle that may be cut short is meant to end
                loss.update(time_s, holds_trace=not ends, is_rated=not segment)
            if cut := bool(ends and ends()):
                break
        if time_s >= room_s:
            room_s = time_s + _ROOM_EVERY_S
            watch_room(cell, plan.rules)
        if gradient:
            next(gradient)
        if each_tick:
            each_tick(time_s)
        yield
    cell.record(f"End of {cycle.name}", CycleEnd(cut=cut, role=role, segment=segment))
    watch.update(last=True)
    slips.update(last=True)
    if loss and not cut:
        loss.update(time_s, holds_trace=True, is_rated=not segment, last=True)
    if gradient:
        yield from cell.dyno.call(Dynamometer.level)
    return None if cut else start_s + cycle.duration_s
