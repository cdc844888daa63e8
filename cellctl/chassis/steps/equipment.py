"""Steps that make the equipment ready."""

from typing import Any

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.events import LoadSet
from cellctl.chassis.plan import ChassisPlan
from cellctl.regulation.road_load import RoadLoad, initial_setting
from cellctl.sdk import CommandError, Device, Steps
from cellctl.sdk.slips import must_be_run
from drivers.analyser import Analyser
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer, Load
from drivers.fan import Fan
from drivers.particles import ParticleCounter

_CVS_SETTLING_S = 4.0


def take_dynamometer(cell: ChassisCell) -> Steps:
    yield from cell.dyno.call(Dynamometer.take_control)
    yield from cell.dyno.call(Dynamometer.set_watchdog, cell.dyno.entry.watchdog_s)


def set_load(cell: ChassisCell, inertia_kg: float, setting: RoadLoad) -> Steps:
    held = yield from cell.dyno.call(Dynamometer.set_load, Load(inertia_kg, *setting))
    message = "Dynamometer set to {:.1f} kg, A {:.1f}, B {:.3f}, C {:.5f}".format(*held)
    cell.record(message, LoadSet(inertia_kg=held.inertia_kg, set=held[1:]))


def free_rollers(cell: ChassisCell) -> Steps:
    dyno = cell.dyno
    yield from dyno.call(Dynamometer.road_load)
    yield from dyno.call(Dynamometer.release_brake)
    yield from cell.wait_until(lambda: (dyno.value("mode"), dyno.value("brake")) == (1, 0), 10, "road-load mode")


@must_be_run
def set_dynamometer(cell: ChassisCell, plan: ChassisPlan, setting: RoadLoad | None = None) -> Steps:
    """By default to the stored setting, or without one to the initial coefficients."""
    basis, stored = plan.known.basis, plan.known.setting
    setting = setting or (RoadLoad(*stored.set) if stored else initial_setting(plan.car.target_load, basis.axles))
    yield from take_dynamometer(cell)
    yield from set_load(cell, basis.inertia_kg, setting)
    yield from free_rollers(cell)


@must_be_run
def start_fan(cell: ChassisCell) -> Steps:
    if fan := cell.fan:
        yield from fan.call(Fan.take_control)
        yield from fan.call(Fan.start)
        yield from cell.wait_until(lambda: fan.value("running") == 1, 10, "the fan's drive to start")


def start_cvs(cell: ChassisCell) -> Steps:
    if cvs := cell.cvs:
        yield from cvs.call(Cvs.take_control)
        yield from cvs.call(Cvs.start)
        yield from cell.wait_until(lambda: cvs.value("blower") == 1, 60, "the CVS to start")
        yield from cell.wait(_CVS_SETTLING_S)


def start_sampling(cell: ChassisCell, device: Device[Analyser, Any] | Device[ParticleCounter, Any] | None) -> Steps:
    """Where the test can go on without that instrument, so its refusal is only an alarm."""
    if device:
        sampler: Device[Any, Any] = device
        try:
            yield from sampler.call(type(device.driver).take_control)
            yield from sampler.call(type(device.driver).sample)
        except CommandError as error:
            cell.alarm(f"{device.name}.start", str(error))


@must_be_run
def start_equipment(cell: ChassisCell) -> Steps:
    yield from start_fan(cell)
    yield from start_sampling(cell, cell.analyser)
    yield from start_cvs(cell)
