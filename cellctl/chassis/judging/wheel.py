"""A speed that cellctl works out from pulses rests on a typed diameter and a typed number of teeth."""

from datetime import date

from cellctl.chassis.judging.signals import device_profile
from cellctl.chassis.wheel import CALIBRATION, why_too_coarse
from cellctl.config.cross_checks import CrossChecks
from cellctl.runfile.run import device_entries
from cellctl.sdk import Check, Run, judged, not_checked

_CLAUSE = "GTR 15 Annex 5 §2.2.4"
_BLIND_PCT = -99.0  # the vehicle takes its speed from wheels that stand


def check_wheel(run: Run, own: CrossChecks, by_vehicle: list[Check]) -> list[Check]:
    """None for a dynamometer that gives its own speed."""
    entry = device_entries(run).get("dyno", {})
    if not entry.get("pulses_per_turn"):
        return []
    coarse = (
        [not_checked("speed.accuracy", _CLAUSE, why)]
        if (why := why_too_coarse(entry, device_profile(run, "dyno")["readings"]))
        else []
    )
    return [_check_figures(run, own, by_vehicle[0].value if by_vehicle else None), *coarse]


def _check_figures(run: Run, own: CrossChecks, vehicle_off_pct: float | None) -> Check:
    history, limit_pct = run.inputs["history"], 2 * own.obd_speed_pct
    due = history["due"].get(CALIBRATION)
    if due and date.fromisoformat(due) >= date.fromisoformat(history["today"]):
        return judged("dyno.wheel", _CLAUSE, True, None, None, f"The roller speed is calibrated, and next due on {due}")
    if vehicle_off_pct is not None and vehicle_off_pct > _BLIND_PCT and abs(vehicle_off_pct) > limit_pct:
        message = (
            f"The vehicle's own speed is {vehicle_off_pct:+.0f} % off. Check roller_diameter_mm and pulses_per_turn"
        )
        return judged("dyno.wheel", _CLAUSE, False, vehicle_off_pct, limit_pct, message)
    state = f"was due on {due}" if due else f"is not on record. Enter {CALIBRATION} under [calibration_due]"
    return not_checked("dyno.wheel", _CLAUSE, f"The speed rests on typed figures, and its calibration {state}")
