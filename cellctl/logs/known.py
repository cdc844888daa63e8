"""The channels that cellctl recognises in a log, and where each goes."""

from typing import NamedTuple

from cellctl.tables.quantities import DRIVEN_SPEED, PRESSURE, TEMPERATURE, Quantity


class Known(NamedTuple):
    quantity: Quantity
    device: str
    channel: str
    plausible: tuple[float, float]


_BATTERY = "battery batt batterie reess hv akku pack"
_ENGINE = "engine eng motor moteur rpm regime drehzahl"
SPEED = Known(DRIVEN_SPEED, "dyno", "speed_kmh", (-20, 400))
OPTIONAL = (
    Known(
        Quantity("force", "N", ("force effort kraft zugkraft tractive",), "target set"), "dyno", "force_n", (-1e5, 1e5)
    ),
    Known(TEMPERATURE, "ambient", "temperature_c", (-60, 80)),
    Known(Quantity("humidity", "%", ("humidity rh hr rf humidite feuchte",)), "ambient", "humidity_pct", (0, 105)),
    Known(PRESSURE, "ambient", "pressure_kpa", (50, 120)),
    Known(Quantity("engine_speed", "rpm", (_ENGINE,), "fan roller rolle"), "obd", "engine_speed_rpm", (-50, 16_000)),
    Known(
        Quantity(
            "pedal", "%", ("pedal accelerator accel accelerateur fahrpedal gaspedal",), "brake frein bremse clutch"
        ),
        "obd",
        "pedal_pct",
        (-5, 105),
    ),
    Known(
        Quantity("current", "A", (_BATTERY, "current courant strom batteriestrom i")),
        "battery",
        "current_a",
        (-5000, 5000),
    ),
    Known(Quantity("voltage", "V", (_BATTERY, "voltage tension spannung u")), "battery", "voltage_v", (-10, 1500)),
)
KEYS = ("time", *(known.quantity.key for known in (SPEED, *OPTIONAL)))
