"""The channels that cellctl recognises in a log, and where each goes."""

from typing import NamedTuple

from cellctl.tables import vocabulary as v
from cellctl.tables.evidence import Quantity
from cellctl.tables.quantities import HUMIDITY, PRESSURE, ROLLER_SPEED, TEMPERATURE
from cellctl.tables.vocabulary import words


class Known(NamedTuple):
    quantity: Quantity
    device: str
    channel: str
    plausible: tuple[float, float]


_NOT_MEASURED = v.TARGET | v.DERIVED
_FROM_THE_CAR = v.ON_BOARD | v.OBD | v.MEASURED | v.VEHICLE
_FORCE = Quantity(
    "force",
    "N",
    words("force effort kraft zugkraft tractive"),
    whose=v.ROLLERS | v.BENCH | v.MEASURED | words("tractive zugkraft traction"),
    harmless=v.VEHICLE | words("total wheel wheels roue rad"),
    against=_NOT_MEASURED | words("brake pedal brems frein road aero drag inertia loss losses"),
)
_ENGINE_SPEED = Quantity(
    "engine_speed",
    "rpm",
    v.TURNING | words("speed spd n vitesse"),
    whose=v.ENGINE | v.TURNING,
    harmless=_FROM_THE_CAR | words("rotation rotational"),
    against=_NOT_MEASURED | v.ROLLERS | v.OF_THE_AIR | words("idle turbo pump compressor generator shaft"),
    needs_whose=True,
)
_ACCELERATOR = words("accelerator accel acc accelerateur acceleration fahrpedal gaspedal gas")
_PEDAL = Quantity(
    "pedal",
    "%",
    words("pedal pedale accelerator accel accelerateur fahrpedal gaspedal"),
    whose=_ACCELERATOR,
    harmless=_FROM_THE_CAR | words("position pos posn stellung weg travel relative rel absolute driver throttle"),
    against=_NOT_MEASURED | words("brake brk frein bremse brems clutch kupplung embrayage force"),
)
_OF_A_BATTERY = _FROM_THE_CAR | words("total dc traction high")
_NOT_ITS_OWN = (_NOT_MEASURED - {"high", "low"}) | words("cell zelle module")
_CURRENT, _VOLTAGE = (
    Quantity(key, unit, words(nouns), whose=v.BATTERY, harmless=_OF_A_BATTERY, against=_NOT_ITS_OWN, needs_whose=True)
    for key, unit, nouns in (
        ("current", "A", "current curr courant strom i"),
        ("voltage", "V", "voltage volt tension spannung u"),
    )
)

SPEED = Known(ROLLER_SPEED, "dyno", "speed_kmh", (-20, 400))
OPTIONAL = (
    Known(_FORCE, "dyno", "force_n", (-1e5, 1e5)),
    Known(TEMPERATURE, "ambient", "temperature_c", (-60, 80)),
    Known(HUMIDITY, "ambient", "humidity_pct", (0, 105)),
    Known(PRESSURE, "ambient", "pressure_kpa", (50, 120)),
    Known(_ENGINE_SPEED, "obd", "engine_speed_rpm", (-50, 16_000)),
    Known(_PEDAL, "obd", "pedal_pct", (-5, 105)),
    Known(_CURRENT, "battery", "current_a", (-5000, 5000)),
    Known(_VOLTAGE, "battery", "voltage_v", (-10, 1500)),
)
KEYS = ("time", *(known.quantity.key for known in (SPEED, *OPTIONAL)))
