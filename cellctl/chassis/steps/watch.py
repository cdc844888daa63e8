"""Live checks while a cycle is driven. They raise alarms; the verdict is the evaluation's."""

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.tap import Tap
from cellctl.config.rules import Rules
from cellctl.regulation.air import fan_excess_kmh, specific_humidity_g_kg
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.trace import RATE_HZ, Trace


class TraceWatch:
    def __init__(self, cell: ChassisCell, plan: ChassisPlan, cycle: Cycle, start_s: float) -> None:
        rules = plan.rules.trace
        self.trace = Trace(cycle, rules.speed_tolerance_kmh, rules.time_tolerance_s)
        self._cell = cell
        self._start_s = start_s
        self._full_pedal_pct = plan.car.obd.full_pedal_pct
        self._speed, self._pedal = Tap(cell, cell.dyno, "speed_kmh", back_s=0.5), Tap(cell, cell.obd, "pedal_pct")
        self._reported = 0
        self._was_pressed = False

    def update(self, last: bool = False) -> None:
        cell, trace = self._cell, self.trace
        if self._was_pressed or not self._pedal.skip_below(self._full_pedal_pct):
            pedal = self._pedal.fresh()
            trace.add_pedal(pedal.time_s - self._start_s, pressed := pedal.values >= self._full_pedal_pct)
            self._was_pressed = bool(pressed.any())
        speed = self._speed.fresh()
        trace.add_speed(speed.time_s - self._start_s, speed.values)
        if last:
            trace.finish()
        for excursion in trace.excursions(self._reported):
            if last or excursion.samples.stop < trace.known - RATE_HZ // 2:
                self._reported += 1
                message = f"{excursion.duration_s:.1f} s {excursion.side} the band at {excursion.start_s:.1f} s"
                cell.log.event("excursion", message, excursion._asdict())


def watch_fan(cell: ChassisCell, rules: Rules) -> None:
    if not (cell.fan and (limits := rules.fan)):
        return
    air_kmh, roller_kmh = cell.fan.value("air_speed_kmh"), cell.dyno.value("speed_kmh")
    low_kmh, high_kmh = limits.roller_speed_kmh
    outside = (
        low_kmh < roller_kmh <= high_kmh
        and abs(air_kmh - roller_kmh) > limits.tolerance_kmh
        and fan_excess_kmh(np.array(air_kmh), np.array(roller_kmh), limits.tolerance_kmh, limits.tolerance_pct) > 0
    )
    cell.alarm("fan.speed", f"Fan at {air_kmh:.0f} km/h with the rollers at {roller_kmh:.0f} km/h" if outside else None)


def watch_room(cell: ChassisCell, rules: Rules) -> None:
    if not (cell.ambient and (limits := rules.room)):
        return
    air = [np.array(cell.ambient.value(name)) for name in ("temperature_c", "humidity_pct", "pressure_kpa")]
    for name, value, (low, high), unit in (
        ("temperature", float(air[0]), limits.temperature_c, "°C"),
        ("humidity", float(specific_humidity_g_kg(*air)), limits.humidity_g_kg, "g/kg"),
    ):
        outside = value < low or value > high
        cell.alarm(f"room.{name}", f"Cell {name} {value:.1f} {unit}, outside {low:g} to {high:g}" if outside else None)
