"""Checks the dynamometer with no vehicle on it (GTR 15 Annex 5 §2.4.2, §2.4.3)."""

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.coasting import coast_down, motor_to
from cellctl.chassis.steps.equipment import free_rollers, set_load, take_dynamometer
from cellctl.procedures.dyno_check.results import FreeRun
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Step, Steps
from drivers.dyno import Dynamometer

TOP_KMH = 142.0  # to coast through the gate at 130 km/h
_INERTIA_KG = 1500.0
_LOAD = RoadLoad(120.0, 0.5, 0.032)  # an ordinary car's
_NO_LOAD = RoadLoad(0.0, 0.0, 0.0)
_WARM_UP_KMH = 80.0
_FREE_RUN_KMH = (20.0, 40.0, 60.0, 80.0, 100.0, 130.0)
_FREE_RUN_S = 20.0


def dyno_check(cell: ChassisCell, plan: ChassisPlan) -> list[Step]:
    return [
        Step("Clear the rollers", _clear(cell)),
        Step("Warm up", _warm_up(cell)),
        Step("Measure the parasitic losses", _free_runs(cell)),
        Step("Coast down unloaded", _unloaded(cell)),
    ]


def _clear(cell: ChassisCell) -> Steps:
    yield from cell.ask(
        "The rollers will turn. Confirm that they are empty and that nobody is near them", for_safety=True
    )
    yield from take_dynamometer(cell)
    yield from set_load(cell, _INERTIA_KG, _NO_LOAD)
    yield from free_rollers(cell)


def _warm_up(cell: ChassisCell) -> Steps:
    yield from motor_to(cell, _WARM_UP_KMH)
    yield from cell.wait(cell.dyno.entry.warm_up_s)


def _free_runs(cell: ChassisCell) -> Steps:
    """With no load set, rollers whose losses are made up for exactly would keep their speed."""
    for speed_kmh in _FREE_RUN_KMH:
        yield from motor_to(cell, speed_kmh)
        yield from cell.dyno.call(Dynamometer.road_load)
        yield from cell.wait(2.0)
        start_s = cell.now_s()
        yield from cell.wait(_FREE_RUN_S)
        cell.record(f"Ran free at {speed_kmh:g} km/h", FreeRun(start_s=start_s, speed_kmh=speed_kmh))


def _unloaded(cell: ChassisCell) -> Steps:
    yield from set_load(cell, _INERTIA_KG, _LOAD)
    yield from motor_to(cell, TOP_KMH)
    yield from coast_down(cell, _LOAD, 20.0, "unloaded")
