"""The sheets and charts of a Type 1 test."""

from collections.abc import Iterator
from dataclasses import replace

from cellctl.chassis.charts import speed_charts
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.sheets import diagnostics_sheet, trace_sheet, whole_name
from cellctl.gas.judging.masses import Masses
from cellctl.gas.results import GAS_NAMES, Concentrations, FinalFuel, PhaseMasses, in_fuel_unit
from cellctl.gas.sheets import limits_sheet
from cellctl.procedures.type1.results import Emissions, Type1Results
from cellctl.sdk import UNKNOWN, Chart, Line, Run, Sheet, table

_STEPS = {"3": "3: battery balance", "4": "4: Ki", "4c": "4c: run-in", "5": "5: ambient, deterioration"}
_GASES = {"co2": "CO2", "co": "CO", "thc": "THC", "nox": "NOx"}


def type1_sheets(results: Type1Results, plan: ChassisPlan) -> Iterator[Sheet]:
    emissions = results.emissions
    yield limits_sheet(results.limits or [])
    if emissions:
        yield _final_sheet(emissions, whole_name(plan), results.fuel_unit)
        yield replace(_phases_sheet(emissions, whole_name(plan)), in_summary=False)
    if results.trace:
        yield trace_sheet(results.trace, plan)
    if emissions:
        working = [_working_sheet(emissions), _steps_sheet(emissions), _drift_sheet(emissions)]
        for sheet in (*working, _cross_check_sheet(emissions, results.fuel_unit)):
            yield replace(sheet, in_summary=False)
    yield diagnostics_sheet(results.obd)


def type1_charts(run: Run, plan: ChassisPlan, results: Type1Results) -> Iterator[Chart]:
    yield from speed_charts(run, plan, results.trace)
    if results.trace and results.emissions:
        rates = Masses(run, plan).second_by_second(results.trace.start_s, results.emissions.phases)
        for gas, name in _GASES.items():
            unit, scale = ("g/s", 1) if gas == "co2" else ("mg/s", 1000)
            line = Line("", rates["time_s"], scale * rates[f"{gas}_g_s"])
            yield Chart(f"{name}, {unit}, over cycle time in s", [line], 150)


def _final_sheet(emissions: Emissions, whole: str, fuel_unit: str) -> Sheet:
    final, three = emissions.final, emissions.three_phase
    rows: list[tuple[str, FinalFuel]] = [(phase.name, phase) for phase in final.phases]
    if not three or len(final.phases) > 3:
        rows.append((whole, final))
    if three:
        rows.append(("three phases", three.final))
    sheet = table("CO2 and fuel, final", "Phase", rows, ("co2_g_km", "fuel_l_100km"), tab="CO2 and fuel")
    if three:
        cells = [(*row, UNKNOWN) for row in sheet.rows[:-1]]
        cells.append((*sheet.rows[-1], three.final.text("fuel_efficiency_km_l")))
        sheet = replace(sheet, headings=(*sheet.headings, "km/l"), rows=cells)
    return replace(sheet, headings=tuple(in_fuel_unit(heading, fuel_unit) for heading in sheet.headings))


def _phases_sheet(emissions: Emissions, whole: str) -> Sheet:
    rows = [*((phase.name, phase) for phase in emissions.phases), (whole, emissions.cycle)]
    keys = ("distance_km", "co2_g_km", "co_g_km", "thc_g_km", "nmhc_g_km", "nox_g_km", "pn_per_km")
    return table("Mass emissions as measured (steps 1 and 2)", "Phase", rows, keys, tab="Emissions")


def _working_sheet(emissions: Emissions) -> Sheet:
    phases, keys = (
        emissions.phases,
        ["vmix_l", "dilution_factor", "temperature_c", "pressure_kpa", "humidity_g_kg", "kh"],
    )
    if emissions.battery:
        keys.append("battery_change_wh")
    rows = [(PhaseMasses.heading(key), *(phase.text(key) for phase in phases)) for key in keys]
    for kind, bags in (("Sample", [p.sample for p in phases]), ("Background", [p.background for p in phases])):
        rows += [(f"{kind} {Concentrations.heading(gas)}", *(bag.text(gas) for bag in bags)) for gas in GAS_NAMES]
    headings = ("", *(phase.name for phase in phases))
    return Sheet("Bags and intermediate values", headings, rows, tab="Bags and analysers")


def _steps_sheet(emissions: Emissions) -> Sheet:
    rows, notes = [(_STEPS[step], values) for step, values in emissions.steps.items()], []
    if battery := emissions.battery:
        notes.append(f"Step 3: c = {battery.text('criterion')}, {'applied' if battery.needed else 'not needed'}")
    sheet = table("Corrections (steps 3 to 5)", "Step", rows, ("co2", "co", "thc", "nmhc", "nox"), tab=None)
    return replace(sheet, notes=notes)


def _drift_sheet(emissions: Emissions) -> Sheet:
    rows = [(Concentrations.heading(drift.gas), drift) for drift in emissions.analysers]
    keys = ("full_scale", "span_gas", "zero_drift_pct", "span_drift_pct")
    return table("Analysers", "Gas", rows, keys, tab="Bags and analysers")


def _cross_check_sheet(emissions: Emissions, fuel_unit: str) -> Sheet:
    rows = [
        (f"{_GASES[gas]} second by second, g", *map(found.text, ("total_g", "bags_g", "difference_pct")))
        for gas, found in emissions.second_by_second.items()
    ]
    fuel = map(emissions.on_board_fuel.text, ("on_board_l", "carbon_balance_l", "difference_pct"))
    rows.append((f"Fuel by OBD, {fuel_unit}", *fuel))
    return Sheet("Cross-checks", ("", "Value", "From the bags", "Difference, %"), rows, tab="CO2 and fuel")
