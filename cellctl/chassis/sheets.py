"""Sheets for the trace and the diagnostics."""

from collections.abc import Sequence

from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Driving, Ecu, Scans
from cellctl.sdk import UNKNOWN, Sheet, figure

_PARTS = {"three-phase": "three phases", "city": "city cycle"}


def whole_name(plan: ChassisPlan) -> str:
    """Of the row that sums up all phases."""
    return _PARTS.get(str(plan.cycle.derivation.get("variant")), "whole cycle")


def coefficients(load: Sequence[float] | None) -> tuple[str, ...]:
    return tuple(map(figure, load or (None, None, None), (".1f", ".3f", ".5f")))


def trace_sheet(trace: Driving, plan: ChassisPlan, first_heading: str = "Phase") -> Sheet:
    keys = ("distance_km", "iwr_pct", "rmsse_kmh")
    rows = []
    for phase in trace.phases if len(trace.phases) > 1 else ():
        count = sum(phase.start_s <= each.start_s < phase.end_s for each in trace.excursions)
        rows.append((phase.name, *map(phase.text, keys), str(count)))
    rows.append((whole_name(plan), *map(trace.text, keys), str(len(trace.excursions))))
    return Sheet("Driving", (first_heading, *map(trace.heading, keys), "Excursions"), rows, tab=None)


def diagnostics_sheet(scans: Scans, in_summary: bool = False) -> Sheet:
    rows = [(f"{name}, {stage}", *_ecu_cells(ecu)) for stage, ecus in scans.items() for name, ecu in ecus.items()]
    headings = ("ECU", "VIN", "Calibration, CVN", "Lamp", "Ready", "Codes")
    return Sheet("On-board diagnostics", headings, rows, in_summary=in_summary, tab="OBD")


def _ecu_cells(ecu: Ecu) -> tuple[str, ...]:
    identity = " ".join([*(ecu.calibration_ids or ()), *(ecu.cvns or ())])
    codes = [*(ecu.stored_codes or ()), *(f"{code} pending" for code in ecu.pending_codes or ())]
    lamp, ready = UNKNOWN, dict[str, bool]()
    if ecu.status:
        lamp, ready = "ON" if ecu.status.lamp else "off", ecu.status.ready
    return ecu.text("vin"), identity, lamp, f"{sum(ready.values())} of {len(ready)}", ", ".join(codes) or "none"
