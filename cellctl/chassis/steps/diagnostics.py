"""Reading the on-board diagnostics."""

import copy
from collections.abc import Generator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.events import Diagnosed
from cellctl.chassis.results import Ecu
from cellctl.chassis.steps.driving import await_driver
from cellctl.regulation.cycle import Cycle
from cellctl.sdk import CommandError, Steps
from cellctl.sdk.cell import Chore
from drivers.obd import Obd
from drivers.obd_info import ITEMS

_IGNITION_S = 60.0


def await_ignition(cell: ChassisCell, purpose: str) -> Generator[None, None, bool]:
    """Returns False if it stays off."""
    if not (cell.obd and cell.obd.acquirer.error and cell.now_s() < cell.obd_due_s):
        return True
    obd, until_s = cell.obd.acquirer, cell.now_s() + _IGNITION_S
    text = f"Switch the ignition on {purpose}, but leave the engine off. Or confirm to do without"
    yield from cell.ask(
        text, unless=lambda: not obd.error or cell.now_s() > until_s, chores=[Chore("vehicle", "ignition_on")]
    )
    return not obd.error


def await_key_and_driver(cell: ChassisCell, cycle: Cycle) -> Steps:
    yield from await_ignition(cell, "for the test")
    yield from await_driver(cell, cycle)


def read_diagnostics(cell: ChassisCell, stage: str) -> Steps:
    """No result rests on them, so silence only leaves their checks open."""
    if not cell.obd:
        return
    if not (yield from await_ignition(cell, "for the diagnostics")):
        return
    ecus: dict[str, dict[str, object]] = {}
    try:
        for item in ITEMS:
            for ecu, value in (yield from cell.obd.call(Obd.inquire, item)).items():
                ecus.setdefault(ecu, {})[item] = value
    except CommandError as error:
        cell.log.event("alarm", f"The diagnostics could not be read: {error}")
        return
    answers = {name: Ecu.model_validate(items) for name, items in ecus.items()}
    event = Diagnosed(stage=stage, ecus=answers, replies=copy.deepcopy(cell.obd.driver.raw_replies))
    cell.record(f"Diagnostics read from {len(ecus)} ECUs", event)
