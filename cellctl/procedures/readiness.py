"""What stands in the way of a test, found before anything moves."""

import math
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from cellctl.config.cell import CellFile
from cellctl.config.figures import vehicle_doubts
from cellctl.config.plan import Plan
from cellctl.regulation.air import fan_excess_kmh, specific_humidity_g_kg
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.runtime.acquisition import Acquirer
from drivers.battery import voltage_channels
from drivers.dyno import STANDSTILL_KMH
from drivers.obd_pids import first_channel

_SPARE_BYTES = 50e6
_SPEED_RIPPLE_KMH = 0.5  # any faster than the cell allows aborts, so the limit itself cannot be held
_OBD_ROUND = 12  # polls, within which OBD has asked for every value
Acquirers = Mapping[str, Acquirer[Any]]


class Item(NamedTuple):
    state: Literal["ready", "warning", "blocks"]
    text: str


def readiness(plan: Plan, cell: CellFile, acquirers: Acquirers, clock_s: float, top_kmh: float) -> list[Item]:
    """`top_kmh` is the highest speed that the procedure will ask for."""
    items = [
        *_devices(acquirers, clock_s),
        _rollers(acquirers["dyno"]),
        *_limits(plan, cell, acquirers, top_kmh),
        *_room(plan, acquirers),
        *_history(plan),
        *(Item("warning", text) for text in vehicle_doubts(plan.car, plan.rules.cross_checks)),
    ]
    if plan.setup.procedure in ("type1", "range"):
        items += [*_equipment(plan, cell, acquirers), *_vehicle(plan, cell, acquirers)]
    return items


def free_space(plan: Plan, acquirers: Acquirers, folder: Path) -> Item:
    """Room for the journal and the run file together, of a test several times the cycle's length."""
    bytes_per_s = sum(8 * (len(each.latest.values) + 1) / each.period_s for each in acquirers.values())
    needed = _SPARE_BYTES + 2 * bytes_per_s * plan.cycle.duration_s * (40 if plan.setup.procedure == "range" else 3)
    existing = next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists())
    free = shutil.disk_usage(existing).free
    text = f"{free / 1e6:,.0f} MB free on the disk, {needed / 1e6:,.0f} MB needed"
    return Item("ready" if free >= needed else "blocks", text)


def _devices(acquirers: Acquirers, clock_s: float) -> Iterator[Item]:
    problems = {name: text for name, acquirer in acquirers.items() if (text := acquirer.problem(clock_s))}
    for name, problem in problems.items():
        yield Item("blocks", f"{name}: {problem}")
    if not problems:
        yield Item("ready", f"All {len(acquirers)} devices that this test uses answer")


def _rollers(dyno: Acquirer[Any]) -> Item:
    if abs(dyno.value("emergency_stop")) > 0:
        return Item("blocks", "The emergency stop is pressed")
    if not abs(dyno.value("speed_kmh")) <= STANDSTILL_KMH:
        return Item("blocks", "The rollers are not known to stand")
    return Item("ready", "The rollers stand")


def _limits(plan: Plan, cell: CellFile, acquirers: Acquirers, top_kmh: float) -> Iterator[Item]:
    needs = f"This test reaches {top_kmh:g} km/h"
    if top_kmh + _SPEED_RIPPLE_KMH > cell.max_speed_kmh:
        yield Item("blocks", f"{needs}, and the dynamometer allows {cell.max_speed_kmh:g} (max_speed_kmh)")
    elif top_kmh + plan.rules.trace.speed_tolerance_kmh > cell.max_speed_kmh:
        yield Item("warning", f"{needs}, and any speed above {cell.max_speed_kmh:g} aborts it")
    if "fan" in acquirers and (fan := cell.devices.fan) and (rules := plan.rules.fan):
        roller_kmh = np.array(min(float(plan.cycle.speed_kmh.max()), rules.roller_speed_kmh[1]))
        air_kmh = np.minimum(fan.full_speed_kmh, roller_kmh)
        if fan_excess_kmh(air_kmh, roller_kmh, rules.tolerance_kmh, rules.tolerance_pct) > 0:
            yield Item(
                "warning", f"The fan reaches {air_kmh:g} km/h, too little for {roller_kmh:g} km/h on the rollers"
            )
    for limit in cell.interlocks:
        values = acquirers[limit.device].latest.values if limit.device in acquirers else {}
        if values and limit.quantity not in values:
            yield Item("blocks", f"An interlock guards {limit.channel}, which the device does not give")


def _room(plan: Plan, acquirers: Acquirers) -> Iterator[Item]:
    if plan.rules.room and "ambient" in acquirers:
        temperature_c = acquirers["ambient"].value("temperature_c")
        measured = plan.setup.procedure in ("type1", "range")
        low_c, high_c = plan.type1.start_temperature_c if measured else plan.rules.room.temperature_c
        text = f"Cell at {temperature_c:.1f} °C ({low_c:g} to {high_c:g} °C allowed)"
        yield Item("ready" if low_c <= temperature_c <= high_c else "warning", text)
        air = (np.array(acquirers["ambient"].value(name)) for name in ("temperature_c", "humidity_pct", "pressure_kpa"))
        humidity_g_kg, (low, high) = float(specific_humidity_g_kg(*air)), plan.rules.room.humidity_g_kg
        text = f"Humidity {humidity_g_kg:.1f} g/kg ({low:g} to {high:g} g/kg allowed)"
        yield Item("ready" if low <= humidity_g_kg <= high else "warning", text)


