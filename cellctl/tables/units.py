"""Units as people write them."""

import re
import unicodedata
from typing import NamedTuple

from cellctl.regulation.numbers import LBF_N, MPH_KMH


class Unit(NamedTuple):
    """ours = theirs × scale + offset"""

    ours: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    "s sec secs second seconds seconde secondes sek sekunde sekunden": Unit("s"),
    "ms msec": Unit("s", 0.001),
    "min minutes": Unit("s", 60.0),
    "h": Unit("s", 3600.0),
    "km/h kmh kph kmph km/hr kmh-1": Unit("km/h"),
    "mph mi/h mi/hr": Unit("km/h", MPH_KMH),
    "m/s mps m/sec ms-1": Unit("km/h", 3.6),
    "c degc celsius": Unit("°C"),
    "f degf fahrenheit": Unit("°C", 5 / 9, -160 / 9),
    "k": Unit("°C", 1.0, -273.15),
    "% pct percent %rh": Unit("%"),
    "n": Unit("N"),
    "kn": Unit("N", 1000.0),
    "lbf lb lbs": Unit("N", LBF_N),
    "kpa": Unit("kPa"),
    "hpa mbar": Unit("kPa", 0.1),
    "pa": Unit("kPa", 0.001),
    "bar": Unit("kPa", 100.0),
    "inhg": Unit("kPa", 3.386389),
    "rpm 1/min min-1 u/min tr/min": Unit("rpm"),
    "kw": Unit("kW"),
    "w": Unit("kW", 0.001),
    "hp": Unit("kW", 0.745699872),
    "ps ch": Unit("kW", 0.73549875),
    "a amps": Unit("A"),
    "v volts": Unit("V"),
}
_UNITS = {spelling: unit for spellings, unit in _SPELLINGS.items() for spelling in spellings.split()}


def parse_unit(text: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", text.replace("º", "")).casefold().replace("−", "-")
    return _UNITS.get(re.sub(r"[\s°^.·*()\[\]]", "", text))


def words_of(name: str) -> list[str]:
    """`Dyno_Spd`, `dynoSpd` and `DYNO SPD` all give dyno, spd. Accents are dropped."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", name))
    return re.findall(r"[a-z]+|\d+", spaced.encode("ascii", "ignore").decode().lower())


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and unit: `Speed [km/h]`, `Speed (km/h)`, `Speed, mph`, `v in m/s`, `speed_kmh`."""
    header = " ".join(header.split())
    if match := re.fullmatch(r"(.*?)[ _]*[(\[{]([^()\[\]{}]*)[)\]}]", header):
        return match[1], match[2].strip()
    for pattern in (r"(.+)_(km_h|m_s)", r"(.+?)(?:, ?| in | en | ?/ | |_)([^ _]+)", r"(.*[a-z])([A-Z][a-z]{2,})"):
        match = re.fullmatch(pattern, header, re.IGNORECASE if "km_h" in pattern else 0)
        if match and parse_unit(unit := match[2].replace("_", "/")):
            return match[1], unit
    # Alone, a letter is a symbol: v is no volt and s no second.
    return ("", header) if len(header) > 1 and parse_unit(header) else (header, "")
