"""A procedure, for cellctl/procedures: motor the car at 50 km/h."""

from cellctl.config.plan import Plan
from cellctl.procedures.board import Cue
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.equipment import set_dynamometer, start_fan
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
    cell.log.event("held", f"{SPEED_KMH:g} km/h was held", {"speed_kmh": SPEED_KMH, "for_s": HOLD_S})
    # The supervisor then stops the rollers.
