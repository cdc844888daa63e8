"""What the cell does in a drive."""

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.diagnostics import await_key_and_driver
from cellctl.chassis.steps.driving import drive_once
from cellctl.chassis.steps.equipment import set_dynamometer, start_equipment
from cellctl.gas.steps.live import LiveMasses
from cellctl.sdk import Step


def drive(cell: ChassisCell, plan: ChassisPlan) -> list[Step]:
    masses = LiveMasses(cell, plan).update if LiveMasses.can_be_known(cell, plan) else None
    return [
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start fan and CVS", start_equipment(cell)),
        Step("Wait for the driver", await_key_and_driver(cell, plan.cycle)),
        Step("Drive the cycle", drive_once(cell, plan, plan.cycle, each_tick=masses)),
    ]
