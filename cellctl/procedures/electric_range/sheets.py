"""The sheets and charts of a range test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellctl.chassis.charts import speed_charts
from cellctl.chassis.judging.battery import battery_power
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.sheets import diagnostics_sheet, trace_sheet
from cellctl.gas.results import in_fuel_unit
from cellctl.gas.sheets import limits_sheet
from cellctl.procedures.electric_range.results import Depleted, Depleting, PlugInFinal, PureElectric, RangeResults
from cellctl.sdk import Chart, Line, Run, Sheet, figure, rows_of, table

_SEGMENT_KEYS = ("start_s", "distance_km", "energy_wh")


def range_sheets(results: RangeResults, plan: ChassisPlan) -> Iterator[Sheet]:
    found = results.electric
    if isinstance(found, PureElectric):
        yield from _pure_electric_sheets(found)
    elif found:
        yield from _plug_in_sheets(found, results.fuel_unit)
    yield limits_sheet(results.limits or [])
    if results.trace:
        yield trace_sheet(results.trace, plan, "First cycle")
    yield diagnostics_sheet(results.obd)


def _pure_electric_sheets(found: PureElectric) -> Iterator[Sheet]:
    periods = [("cycle", found), ("city", found.city), *((phase.name, phase) for phase in found.phases)]
    keys = ("range_km", "consumption_wh_km")
    rows = [(name, *map(each.final.text, keys), each.text("dc_consumption_wh_km")) for name, each in periods]
    headings = (f"{found.method.capitalize()} test", *map(found.heading, (*keys, "dc_consumption_wh_km")))
    yield Sheet("Range", headings, rows)
    yield _energy_sheet(found, "usable_energy_wh", "recharged_energy_wh")
    segments = [(f"{each.name} city" if each.role == "city" else each.name, each) for each in found.segments]
    yield table("Segments", "Segment", segments, _SEGMENT_KEYS)


def _plug_in_sheets(found: Depleting, fuel_unit: str) -> Iterator[Sheet]:
    if isinstance(found, Depleted):
        keys = [key for key in PlugInFinal.model_fields if key != "range_km"]
        rows: list[tuple[str, ...]] = [
            (in_fuel_unit(found.final.heading(k), fuel_unit), found.final.text(k)) for k in keys
        ]
        rows += [(f"EAER {phase.name}, km", phase.text("eaer_km")) for phase in found.phases]
        yield Sheet("Range", ("Charge-depleting test", "Result"), rows)
        rows = rows_of(found.weighted, "co_g_km", "thc_g_km", "nmhc_g_km", "nox_g_km", "pn_per_km")
        yield Sheet("Weighted emissions", ("Weighted by utility factors", "Result"), rows, tab="Range")
        yield _energy_sheet(found, "usable_energy_wh", "recharged_energy_wh", "utility_factor")
    else:
        yield _energy_sheet(found, "usable_energy_wh")
    cycles = [(cycle.name, cycle) for cycle in found.cycles]
    yield table("Segments", "Segment", cycles, (*_SEGMENT_KEYS, "reec", "co2_g_km", "iwr_pct"))


def _energy_sheet(found: PureElectric | Depleting, *keys: str) -> Sheet:
    return Sheet("Energy", ("Energy", "Value"), rows_of(found, *keys), notes=found.notes, tab="Range")


class SoFar(NamedTuple):
    segment: str
    distance_km: float
    energy_wh: float
    reec: list[float]  # of each cycle


def depletion_sheet(live: SoFar) -> Sheet:
    rows = [
        ("Segment", live.segment),
        ("Distance, km", figure(live.distance_km, ".1f")),
        ("From the battery, Wh", figure(live.energy_wh, ".0f")),
        *((f"REEC of cycle {number}", figure(reec, ".3f")) for number, reec in enumerate(live.reec, 1)),
    ]
    return Sheet("Battery", ("So far", ""), rows)


def range_charts(run: Run, plan: ChassisPlan, results: RangeResults) -> Iterator[Chart]:
    if results.electric:
        speed, power = run.signal("dyno", "speed_kmh"), battery_power(run, plan.vehicle).present()
        yield Chart("Roller speed in km/h over run time in min", [Line("", speed.time_s / 60, speed.values)])
        given_kwh = -np.cumsum(power.values * np.diff(power.time_s, prepend=power.time_s[:1])) / 3.6e6
        yield Chart(
            "Energy from the battery in kWh over run time in min", [Line("", power.time_s / 60, given_kwh)], 170
        )
    yield from speed_charts(run, plan, results.trace)
