"""The vehicle before, during and after an emission test: soak, temperatures, stalls and diagnostics."""

import math
from typing import Any

import numpy as np

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, listing, not_checked
from cellctl.evaluation.conditions import missing
from cellctl.evaluation.signals import obd_signal
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run

_BEFORE_START_S = 10.0
_STALLED_SHARE = 0.3  # of the idle speed
_STOP_START_KMH = 5.0


def _just_before(signal: Signal, start_s: float) -> float:
    values = signal.present().between(start_s - _BEFORE_START_S, start_s).values
    return float(values[-1]) if len(values) else math.nan


def check_start(run: Run, plan: Plan, start_s: float) -> list[Check]:
    rules, clause = plan.type1, plan.type1.clauses.start
    soak_h, (low_h, high_h) = (plan.known.soak_h or 0.0) + start_s / 3600, rules.soak_h
    message = f"Soaked for {soak_h:.1f} h ({plan.known.soak_source}); {low_h:g} to {high_h:g} h is required"
    checks = [judged("vehicle.soak", rules.clauses.soak, low_h <= soak_h <= high_h, soak_h, rules.soak_h, message)]
    room_c, (low_c, high_c) = _just_before(run.signal("ambient", "temperature_c"), start_s), rules.start_temperature_c
    message = f"Cell at {room_c:.1f} °C at the start; {low_c:g} to {high_c:g} °C is allowed"
    checks.append(judged("room.start_temperature", clause, low_c <= room_c <= high_c, room_c, (low_c, high_c), message))
    if plan.car.powertrain == "pev":
        return checks
    middle_c = room_c if rules.engine_temperature_c is None else rules.engine_temperature_c
    limit = (middle_c - rules.engine_tolerance_c, middle_c + rules.engine_tolerance_c)
    for part, entered_c in (("oil", plan.setup.oil_temperature_c), ("coolant", plan.setup.coolant_temperature_c)):
        value_c = _just_before(obd_signal(run, f"{part}_temperature_c"), start_s) if entered_c is None else entered_c
        message = (
            f"{part.capitalize()} at {value_c:.1f} °C at the start; {limit[0]:.1f} to {limit[1]:.1f} °C is allowed"
        )
        check = judged(f"vehicle.{part}", clause, limit[0] <= value_c <= limit[1], value_c, limit, message)
        why = f"The {part} temperature was neither entered nor read by OBD"
        checks.append(not_checked(check.id, clause, why, limit) if math.isnan(value_c) else check)
    return checks


def check_calibrations(plan: Plan) -> Check:
    history, clause = plan.known, plan.type1.clauses.calibration
    if overdue := [f"{name.replace('_', ' ')} (due {due})" for name, due in history.due.items() if due < history.today]:
        return judged("cell.calibrations", clause, False, len(overdue), 0, f"Overdue: {listing(overdue)}")
    if unknown := [name.replace("_", " ") for name in DYNO_CHECK_DAYS if name not in history.due]:
        return not_checked("cell.calibrations", clause, f"No dynamometer check is on record: {listing(unknown)}")
    return judged(
        "cell.calibrations", clause, True, 0, 0, f"None of the {len(history.due)} recorded calibrations is overdue"
    )


def check_stall(run: Run, plan: Plan, start_s: float, end_s: float) -> Check:
    car, clause = plan.car, plan.type1.clauses.stall
    engine = obd_signal(run, "engine_speed_rpm")
    time_s, rpm = engine.present().between(start_s, end_s)
    stopped = rpm < _STALLED_SHARE * car.idle_rpm
    stalled = stopped & np.logical_or.accumulate(~stopped)
    if car.engine and car.engine.stop_start:
        stalled &= run.signal("dyno", "speed_kmh").at(time_s, 1.0) > _STOP_START_KMH
    if stalled.any():
        at_s = float(time_s[stalled][0]) - start_s
        return judged("vehicle.stall", clause, False, at_s, None, f"The engine stopped at {at_s:.1f} s")
    if missing(engine, start_s, end_s):
        return not_checked("vehicle.stall", clause, "A stall cannot be ruled out, because engine speed is missing")
    return judged("vehicle.stall", clause, True, None, None, "The engine did not stall")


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
