"""What a device cannot be told to do, a person is asked to do."""

from collections.abc import Callable
from typing import Any

from cellctl.sdk import Cell, Device, Steps
from cellctl.sdk.cell import Chore


def command_or_ask(cell: Cell, device: Device[Any, Any], method: Callable[[Any], object], text: str) -> Steps:
    """For a command without arguments. Its name in the profile is that of the driver's method."""
    if device.driver.can(command := method.__name__):
        yield from device.call(method)
    else:
        yield from ask_to(cell, text, Chore(device.name, command))


def ask_to(cell: Cell, text: str, *chores: Chore, until: Callable[[], bool] | None = None) -> Steps:
    """With `until`, a reading shows when it is done, and nobody need confirm it."""
    if until is None:
        yield from cell.ask(f"{text}, then confirm", chores=chores)
    elif not until():
        yield from cell.ask(text, until, chores=chores)
