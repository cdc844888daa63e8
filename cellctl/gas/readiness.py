"""What a test needs to fill bags and read them."""

from collections.abc import Iterator

from cellctl.chassis.capabilities import (
    stays_open,
    what_a_cold_start_leaves_open,
    what_batteries_leave_open,
    what_driving_leaves_open,
)
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.readiness import batteries_are_measured, dynamometer_is_set, soaked
from cellctl.gas.results import GAS_NAMES
from cellctl.instruments import AMBIENT, ANALYSER, CVS, PARTICLES
from cellctl.sdk import InputError, Item, Need, Site
from drivers.analyser import GASES, RANGE_QUERIES, Analyser
from drivers.cvs import Cvs

BAG_NEEDS = [Need(CVS), ANALYSER.can("co2"), AMBIENT.can("air")]


def require_fuel(plan: ChassisPlan) -> None:
    if plan.car.fuel is None:
        raise InputError(f"{plan.car.name}: fuel: is needed for an emission test.")


def enough_bags(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    cvs, phases = site.entry(CVS), len(plan.cycle.phases)
    if cvs and CVS.name in site.devices and cvs.bag_pairs < phases:
        yield Item("blocks", f"The cycle has {phases} phases, and the CVS {cvs.bag_pairs} pairs of bags")


def what_the_gas_bench_lacks(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    if CVS.name in site.devices:
        yield from _of_the_cvs(site.devices[CVS.name].driver)
    if ANALYSER.name in site.devices and (entry := site.entry(ANALYSER)):
        yield from _of_the_analysers(site.devices[ANALYSER.name].driver, set(entry.ranges))
        if (
            plan.car.fuel
            and plan.car.reference_fuel.is_diesel
            and not site.devices[ANALYSER.name].driver.shows("thc_ppmc")
        ):
            yield stays_open("A diesel's THC is not measured", "analyser.continuous_hc")
    if PARTICLES.name in site.devices and not site.devices[PARTICLES.name].driver.can("zero_test", "leak_test"):
        yield Item("ready", "You will be asked to fit a HEPA filter for the particle counter's tests")
    elif CVS.name in site.devices and PARTICLES.name not in site.devices:
        yield stays_open("The cell has no particle counter", "particles.recorded")


def _of_the_cvs(cvs: Cvs) -> Iterator[Item]:
    if not cvs.can("evacuate_bags", "purge_bags", "fill_bags", "read_sample", "read_background", "read_tunnel"):
        yield Item("ready", "You will be asked to switch the bags by hand")
    if not cvs.shows("bag_pair"):
        yield stays_open("The CVS does not show which bags it fills", "bags.switching")
    if not cvs.shows("flow_m3_min", "volume_m3"):
        yield stays_open("The CVS does not give both its flow and its volume", "cvs.volume")


def _of_the_analysers(bench: Analyser, with_typed_ranges: set[str]) -> Iterator[Item]:
    if not bench.can("sample", "zero_gas", "span_gas", "store_zero", "store_span"):
        yield Item("ready", "You will be asked to switch the analysers' gases by hand")
    if bench.lacks(RANGE_QUERIES) and (unknown := [gas for gas in bench.gases if gas not in with_typed_ranges]):
        yield Item("blocks", f"analyser: cannot be asked for its ranges. Give ranges.{unknown[0]} in the cell file")
    if absent := [GAS_NAMES[gas] for gas in GASES if gas not in bench.gases]:
        yield stays_open(f"The bench has no {', '.join(absent)}, so there is no result for that", "emissions.complete")


# What is about bags passes over a test that uses no CVS.
READY_FOR_A_COLD_TEST = (
    dynamometer_is_set,
    batteries_are_measured,
    enough_bags,
    soaked,
    what_driving_leaves_open,
    what_a_cold_start_leaves_open,
    what_batteries_leave_open,
    what_the_gas_bench_lacks,
)
