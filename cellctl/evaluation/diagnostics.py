"""What the vehicle says of itself by OBD, before and after a test."""

from typing import Any

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import OWN, Check, judged, listing, not_checked
from cellctl.runfile.run import Run


def diagnostic_scans(run: Run) -> dict[str, Any]:
    return {event.data["stage"]: event.data["ecus"] for event in run.events_of("diagnostics")}


def diagnostics(run: Run, plan: Plan) -> tuple[dict[str, Any], list[Check]]:
    scans = diagnostic_scans(run)
    vins = {ecu["vin"] for scan in scans.values() for ecu in scan.values() if ecu.get("vin")}
    if vins and plan.car.vin:
        message = f"The vehicle reports the VIN {', '.join(sorted(vins))}, and its file has {plan.car.vin}"
        checks = [judged("obd.vin", OWN, vins == {plan.car.vin}, None, None, message)]
    else:
        checks = [not_checked("obd.vin", OWN, "The vehicle file has no VIN" if vins else "No VIN was read")]
    faults = [
        f"{name} {stage}: {fault}"
        for stage, scan in scans.items()
        for name, ecu in scan.items()
        for fault in _faults(ecu)
    ]
    if faults:  # whether a fault matters to the test is for the authority to say
        checks.append(not_checked("obd.faults", OWN, f"The vehicle reports faults: {listing(faults, 6)}"))
    elif not all(any("status" in ecu for ecu in scans.get(stage, {}).values()) for stage in ("before", "after")):
        checks.append(not_checked("obd.faults", OWN, "The diagnostics were not read both before and after"))
    else:
        checks.append(judged("obd.faults", OWN, True, 0, 0, "No lamp and no trouble code, before or after"))
    return scans, checks


def _faults(ecu: dict[str, Any]) -> list[str]:
    status, stored = ecu.get("status", {}), ecu.get("stored_codes", [])
    unread = status.get("code_count", 0) - len(stored)
    faults = ["lamp on"] if status.get("lamp") else []
    return [
        *faults,
        *stored,
        *([f"{unread} counted but not read"] if unread > 0 else []),
        *ecu.get("pending_codes", []),
    ]
