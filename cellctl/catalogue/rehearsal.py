"""A lab's cell file as the simulator runs it. Nothing in it may reach a real device."""

from typing import Any

from cellctl.catalogue.devices import is_shipped, kind_of
from cellctl.config.cell import CellFile

_DRIVER = {"profile": "robot-ak"}
_BY_OBD = {"profile": "battery-obd"}  # the simulated car has no maker's identifiers


def rehearsed(data: dict[str, Any], file: CellFile) -> dict[str, Any]:
    """With a simulated driver. A bus that is only listened to, and a lab's device without a stand-in, are left out."""
    devices = {}
    for name, entry in data["devices"].items():
        if name == "battery" and file.entries()[name].address is None and not file.simulator:
            devices[name] = _BY_OBD
        elif is_shipped(kind := kind_of(file, name)):
            devices[name] = entry
        elif kind.stand_in:
            devices[name] = {key: value for key, value in entry.items() if key not in ("host", "port")}
    if "dyno" in devices:
        devices["robot"] = _DRIVER
    kept = {*devices, *file.extra}
    limits = [
        given for given, limit in zip(data.get("interlocks", ()), file.interlocks, strict=True) if limit.device in kept
    ]
    return data | {"simulator": "built-in", "devices": devices, "extra_can": {}, "interlocks": limits}
