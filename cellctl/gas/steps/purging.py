"""Emptying the bags (GTR 15 Annex 6 §2.9.1)."""

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.by_hand import ask_to, command_or_ask
from cellctl.instruments import CVS
from cellctl.sdk import Steps
from cellctl.sdk.cell import Chore
from drivers.cvs import Cvs

_PUMPING_S = 900.0
_BY_HAND = {"evacuate_bags": "Evacuate all bags", "purge_bags": "Purge all bags with air"}


def purge_bags(cell: ChassisCell) -> Steps:
    cvs = cell.device(CVS)
    yield from cvs.call(Cvs.take_control)
    for action in (Cvs.evacuate_bags, Cvs.purge_bags, Cvs.evacuate_bags):
        yield from command_or_ask(cell, cvs, action, _BY_HAND[action.__name__])
        yield from cell.wait(1.0)
        if cvs.driver.shows("pumping"):
            yield from cell.wait_until(lambda: cvs.value("pumping") == 0, _PUMPING_S, "the bag pump")
        elif cvs.driver.can(action.__name__):
            yield from ask_to(cell, "Wait until the bag pump has finished", Chore("cvs", "finish_pumping"))
