"""Motoring the rollers, and letting them coast."""

from collections.abc import Generator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.events import CoastEnd, CoastStart
from cellctl.chassis.steps.tap import Tap
from cellctl.regulation import coastdown as rule
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Steps
from cellctl.sdk.slips import must_be_run
from drivers.dyno import Dynamometer

UP_TO_SPEED_S = 240.0
_COAST_S = 900.0


@must_be_run
def motor_to(cell: ChassisCell, speed_kmh: float) -> Steps:
    yield from cell.dyno.call(Dynamometer.constant_speed, speed_kmh)
    yield from cell.wait_until(
        lambda: abs(cell.dyno.value("speed_kmh") - speed_kmh) < 0.5, UP_TO_SPEED_S, f"{speed_kmh:g} km/h"
    )
    yield from cell.wait(2.0)


def coast_down(cell: ChassisCell, setting: RoadLoad, lowest_kmh: float, role: str) -> Generator[None, None, rule.Coast]:
    if cell.dyno.driver.can("road_load"):
        yield from cell.dyno.call(Dynamometer.road_load)
    pedal = next((d for d in cell.devices.values() if "brake_pedal" in d.acquirer.latest.values), None)
    taps = Tap(cell, cell.dyno, "speed_kmh"), Tap(cell, cell.obd, "engine_speed_rpm"), Tap(cell, pedal, "brake_pedal")
    start_s, from_kmh, end_kmh = cell.now_s(), cell.dyno.value("speed_kmh"), lowest_kmh - rule.HALF_GATE_KMH - 1.5
    cell.record(f"Coastdown from {from_kmh:.0f} km/h", CoastStart(set=setting, role=role))
    kept_s = start_s
    while not (speed_kmh := cell.dyno.value("speed_kmh")) < end_kmh and cell.now_s() - start_s < _COAST_S:
        if cell.now_s() - kept_s >= 1.0:
            kept_s, cell.board.progress = cell.now_s(), (from_kmh - speed_kmh) / (from_kmh - end_kmh)
            for tap in taps:
                tap.keep()
        yield
    cell.record(f"End of the coastdown, after {cell.now_s() - start_s:.0f} s", CoastEnd())
    return rule.Coast(setting, *(tap.kept() for tap in taps))
