"""What is asked of a pulse wheel on the rollers."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from drivers.pulse_wheel import COARSEST_M, LEAST_RATE_HZ

CALIBRATION = "roller_speed"  # its name under [calibration_due]


def why_too_coarse(entry: Mapping[str, Any], readings: Collection[str]) -> str | None:
    """For GTR 15 Annex 5 §2.2.4. `entry` is the dynamometer's in the cell file, and `readings` are its profile's."""
    if not (entry.get("pulses_per_turn") and entry.get("roller_diameter_mm")):
        return None
    if absent := [name for name in ("pulse_period_s", "clock_s") if name not in readings]:
        return f"The profile has no {absent[0]}, which ±0.08 km/h needs"
    pitch_mm = math.pi * entry["roller_diameter_mm"] / entry["pulses_per_turn"]
    if pitch_mm > 1000 * COARSEST_M:
        return f"The rollers move {pitch_mm:.2f} mm a pulse, and ±0.08 km/h needs {1000 * COARSEST_M:g} mm or less"
    if entry["rate_hz"] < LEAST_RATE_HZ:
        return f"The pulses are read at {entry['rate_hz']:g} Hz, and ±0.08 km/h needs {LEAST_RATE_HZ:g} Hz or more"
    return None
