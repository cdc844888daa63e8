"""What the cell does to find the setting."""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.coasting import UP_TO_SPEED_S, coast_down, motor_to
from cellctl.chassis.steps.diagnostics import await_key_and_driver
from cellctl.chassis.steps.driving import drive_once
from cellctl.chassis.steps.equipment import set_dynamometer, set_load, start_equipment
from cellctl.chassis.steps.mistyped import LOAD_ALARM
from cellctl.config.dyno_setting import coastdown_speeds_kmh, setting_tolerance_n
from cellctl.procedures.coastdown.options import CoastdownPlan
from cellctl.procedures.coastdown.results import coastdowns_so_far
from cellctl.procedures.coastdown.sheets import road_load_sheet
from cellctl.regulation import coastdown as rule
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad, initial_setting
from cellctl.sdk import AbortError, Cue, Step, Steps

_ABOVE_TOP_KMH = 12.0  # §4.3.1.3.1 asks for 10 to 15
_PUSH_M2_S3 = 14.0  # acceleration times speed; §8.1.3.4 asks for 6 at least
_MOST_REJECTED = 3


@dataclass
class _Work:
    speeds_kmh: Floats
    tolerance_n: float
    runs: list[rule.Coastdown] = field(default_factory=list)
    verification: list[rule.Coastdown] = field(default_factory=list)
    final: RoadLoad | None = None


def coastdown_top_kmh(plan: CoastdownPlan) -> float:
    released_kmh = float(coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle)[-1]) + _ABOVE_TOP_KMH
    return max(released_kmh, float(_warm_up_cycle(plan).speed_kmh.max()))


def coastdown(cell: ChassisCell, plan: CoastdownPlan) -> list[Step]:
    speeds_kmh = coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle)
    work = _Work(speeds_kmh, setting_tolerance_n(plan.car, plan.rules, speeds_kmh))
    first = initial_setting(plan.car.target_load, plan.known.basis.axles)
    warm_up = _warm_up_cycle(plan)
    return [
        Step("Set the first coefficients", set_dynamometer(cell, plan, first)),
        Step("Start fan and CVS", start_equipment(cell)),
        Step("Wait for the driver", await_key_and_driver(cell, warm_up)),
        Step("Warm up", _warm_up(cell, plan, warm_up)),
        Step("Coast down and adjust", _adjust(cell, plan, work, first)),
        Step("Verify the setting", _verify(cell, plan, work)),
    ]


def _warm_up_cycle(plan: CoastdownPlan) -> Cycle:
    """Table A4/7, or only the fastest phase for a vehicle that is warm (§7.3.4.2)."""
    cycle = plan.cycle
    if plan.setup.warm:
        top = cycle.phases.index(cycle.phase_at(float(cycle.time_s[cycle.speed_kmh.argmax()])))
        return cycle.part(top, top + 1)
    return cycle.part(0, 2) if cycle.name == "wltc-1" else cycle


def _warm_up(cell: ChassisCell, plan: CoastdownPlan, cycle: Cycle) -> Steps:
    """A wrong load would make all that follows invalid, so it ends the run at once."""

    def heed_slips(_: float = 0.0) -> None:
        if slip := cell.board.alarms.get(LOAD_ALARM):
            raise AbortError(slip)

    yield from drive_once(cell, plan, cycle, role="warm-up", each_tick=heed_slips)
    heed_slips()


def _adjust(cell: ChassisCell, plan: CoastdownPlan, work: _Work, setting: RoadLoad) -> Steps:
    setup, target, tolerance_n = plan.setup, plan.car.target_load, work.tolerance_n
    most_runs = rule.FIXED_RUNS if setup.method == "fixed" else setup.max_runs
    while (
        not work.final
        and (good := len(rule.accepted(work.runs))) < most_runs
        and len(work.runs) - good <= _MOST_REJECTED
    ):
        run = yield from _one_run(cell, plan, work, setting, "adjustment")
        work.runs.append(run)
        work.final = rule.final_setting(setup.method, target, work.speeds_kmh, tolerance_n, work.runs)
        # Also within the tolerance, if only just: the next run must not be left to chance.
        if not run.rejected and np.abs(run.errors_n(target, work.speeds_kmh)).max() > tolerance_n / 2:
            setting = rule.adjusted(target, [run])
        _show(cell, plan, work)


def _verify(cell: ChassisCell, plan: CoastdownPlan, work: _Work) -> Steps:
    while work.final and not rule.accepted(work.verification) and len(work.verification) <= _MOST_REJECTED:
        work.verification.append((yield from _one_run(cell, plan, work, work.final, "verification")))
        _show(cell, plan, work)


def _one_run(
    cell: ChassisCell, plan: CoastdownPlan, work: _Work, setting: RoadLoad, role: str
) -> Generator[None, None, rule.Coastdown]:
    basis, top_kmh = plan.known.basis, float(work.speeds_kmh[-1]) + _ABOVE_TOP_KMH
    yield from set_load(cell, basis.inertia_kg, setting)
    by_default = "dyno" if plan.setup.method == "fixed" and cell.dyno.driver.may_motor else "driver"
    by_driver = (plan.setup.accelerate_by or by_default) == "driver"
    yield from _drive_up(cell, top_kmh) if by_driver else _motor_up(cell, top_kmh)
    coast = yield from coast_down(cell, setting, float(work.speeds_kmh[0]), role)
    run = rule.analyse(coast, work.speeds_kmh, basis.effective_mass_kg, plan.car.idle_rpm, work.runs)
    if run.rejected:
        advice = ". Or the load was mistyped: check the panel against the next prompt" if cell.entered_load else ""
        cell.entered_load = None  # so that it is asked for again
        cell.log.event("alarm", f"The coastdown is rejected: {run.rejected}{advice}")
    return run


def _motor_up(cell: ChassisCell, top_kmh: float) -> Steps:
    cell.board.cue = Cue("coast")
    yield from cell.wait(3.0)  # for the driver to select neutral and come off the brake
    yield from motor_to(cell, top_kmh)


def _drive_up(cell: ChassisCell, top_kmh: float) -> Steps:
    speeds_m_s = [max(cell.dyno.value("speed_kmh"), 0.0) / 3.6] * 3
    while len(speeds_m_s) <= UP_TO_SPEED_S:
        speeds_m_s.append(min(speeds_m_s[-1] + min(_PUSH_M2_S3 / max(speeds_m_s[-1], 1.0), 1.6), top_kmh / 3.6))
    time_s = np.arange(len(speeds_m_s), dtype=float)
    ramp = Cycle("up to speed", time_s, 3.6 * np.array(speeds_m_s), (Phase("up to speed", 0.0, float(time_s[-1])),))
    cell.board.cue = Cue("drive", ramp, round(cell.now_s(), 6))
    yield from cell.wait_until(lambda: cell.dyno.value("speed_kmh") >= top_kmh - 1, UP_TO_SPEED_S, f"{top_kmh:g} km/h")
    yield from cell.wait(2.0)
    cell.board.cue = Cue("coast")


def _show(cell: ChassisCell, plan: CoastdownPlan, work: _Work) -> None:
    target, tolerance_n = plan.car.target_load, work.tolerance_n
    progress = coastdowns_so_far(target, work.speeds_kmh, tolerance_n, work.runs, work.verification, work.final)
    cell.board.panel = {"road_load": progress}
    cell.show(road_load_sheet(progress))
