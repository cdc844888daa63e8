"""Live checks while a cycle is driven. They raise alarms; the verdict is the evaluation's."""

import numpy as np

from cellctl.config.plan import Plan
from cellctl.config.rules import Rules
from cellctl.procedures.cell import Cell
from cellctl.regulation.air import fan_excess_kmh, specific_humidity_g_kg
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import Floats
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.runtime.acquisition import Sample
from drivers.obd_pids import first_channel


class TraceWatch:
    def __init__(self, cell: Cell, plan: Plan, cycle: Cycle, start_s: float) -> None:
        rules = plan.rules.trace
        self.trace = Trace(cycle, rules.speed_tolerance_kmh, rules.time_tolerance_s)
        self._cell = cell
        self._start_s = start_s
        self._full_pedal_pct = plan.car.obd.full_pedal_pct
        self._speed_seen_s = self._pedal_seen_s = -np.inf
        self._reported = 0

    def update(self, last: bool = False) -> None:
        cell, trace = self._cell, self.trace
        if cell.obd and (samples := cell.obd.acquirer.since(self._pedal_seen_s)):
            self._pedal_seen_s = samples[-1].time_s
            time_s, pedal_pct = self._columns(samples, first_channel(samples[-1].values, "pedal_pct"))
            trace.add_pedal(time_s, pedal_pct >= self._full_pedal_pct)
        if samples := cell.dyno.acquirer.since(self._speed_seen_s):
            self._speed_seen_s = samples[-1].time_s
            trace.add_speed(*self._columns(samples, "speed_kmh"))
        if last:
            trace.finish()
        for excursion in trace.excursions(self._reported):
            if last or excursion.samples.stop < trace.known - RATE_HZ // 2:
                self._reported += 1
                message = f"{excursion.duration_s:.1f} s {excursion.side} the band at {excursion.start_s:.1f} s"
                cell.log.event("excursion", message, excursion._asdict())

    def _columns(self, samples: list[Sample], channel: str) -> tuple[Floats, Floats]:
        time_s = np.array([sample.time_s for sample in samples]) - self._cell.log.zero_s - self._start_s
        return time_s, np.array([sample.values.get(channel, np.nan) for sample in samples])


def watch_fan(cell: Cell, rules: Rules) -> None:
    if not (cell.fan and (limits := rules.fan)):
        return
    air_kmh, roller_kmh = cell.fan.value("air_speed_kmh"), cell.dyno.value("speed_kmh")
    low_kmh, high_kmh = limits.roller_speed_kmh
    excess_kmh = fan_excess_kmh(np.array(air_kmh), np.array(roller_kmh), limits.tolerance_kmh, limits.tolerance_pct)
    outside = low_kmh < roller_kmh <= high_kmh and excess_kmh > 0
    cell.alarm("fan.speed", f"Fan at {air_kmh:.0f} km/h with the rollers at {roller_kmh:.0f} km/h" if outside else None)


def watch_room(cell: Cell, rules: Rules) -> None:
    if not (cell.ambient and (limits := rules.room)):
        return
    air = [np.array(cell.ambient.value(name)) for name in ("temperature_c", "humidity_pct", "pressure_kpa")]
    for name, value, (low, high), unit in (
        ("temperature", float(air[0]), limits.temperature_c, "°C"),
        ("humidity", float(specific_humidity_g_kg(*air)), limits.humidity_g_kg, "g/kg"),
    ):
        outside = value < low or value > high
        cell.alarm(f"room.{name}", f"Cell {name} {value:.1f} {unit}, outside {low:g} to {high:g}" if outside else None)