def _history(plan: Plan) -> Iterator[Item]:
    history = plan.known
    if plan.setup.procedure not in ("coastdown", "dyno-check"):
        if setting := history.setting:
            yield Item("ready", f"Dynamometer setting from {setting.run or 'R83 Table 3'} {setting.date}".rstrip())
        elif plan.setup.procedure == "drive":
            yield Item("warning", "No coastdown for this vehicle on this cell: the initial coefficients are used")
        else:
            yield Item("blocks", "No dynamometer setting for this vehicle on this cell. Run a coastdown first")
    for name in dict.fromkeys((*DYNO_CHECK_DAYS, *history.due)):
        title, due = name.replace("_", " ").capitalize(), history.due.get(name)
        if due is None:
            yield Item("warning", f"{title}: no check on record")
        else:
            overdue = due < history.today
            yield Item("warning" if overdue else "ready", f"{title}: {'was' if overdue else 'next'} due on {due}")


def _equipment(plan: Plan, cell: CellFile, acquirers: Acquirers) -> Iterator[Item]:
    with_bags = plan.car.powertrain != "pev"
    needed = ["ambient", "fan", *["cvs", "analyser"] * with_bags, *["battery"] * plan.type1.battery_balance]
    for name in needed:
        if name not in acquirers:
            yield Item("blocks", f"The cell has no device {name!r}, which this test needs")
        elif lack := (driver := acquirers[name].driver).lacks(driver.FOR_BAGS):
            yield Item("blocks", f"{name}: its profile {lack}")
    if "battery" in needed and "battery" in acquirers:
        yield from _batteries(plan, acquirers["battery"].latest.values)
    if with_bags and (cvs := cell.devices.cvs) and cvs.bag_pairs < len(plan.cycle.phases):
        yield Item(
            "blocks", f"The cycle has {len(plan.cycle.phases)} phases, and the CVS {cvs.bag_pairs} pairs of bags"
        )


def _batteries(plan: Plan, values: Mapping[str, float]) -> Iterator[Item]:
    declared, measured = plan.car.stand_in_voltages_v, voltage_channels(values)
    if plan.car.powertrain == "ice" and measured and len(measured) != len(declared):
        yield Item("blocks", f"The vehicle file has {len(declared)} batteries, and {len(measured)} are measured")
    elif lacking := [
        name for name in list(measured.values())[len(declared) :] if math.isnan(values.get(name, math.nan))
    ]:
        other_way = "" if plan.car.powertrain == "pev" else ". Measure it, or give battery.nominal_voltages_v"
        yield Item("blocks", f"battery: gives no {lacking[0]}{other_way}")


def _vehicle(plan: Plan, cell: CellFile, acquirers: Acquirers) -> Iterator[Item]:
    history, rules = plan.known, plan.type1
    if departure := plan.departure:
        yield Item("warning", departure.text + ("" if departure.may_be_agreed else ", so the test will be invalid"))
    if history.soak_h is None:
        yield Item(
            "blocks", f"The soak is not known: {history.soak_source}. Precondition it, or enter the soak (--soak-hours)"
        )
    else:
        low_h, high_h = rules.soak_h
        text = f"Soaked for {history.soak_h:.1f} h, {history.soak_source} ({low_h:g} to {high_h:g} h required)"
        yield Item("ready" if low_h <= history.soak_h <= high_h else "warning", text)
    if doubt := plan.soak_doubt:
        yield Item("warning", doubt)
    if plan.car.powertrain == "pev" or "ambient" not in acquirers:
        return
    middle_c = rules.engine_temperature_c or acquirers["ambient"].value("temperature_c")
    for part, entered_c in (("oil", plan.setup.oil_temperature_c), ("coolant", plan.setup.coolant_temperature_c)):
        if entered_c is None and cell.simulator == "built-in":
            continue  # a soaked car is put on the rollers at the start
        recent = acquirers["obd"].since(-math.inf) if "obd" in acquirers else []
        read_c = [values.get(first_channel(values, f"{part}_temperature_c"), math.nan) for _, values in recent]
        value_c = next((c for c in (entered_c, *reversed(read_c)) if c is not None and not math.isnan(c)), None)
        if value_c is not None:
            text = (
                f"{part.capitalize()} at {value_c:.0f} °C ({middle_c:.0f} ± {rules.engine_tolerance_c:g} °C required)"
            )
            yield Item("ready" if abs(value_c - middle_c) <= rules.engine_tolerance_c else "warning", text)
        elif len(recent) > _OBD_ROUND or not recent:
            yield Item("warning", f"OBD gives no {part} temperature. Enter it, or its check stays open")
