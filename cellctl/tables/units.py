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
# These are not cut off a name such as torque_nm, because a kept channel is stored under that name.
_FURTHER_SPELLINGS = {
    "milliseconds millis": Unit("s", 0.001),
    "us μs microseconds": Unit("s", 1e-6),
    "km/std km/hour kilometers/hour kilometres/hour kmperhour km_h": Unit("km/h"),
    "miles/hour miles/h mile/h mile/hr milesperhour": Unit("km/h", MPH_KMH),
    "meters/second metres/second meter/second meterspersecond m_s": Unit("km/h", 3.6),
    "knots knot kts kt": Unit("km/h", 1.852),
    "ft/s": Unit("km/h", 1.09728),
    "gradc deg_c degreec degreesc oc": Unit("°C"),
    "deg_f degreef degreesf": Unit("°C", 5 / 9, -160 / 9),
    "kelvin degk": Unit("°C", 1.0, -273.15),
    "psi psia": Unit("kPa", 6.894757),
    "mmhg torr": Unit("kPa", 0.1333224),
    "rev/min /min r/min t/min": Unit("rpm"),
    "bhp": Unit("kW", 0.745699872),
    "dan": Unit("N", 10.0),
    "kgf kp": Unit("N", 9.80665),
    "nm n-m": Unit("Nm"),
    "danm": Unit("Nm", 10.0),
    "kgm kgfm mkg kpm": Unit("Nm", 9.80665),
    "lbft lb-ft lbfft lbf-ft ftlb ft-lb ftlbs ft-lbs ftlbf ft-lbf": Unit("Nm", LBF_N * 0.3048),
    "deg degrees grad": Unit("°"),
}
_UNITS = {
    spelling: unit for spellings, unit in (_SPELLINGS | _FURTHER_SPELLINGS).items() for spelling in spellings.split()
}
_SUFFIXES = frozenset(" ".join(_SPELLINGS).split())
_BRACKETS = re.compile(r"[ _]*[(\[{]([^()\[\]{}]*)[)\]}]")
_MANGLED_DEGREES = re.compile(
    r"(?:Â°|[?\ufffd]{1,2}|ï¿½|˚)(?=[CF]$)"
)  # a file that was saved again in another encoding


def _spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", _MANGLED_DEGREES.sub("", text).replace("º", "")).casefold()
    return re.sub(r"[\s°^.·⋅*()\[\]]", "", text.replace("−", "-"))


def parse_unit(text: str) -> Unit | None:
    return Unit("°") if text.strip() == "°" else _UNITS.get(_spelling(text))


def words_of(name: str) -> list[str]:
    """`Dyno_Spd`, `dynoSpd` and `DYNO SPD` all give dyno, spd. Accents are dropped."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", name))
    return re.findall(r"[a-z]+|\d+", spaced.encode("ascii", "ignore").decode().lower())


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and unit: `Speed [km/h]`, `Speed (km/h)`, `Speed, mph`, `v in m/s`, `speed_kmh`."""
    header = " ".join(header.split())
    if brackets := list(_BRACKETS.finditer(header)):
        last = brackets[-1]
        known = next((each for each in reversed(brackets) if len(each[1]) > 1 and parse_unit(each[1])), None)
        if last.end() == len(header) and (not known or parse_unit(last[1])):
            return header[: last.start()], last[1].strip()
        if known:  # as in `Speed (km/h) (GPS)`
            return header[: known.start()] + header[known.end() :], known[1].strip()
    for pattern in (r"(.+)_(km_h|m_s)", r"(.+?)(?:, ?| in | en | ?/ | |_)([^ _]+)", r"(.*[a-z])([A-Z][a-z]{2,})"):
        match = re.fullmatch(pattern, header, re.IGNORECASE if "km_h" in pattern else 0)
        if match and _spelling(unit := match[2].replace("_", "/")) in _SUFFIXES:
            return match[1], unit
    # Alone, a letter is a symbol: v is no volt and s no second.
    return ("", header) if len(header) > 1 and _spelling(header) in _SUFFIXES else (header, "")


def units_of(ours: str) -> list[str]:
    """One spelling of each that can be converted to ours."""
    return [names.split()[0] for names, unit in (_SPELLINGS | _FURTHER_SPELLINGS).items() if unit.ours == ours]
