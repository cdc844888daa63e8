"""A procedure and its judge: motor the car at 50 km/h, and measure the force that this takes."""

import math

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Findings, judged
from cellctl.procedures.board import Cue
from cellctl.procedures.catalogue import Procedure
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.equipment import set_dynamometer, start_fan
from cellctl.runfile.run import Run
from cellctl.runtime.supervisor import Steps
from drivers.dyno import Dynamometer

SPEED_KMH, HOLD_S = 50.0, 10.0


def steady_speed(cell: Cell, plan: Plan) -> list[Step]:
    return [
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start the fan", start_fan(cell)),
        Step("Hold the speed", hold(cell)),
    ]


def hold(cell: Cell) -> Steps:
    cell.board.cue = Cue("coast")
    yield from cell.ask("In neutral, with the brakes off?")
    yield from cell.dyno.call(Dynamometer.constant_speed, SPEED_KMH)
    yield from cell.wait_until(lambda: abs(cell.dyno.value("speed_kmh") - SPEED_KMH) < 0.05, 60, "the rollers")
    yield from cell.wait(HOLD_S)
    cell.log.event("held", f"{SPEED_KMH:g} km/h was held")  # the supervisor then stops the rollers


def judge_steady_speed(run: Run, plan: Plan) -> Findings:
    force_n = math.nan
    for held in run.events_of("held"):
        force_n = -run.signal("dyno", "force_n").integral(held.time_s - HOLD_S, held.time_s, max_gap_s=0.2) / HOLD_S
    limit_n = float(plan.car.target_load.force_n(SPEED_KMH))
    message = f"Motoring takes {force_n:.0f} N; the whole road load is {limit_n:.0f} N"
    return {"motoring_force_n": force_n}, [judged("losses", "own rule", force_n < limit_n, force_n, limit_n, message)]


PROCEDURE = Procedure("Motor at a steady speed", steady_speed)
