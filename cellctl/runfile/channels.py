"""A channel's name ends in its unit."""

from functools import lru_cache

_SUFFIXES = {
    "_n_per_kmh2": "N/(km/h)²",
    "_n_per_kmh": "N/(km/h)",
    "_per_kmh": "per km/h",
    "_lbf_per_mph2": "lbf/mph²",
    "_lbf_per_mph": "lbf/mph",
    "_lbf": "lbf",
    "_kg_t": "kg/t",
    "_m2": "m²",
    "_kg_m3": "kg/m³",
    "_mg": "mg",
    "_m3_min": "m³/min",
    "_kg_h": "kg/h",
    "_kg_l": "kg/l",
    "_l_h": "l/h",
    "_g_s": "g/s",
    "_g_kg": "g/kg",
    "_per_cm3": "1/cm³",
    "_kmh": "km/h",
    "_km": "km",
    "_kg": "kg",
    "_kpa": "kPa",
    "_kw": "kW",
    "_wh": "Wh",
    "_ah": "Ah",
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


@lru_cache(maxsize=4096)  # a console asks for every channel, ten times a second
def split_name(name: str) -> tuple[str, str]:
    """The name without its unit, and the unit. Flags, states and counts have the unit 1."""
    return next(((name.removesuffix(end), unit) for end, unit in _SUFFIXES.items() if name.endswith(end)), (name, "1"))


def unit_of(name: str) -> str:
    return split_name(name)[1]
