"""What the vehicle says of itself by OBD, before and after a test."""

from cellctl.chassis.events import Diagnosed
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Ecu, Scans
from cellctl.sdk import OWN, Check, Run, judged, listing, not_checked


def diagnostic_scans(run: Run) -> Scans:
    return {event.stage: event.ecus for event in Diagnosed.all_in(run)}


def diagnostics(run: Run, plan: ChassisPlan) -> tuple[Scans, list[Check]]:
    scans = diagnostic_scans(run)
    vins = {ecu.vin for scan in scans.values() for ecu in scan.values() if ecu.vin}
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
    elif not all(any(ecu.status for ecu in scans.get(stage, {}).values()) for stage in ("before", "after")):
        checks.append(not_checked("obd.faults", OWN, "The diagnostics were not read both before and after"))
    else:
        checks.append(judged("obd.faults", OWN, True, 0, 0, "No lamp and no trouble code, before or after"))
    return scans, checks


def _faults(ecu: Ecu) -> list[str]:
    stored = ecu.stored_codes or []
    faults = ["lamp on"] if ecu.status and ecu.status.lamp else []
    faults += stored
    if ecu.status and ecu.status.code_count > len(stored):
        faults.append(f"{ecu.status.code_count - len(stored)} counted but not read")
    return faults + (ecu.pending_codes or [])
