"""A channel's name ends in its unit."""

_SUFFIXES = {
    "_m3_min": "m³/min",
    "_kg_h": "kg/h",
    "_l_h": "l/h",
    "_g_s": "g/s",
    "_g_kg": "g/kg",
    "_per_cm3": "1/cm³",
    "_kmh": "km/h",
    "_km": "km",
    "_kpa": "kPa",
    "_kw": "kW",
    "_wh": "Wh",
    "_m3": "m³",
    "_ppmc": "ppmC",
    "_ppm": "ppm",
    "_pct": "%",
    "_rpm": "rpm",
    "_a": "A",
    "_c": "°C",
    "_l": "l",
    "_m": "m",
    "_n": "N",
    "_s": "s",
    "_v": "V",
}


def unit_of(channel: str) -> str:
    """Flags, states and counts have the unit 1."""
    return next((unit for suffix, unit in _SUFFIXES.items() if channel.endswith(suffix)), "1")
