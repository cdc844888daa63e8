"""Steps that make the equipment ready."""

from typing import Any

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.events import LoadSet
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.by_hand import ask_to
from cellctl.regulation.road_load import RoadLoad, initial_setting
from cellctl.sdk import CommandError, Cue, Device, Steps
from cellctl.sdk.cell import Chore
from cellctl.sdk.slips import must_be_run
from drivers.analyser import Analyser
from drivers.cvs import Cvs
from drivers.dyno import STANDSTILL_KMH, Dynamometer, Load
from drivers.fan import Fan
from drivers.particles import ParticleCounter

_CVS_SETTLING_S = 4.0
_LB_PER_KG = 1 / 0.45359237
_FREE = {"mode": 1, "brake": 0}
_FREEING = (Chore("dyno", "road_load"), Chore("dyno", "brake_off"))


def take_dynamometer(cell: ChassisCell) -> Steps:
    yield from cell.dyno.call(Dynamometer.take_control)
    if cell.dyno.driver.has_watchdog:
        yield from cell.dyno.call(Dynamometer.set_watchdog, cell.dyno.entry.watchdog_s)
    if cell.dyno.driver.sets_grade:  # one may be left from another program
        yield from cell.dyno.call(Dynamometer.level)


def set_load(cell: ChassisCell, inertia_kg: float, setting: RoadLoad) -> Steps:
    load, driver = Load(inertia_kg, *setting), cell.dyno.driver
    if driver.sets_load:
        load = (yield from cell.dyno.call(Dynamometer.set_load, load)).value
    elif load != cell.entered_load:
        yield from _have_load_entered(cell, load)
    event = LoadSet(inertia_kg=load.inertia_kg, set=load[1:])
    if not driver.confirms_load:
        event.unconfirmed = "sent but not read back" if driver.sets_load else "entered by hand"
    cell.record("Dynamometer set to {:.1f} kg, A {:.1f}, B {:.3f}, C {:.5f}".format(*load), event)


def _have_load_entered(cell: ChassisCell, load: Load) -> Steps:
    """Many panels take a new load only while the rollers stand."""
    if cell.speed_kmh() > STANDSTILL_KMH and cell.with_vehicle:
        cell.board.cue = Cue("stop")
    text = f"On the dynamometer's panel, enter {_load_in_words(load, cell.dyno.entry.panel_units)}"
    chores = [Chore("dyno", "set_load", load._asdict())]
    if not cell.dyno.driver.can("road_load"):
        text, chores = f"{text}. Choose road-load mode with the brake off", [*chores, *_FREEING]
    yield from ask_to(cell, text, *chores)
    cell.entered_load = load


def _load_in_words(load: Load, units: str) -> str:
    inertia_kg, a, b, c = load
    if units == "m/s":
        b, c = b * 3.6, c * 3.6**2
    figures = [f"inertia {inertia_kg:.1f} kg", f"A {a:z.1f} N", f"B {b:z.3f} N/({units})", f"C {c:z.5f} N/({units})²"]
    if units == "mph":
        a, b, c = RoadLoad(a, b, c).in_us_units()
        figures = [
            f"inertia {inertia_kg * _LB_PER_KG:.0f} lb",
            f"A {a:z.2f} lbf",
            f"B {b:z.4f} lbf/mph",
            f"C {c:z.6f} lbf/mph²",
        ]
    return ", ".join(
        figure.replace(" ", "\N{NO-BREAK SPACE}") for figure in figures
    )  # so that none is split over lines


def free_rollers(cell: ChassisCell) -> Steps:
    dyno, driver = cell.dyno, cell.dyno.driver
    shown = [name for name in _FREE if driver.shows(name)]

    def are_free() -> bool:
        return all(dyno.value(name) == _FREE[name] for name in shown)

    if driver.can("road_load"):
        yield from dyno.call(Dynamometer.road_load)
    if driver.can("brake_off"):
        yield from dyno.call(Dynamometer.release_brake)
    by_hand = [name for name, command in (("mode", "road_load"), ("brake", "brake_off")) if not driver.can(command)]
    text = (
        "Put the dynamometer in road-load mode with the brake off"
        if "mode" in by_hand
        else "Release the rollers' brake"
    )
    was_asked = "mode" in by_hand and not driver.sets_load  # with the load
    if not (was_asked or driver.shows(*by_hand)):
        yield from ask_to(cell, text, *_FREEING)
    elif by_hand:
        yield from ask_to(cell, text, *_FREEING, until=are_free)
    yield from cell.wait_until(are_free, 10, "road-load mode")


@must_be_run
def set_dynamometer(cell: ChassisCell, plan: ChassisPlan, setting: RoadLoad | None = None) -> Steps:
    """By default to the stored setting, or without one to the initial coefficients."""
    basis, stored = plan.known.basis, plan.known.setting
    setting = setting or (RoadLoad(*stored.set) if stored else initial_setting(plan.car.target_load, basis.axles))
    cell.entered_load = None
    yield from take_dynamometer(cell)
    yield from set_load(cell, basis.inertia_kg, setting)
    yield from free_rollers(cell)


@must_be_run
def start_fan(cell: ChassisCell) -> Steps:
    """One that cellctl cannot switch starts with the rollers, and its air speed is checked like any other's."""
    if not (fan := cell.fan):
        return
    yield from fan.call(Fan.take_control)
    yield from fan.call(Fan.start)
    if fan.driver.is_switched and fan.driver.shows("running"):
        yield from cell.wait_until(lambda: fan.value("running") == 1, 10, "the fan's drive to start")


def start_cooling(cell: ChassisCell) -> Steps:
    """For a test whose result rests on it."""
    if cell.fan:
        yield from start_fan(cell)
    else:
        yield from ask_to(cell, "Switch the cooling fan on, set to follow the rollers", Chore("fan", "start"))


def start_cvs(cell: ChassisCell) -> Steps:
    if not (cvs := cell.cvs):
        return

    def blows() -> bool:
        return bool(cvs.driver.blows(cvs.acquirer.fresh()))

    shows_it = cvs.driver.shows("blower") or cvs.driver.shows("flow_m3_min")
    yield from cvs.call(Cvs.take_control)
    yield from cvs.call(Cvs.start)
    if not cvs.driver.can("start"):
        yield from ask_to(cell, "Start the CVS", Chore("cvs", "start"), until=blows if shows_it else None)
    if shows_it:
        yield from cell.wait_until(blows, 60, "the CVS to start")
    yield from cell.wait(_CVS_SETTLING_S)


def start_sampling(cell: ChassisCell, device: Device[Analyser, Any] | Device[ParticleCounter, Any] | None) -> Steps:
    """Where the test can go on without that instrument, so its refusal is only an alarm."""
    if device:
        sampler: Device[Any, Any] = device
        try:
            yield from sampler.call(type(device.driver).take_control)
            if device.driver.can("sample"):
                yield from sampler.call(type(device.driver).sample)
        except CommandError as error:
            cell.alarm(f"{device.name}.start", str(error))


@must_be_run
def start_equipment(cell: ChassisCell) -> Steps:
    yield from start_fan(cell)
    yield from start_sampling(cell, cell.analyser)
    yield from start_cvs(cell)
