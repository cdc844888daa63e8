"""What a procedure for a vehicle on rollers is written against, besides `cellctl.sdk`. See docs/extending.md."""

from cellctl.chassis.bench import Chassis
from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.devices import DYNO, FAN, OBD
from cellctl.chassis.judging.conditions import check_conditions
from cellctl.chassis.judging.cycle import judge_measured_cycle
from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.readiness import dynamometer_is_set
from cellctl.chassis.results import Driving
from cellctl.chassis.steps.coasting import motor_to
from cellctl.chassis.steps.driving import await_driver, drive_once
from cellctl.chassis.steps.equipment import set_dynamometer, start_equipment, start_fan
from cellctl.instruments import AMBIENT, ANALYSER, BATTERY, CVS, MAINS, PARTICLES

__all__ = [
    "AMBIENT",
    "ANALYSER",
    "BATTERY",
    "CVS",
    "DYNO",
    "FAN",
    "MAINS",
    "OBD",
    "PARTICLES",
    "Chassis",
    "ChassisCell",
    "ChassisPlan",
    "Driving",
    "Setup",
    "await_driver",
    "check_conditions",
    "drive_once",
    "dynamometer_is_set",
    "judge_measured_cycle",
    "motor_to",
    "set_dynamometer",
    "start_equipment",
    "start_fan",
]
