"""A speed that cellctl works out from pulses rests on a typed diameter and a typed number of teeth."""

from datetime import date

from cellctl.chassis.judging.signals import device_profile
from cellctl.chassis.wheel import CALIBRATION, why_too_coarse
from cellctl.config.cross_checks import CrossChecks
from cellctl.runfile.run import device_entries
from cellctl.sdk import Check, Run, judged, not_checked

_CLAUSE = "GTR 15 Annex 5 §2.2.4"
_BLIND_PCT = -99.0  # the vehicle takes its speed from wheels that stand
_HALF_BLIND_PCT = -50.0  # or from all four, of which two stand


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
    """A calibration outweighs the vehicle's speed, unless that is off by far more than any speedometer."""
    history = run.inputs["history"]
    due = history["due"].get(CALIBRATION)
    calibrated = bool(due) and date.fromisoformat(due) >= date.fromisoformat(history["today"])
    off_pct, limit_pct = vehicle_off_pct or 0.0, (4 if calibrated else 2) * own.obd_speed_pct
    excused = off_pct < _BLIND_PCT or (calibrated and abs(off_pct - _HALF_BLIND_PCT) < own.obd_speed_pct)
    if abs(off_pct) > limit_pct and not excused:
        message = f"The vehicle's own speed is {off_pct:+z.0f} % off. Check roller_diameter_mm and pulses_per_turn"
        return judged("dyno.wheel", _CLAUSE, False, off_pct, limit_pct, message)
    if calibrated:
        return judged("dyno.wheel", _CLAUSE, True, None, None, f"The roller speed is calibrated, and next due on {due}")
    state = f"was due on {due}" if due else f"is not on record. Enter {CALIBRATION} under [calibration_due]"
    return not_checked("dyno.wheel", _CLAUSE, f"The speed rests on typed figures, and its calibration {state}")
