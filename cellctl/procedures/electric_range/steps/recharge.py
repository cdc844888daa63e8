"""Measures the energy that recharges the battery (GTR 15 Annex 8 §3.2.4.6, §3.4.4.3)."""

from cellctl.chassis.cell import ChassisCell
from cellctl.instruments import SlowEntry
from cellctl.procedures.electric_range.events import Recharged
from cellctl.regulation.electric import CHARGING_KW
from cellctl.sdk import Cue, Device, Step, Steps, secure
from drivers.mains import MainsMeter

_FULL_AFTER_S = 300.0  # without charging


def recharge_steps(cell: ChassisCell) -> list[Step]:
    """None without a meter. The energy can then be entered later."""
    return [Step("Secure the cell and recharge", _recharge(cell, cell.mains))] if cell.mains else []


def _recharge(cell: ChassisCell, meter: Device[MainsMeter, SlowEntry]) -> Steps:
    cell.log.event("test_complete", "The driving is complete. An abort from here on only leaves the recharge open")
    yield from secure(cell)
    cell.keep_only("mains")  # the rest of the cell may be switched off overnight
    charged_s = cell.now_s()

    def charging() -> bool:
        nonlocal charged_s
        if not meter.value("power_kw") < CHARGING_KW:  # a silent meter does not end the charge
            charged_s = cell.now_s()
        return meter.value("power_kw") >= CHARGING_KW

    cell.board.cue = Cue("charge")
    cell.log.event("recharge_start", "Waiting for the charger")
    if (yield from cell.ask("Connect the charger. Or confirm, and enter the energy later", unless=charging)):
        return
    yield from cell.ask(
        "Charging. This ends by itself, or confirm once the vehicle shows full",
        unless=lambda: not charging() and cell.now_s() - charged_s > _FULL_AFTER_S,
    )
    cell.record("The battery is full", Recharged())
