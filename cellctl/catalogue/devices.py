"""The kinds of device by name."""

from functools import cache
from pathlib import Path
from typing import Any

from cellctl.catalogue.loading import Added, load_added
from cellctl.catalogue.summary import Code
from cellctl.chassis.devices import DYNO, FAN, OBD, ROBOT
from cellctl.config.cell import CellFile, Devices
from cellctl.config.folders import home
from cellctl.instruments import AMBIENT, ANALYSER, BALANCE, BATTERY, CVS, EXTRA, EXTRA_CAN, MAINS, PARTICLES
from cellctl.sdk.devices import DeviceKind

# In the order in which they are polled, which the channels of a simulated run depend on.
SHIPPED_KINDS: dict[str, DeviceKind[Any, Any]] = {
    kind.name: kind for kind in (DYNO, CVS, ANALYSER, FAN, OBD, AMBIENT, PARTICLES, BATTERY, MAINS, ROBOT)
}
# A lab may have a driver of its own by one of these names, and then keeps it.
YIELDING_KINDS: dict[str, DeviceKind[Any, Any]] = {BALANCE.name: BALANCE}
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
    if device in SHIPPED_KINDS:
        return SHIPPED_KINDS[device]
    return added.declared if (added := added_kinds().found.get(device)) else YIELDING_KINDS[device]


def is_shipped(kind: DeviceKind[Any, Any]) -> bool:
    return kind in (*SHIPPED_KINDS.values(), *YIELDING_KINDS.values(), EXTRA, EXTRA_CAN)


def code_of_devices(file: CellFile) -> list[Code]:
    """Of those that are not shipped."""
    own = [name for name, entry in file.devices if entry and not is_shipped(kind_of(file, name))]
    return [added_kinds().found[name].code for name in own]
