"""What stands in the way of a test, found before anything moves."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cellctl.runtime.acquisition import Acquirers
from cellctl.sdk.devices import DeviceKind
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.site import Item, Site
from drivers.profiled import ProfiledDriver

_SPARE_BYTES = 50e6


def readiness(
    procedure: AnyProcedure, plan: Plan, site: Site, kinds: Mapping[str, DeviceKind[Any, Any]], clock_s: float
) -> list[Item]:
    items = [*_devices_answer(site, clock_s), *_needs_are_met(procedure, plan, site), *_interlocks_can_see(site)]
    items += _safety_can_see(site, kinds)
    for ready in (procedure.bench.readiness, *procedure.ready):
        items += ready(plan, site)
    if strange := [item.state for item in items if item.state not in ("ready", "warning", "blocks")]:
        raise ValueError(f"the state of an Item must be ready, warning or blocks, not {strange[0]!r}")
    if flags := plan.setup.unheeded_flags():
        items.append(Item("warning", f"{procedure.name} takes no notice of {', '.join(flags)}"))
    return items


def free_space(acquirers: Acquirers, longest_s: float, folder: Path) -> Item:
    """Room for the journal and the run file together."""
    bytes_per_s = sum(8 * (len(each.latest.values) + 1) / each.period_s for each in acquirers.values())
    needed = _SPARE_BYTES + 2 * bytes_per_s * longest_s
    existing = next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists())
    free = shutil.disk_usage(existing).free
    text = f"{free / 1e6:,.0f} MB free on the disk, {needed / 1e6:,.0f} MB needed"
    return Item("ready" if free >= needed else "blocks", text)


def _devices_answer(site: Site, clock_s: float) -> Iterator[Item]:
    problems = {name: text for name, acquirer in site.devices.items() if (text := acquirer.problem(clock_s))}
    for name, problem in problems.items():
        if site.devices[name].driver.asleep:
            yield Item(
                "warning", f"{name}: the vehicle does not answer. If its ignition is off, you will be asked for it"
            )
        else:
            yield Item("blocks", f"{name}: {problem}")
    if not problems:
        all_of_them = f"All {len(site.devices)} devices that this test uses answer"
        yield Item("ready", "The one device that this test uses answers" if len(site.devices) == 1 else all_of_them)
    for name, acquirer in site.devices.items():
        yield from (Item("warning", f"{name}: {note}") for note in acquirer.driver.notes())


def _needs_are_met(procedure: AnyProcedure, plan: Plan, site: Site) -> Iterator[Item]:
    for kind, capability in dict.fromkeys(procedure.needed(plan)):
        if kind.bench not in (None, procedure.bench.NAME):
            yield Item("blocks", f"Only a procedure of the {kind.bench} bench may use the device {kind.name!r}")
        elif kind.name not in site.devices:
            yield Item("blocks", f"The cell has no device {kind.name!r}, which this test needs")
        elif capability:
            driver = site.devices[kind.name].driver
            if isinstance(driver, ProfiledDriver) and (lack := driver.lacks(kind.capabilities[capability])):
                yield Item("blocks", f"{kind.name}: its profile {lack}")


def _interlocks_can_see(site: Site) -> Iterator[Item]:
    for limit in site.file.interlocks:
        values = site.devices[limit.device].latest.values if limit.device in site.devices else {}
        if values and limit.quantity not in values:
            yield Item("blocks", f"An interlock guards {limit.channel}, which the device does not give")


def _safety_can_see(site: Site, kinds: Mapping[str, DeviceKind[Any, Any]]) -> Iterator[Item]:
    for name, acquirer in site.devices.items():
        for action in kinds[name].to_safety:
            if action.channel and acquirer.latest.values and action.channel not in acquirer.latest.values:
                yield Item("blocks", f"{name}: to {action.name}, {action.channel} is watched, which it does not give")
