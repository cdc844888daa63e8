"""The kinds of device by name."""

from functools import cache
from pathlib import Path
from typing import Any

from cellctl.catalogue.loading import Added, load_added
from cellctl.catalogue.summary import Code
from cellctl.chassis.devices import DYNO, FAN, OBD, ROBOT
from cellctl.config.cell import CellFile, Devices
from cellctl.config.folders import home
from cellctl.instruments import AMBIENT, ANALYSER, BATTERY, CVS, EXTRA, EXTRA_CAN, MAINS, PARTICLES
from cellctl.sdk.devices import DeviceKind

# In the order in which they are polled, which the channels of a simulated run depend on.
SHIPPED_KINDS: dict[str, DeviceKind[Any, Any]] = {
    kind.name: kind for kind in (DYNO, CVS, ANALYSER, FAN, OBD, AMBIENT, PARTICLES, BATTERY, MAINS, ROBOT)
}
_TAKEN = (*SHIPPED_KINDS, EXTRA.name, EXTRA_CAN.name, "supervisor", "vehicle", *dir(Devices))


def added_kinds() -> Added[DeviceKind[Any, Any]]:
    return _added(home())


@cache
def _added(folder: Path) -> Added[DeviceKind[Any, Any]]:
    return load_added("drivers", DeviceKind, list(SHIPPED_KINDS.values()), _vet)


def _vet(kind: DeviceKind[Any, Any]) -> None:
    if kind.name in _TAKEN:
        raise ValueError(f"the name {kind.name!r} is taken")
    kind.entry.model_json_schema()


def kind_of(file: CellFile, device: str) -> DeviceKind[Any, Any]:
    if device in file.extra:
        return EXTRA
    if device in file.extra_can:
        return EXTRA_CAN
    return SHIPPED_KINDS.get(device) or added_kinds().found[device].declared


def is_shipped(kind: DeviceKind[Any, Any]) -> bool:
    return kind in (*SHIPPED_KINDS.values(), EXTRA, EXTRA_CAN)


def code_of_devices(file: CellFile) -> list[Code]:
    """Of those that are not shipped."""
    own = [name for name, entry in file.devices if entry and name not in SHIPPED_KINDS]
    return [added_kinds().found[name].code for name in own]
