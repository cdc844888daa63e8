"""What a test needs to fill bags and read them."""

from collections.abc import Iterator

from cellctl.chassis.plan import ChassisPlan
from cellctl.instruments import ANALYSER, CVS
from cellctl.sdk import InputError, Item, Site

BAG_NEEDS = [CVS.can("bags"), ANALYSER.can("zero_and_span")]


def require_fuel(plan: ChassisPlan) -> None:
    if plan.car.fuel is None:
        raise InputError(f"{plan.car.name}: fuel: is needed for an emission test.")


def enough_bags(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    cvs, phases = site.entry(CVS), len(plan.cycle.phases)
    if cvs and CVS.name in site.devices and cvs.bag_pairs < phases:
        yield Item("blocks", f"The cycle has {phases} phases, and the CVS {cvs.bag_pairs} pairs of bags")
