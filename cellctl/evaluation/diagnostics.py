"""What the vehicle says of itself by OBD, before and after a test."""

import math
from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, listing, not_checked
from cellctl.evaluation.signals import obd_signal
from cellctl.runfile.run import Run


def diagnostic_scans(run: Run) -> dict[str, Any]:
    return {event.data["stage"]: event.data["ecus"] for event in run.events_of("diagnostics")}


def diagnostics(run: Run, plan: Plan) -> tuple[dict[str, Any], list[Check]]:
    scans = diagnostic_scans(run)
    vins = {ecu["vin"] for scan in scans.values() for ecu in scan.values() if ecu.get("vin")}
    if vins and plan.car.vin:
        message = f"The vehicle reports the VIN {', '.join(sorted(vins))}, and its file has {plan.car.vin}"
        checks = [judged("obd.vin", "cellctl", vins == {plan.car.vin}, None, None, message)]
    else:
        checks = [not_checked("obd.vin", "cellctl", "The vehicle file has no VIN" if vins else "No VIN was read")]
    faults = [
        f"{name} {stage}: {fault}"
        for stage, scan in scans.items()
        for name, ecu in scan.items()
        for fault in ["lamp on"] * ecu.get("status", {}).get("lamp", 0)
        + ecu.get("stored_codes", [])
        + ecu.get("pending_codes", [])
    ]
    if faults:  # whether a fault matters to the test is for the authority to say
        checks.append(not_checked("obd.faults", "cellctl", f"The vehicle reports faults: {listing(faults, 6)}"))
    elif not (scans.get("before") and scans.get("after")):
        checks.append(not_checked("obd.faults", "cellctl", "The diagnostics were not read both before and after"))
    else:
        checks.append(judged("obd.faults", "cellctl", True, 0, 0, "No lamp and no trouble code, before or after"))
    return scans, checks


def on_board_fuel(run: Run, plan: Plan, span_s: tuple[float, float], balance_l: float) -> dict[str, float]:
    """What the engine's controller reckons that it used, beside the carbon balance."""
    on_board_l = obd_signal(run, "fuel_rate_g_s").integral(*span_s, 2.0) / 1000 / plan.car.density_kg_l
    if math.isnan(on_board_l):
        on_board_l = obd_signal(run, "fuel_rate_l_h").integral(*span_s, 2.0) / 3600
    difference_pct = 100 * (on_board_l / (balance_l or math.nan) - 1)
    return {"on_board_l": on_board_l, "carbon_balance_l": balance_l, "difference_pct": difference_pct}
