"""`cellctl run drive`"""

from cellctl.chassis.bench import Chassis
from cellctl.chassis.capabilities import what_driving_leaves_open
from cellctl.chassis.options import Setup
from cellctl.chassis.readiness import dynamometer_may_be_set
from cellctl.procedures.drive.judge import judge_drive
from cellctl.procedures.drive.results import DriveResults, drive_sheets
from cellctl.procedures.drive.steps import drive
from cellctl.sdk import Procedure


class DriveSetup(Setup):
    ALSO_IN_FORM = ("variant", "table_load", "driving_mode", "tyre_pressure_kpa")


DRIVE = Procedure(
    "drive",
    "Drive a cycle",
    report_title="Driven cycle",
    bench=Chassis(with_gradient=True, says_when_lost=True),
    options=DriveSetup,
    ready=[dynamometer_may_be_set, what_driving_leaves_open],
    steps=drive,
    judge=judge_drive,
    results=DriveResults,
    sheets=drive_sheets,
)
