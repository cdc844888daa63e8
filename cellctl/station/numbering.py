"""What a lab knows a test by: its number, and whose it is."""

import contextlib
from datetime import datetime

from cellctl.config.folders import home
from cellctl.config.lab import load_lab
from cellctl.errors import InputError


def lab_attributes() -> dict[str, str]:
    """For a new test's run file. Neither a fault in lab.toml nor a folder that cannot be written stops the test."""
    attributes = {}
    with contextlib.suppress(OSError):
        attributes["test_number"] = _next_number()
    with contextlib.suppress(InputError):
        lab = load_lab()
        attributes |= {"lab": lab.name, "lab_address": lab.address} if lab.name else {}
    return attributes


def _next_number() -> str:
    """The day, and the test's place in it. Each number is claimed by a file, so no two processes get the same."""
    day, folder = f"{datetime.now().astimezone():%y%m%d}", home() / "numbers"
    folder.mkdir(parents=True, exist_ok=True)
    place = 1 + len(list(folder.glob(f"{day}-*")))
    while True:
        try:
            (folder / (number := f"{day}-{place:02}")).touch(exist_ok=False)
        except FileExistsError:
            place += 1
        else:
            return number
