"""What is asked of a pulse wheel on the rollers."""

import math
from collections.abc import Mapping
from typing import Any

from drivers.pulse_wheel import COARSEST_M, LEAST_RATE_HZ

CALIBRATION = "roller_speed"  # its name under [calibration_due]


def why_too_coarse(entry: Mapping[str, Any]) -> str | None:
    """For ±0.08 km/h (GTR 15 Annex 5 §2.2.4). `entry` is the dynamometer's in the cell file."""
    if not (entry.get("pulses_per_turn") and entry.get("roller_diameter_mm")):
        return None
    pitch_mm = math.pi * entry["roller_diameter_mm"] / entry["pulses_per_turn"]
    if pitch_mm > 1000 * COARSEST_M:
        return f"The rollers move {pitch_mm:.1f} mm a pulse, and ±0.08 km/h needs {1000 * COARSEST_M:g} mm or less"
    if entry["rate_hz"] < LEAST_RATE_HZ:
        return f"The pulses are read at {entry['rate_hz']:g} Hz, and ±0.08 km/h needs {LEAST_RATE_HZ:g} Hz or more"
    return None
