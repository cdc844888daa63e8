"""The quantities that several kinds of table have, and the words that speak for and against each."""

from dataclasses import replace

from cellctl.tables import vocabulary as v
from cellctl.tables.evidence import Quantity
from cellctl.tables.vocabulary import words

TIME = Quantity(
    "time",
    "s",
    v.TIME,
    harmless=words(
        "cyc cycle zyklus run trip relative rel absolute abs device system local utc gps date datum stamp day sample "
        "recording mess measurement total"
    ),
    against=words("injection response delay dwell step duration lap remaining"),
    unit_implied=True,
    unit_names_it=True,
)

_NOT_ROAD = v.ENGINE | v.OF_THE_AIR | v.DERIVED | v.SIDEWAYS | words("turbo pump shaft gearbox transmission cruise")
_ALONG = v.VEHICLE | words("longitudinal forward horizontal road axle current instant momentan aktuell aktuelle")
_AVERAGED = words("average avg mean moyenne mittlere durchschnitt")
TARGET_SPEED = Quantity(
    "speed",
    "km/h",
    v.SPEED,
    whose=v.TARGET,
    harmless=_ALONG,
    second_hand=v.MEASURED | v.ROLLERS | v.SATELLITES | v.ON_BOARD | v.OBD,
    against=_NOT_ROAD,
    unit_names_it=True,
)
ROLLER_SPEED = Quantity(
    "speed",
    "km/h",
    v.SPEED,
    whose=v.ROLLERS | v.BENCH | v.MEASURED,
    harmless=_ALONG | words("driver drivers"),
    second_hand=v.SATELLITES | v.ON_BOARD | _AVERAGED,
    against=_NOT_ROAD | v.TARGET | v.OBD,
    suspect=words("aid cycle cyc zyklus trace profile wltc wltp nedc udds ftp hwfet motor mot moteur"),
    unit_names_it=True,
)
TRACK_SPEED = replace(ROLLER_SPEED, whose=v.SATELLITES | v.MEASURED | v.ROLLERS, second_hand=v.ON_BOARD | _AVERAGED)
ANY_SPEED = replace(
    TRACK_SPEED,
    whose=TRACK_SPEED.whose | v.BENCH,
    second_hand=TRACK_SPEED.second_hand | v.OBD,
    against=_NOT_ROAD | v.TARGET,
)

NOT_THE_ROOM = v.OF_THE_CAR | v.OF_THE_SAMPLING | v.TARGET | v.DERIVED | v.ROLLERS | v.OBD | v.ON_BOARD
_NEAR_THE_ROOM = words("inlet outlet fan cooling dyno")
_AIR = words("air luft dry bulb station pv average avg mean") | v.MEASURED
TEMPERATURE = Quantity(
    "temperature",
    "°C",
    v.TEMPERATURE,
    whose=v.ROOM | v.BENCH,
    harmless=_AIR,
    against=NOT_THE_ROOM,
    suspect=_NEAR_THE_ROOM,
)
PRESSURE = Quantity(
    "pressure",
    "kPa",
    words("pressure press pres pression druck baro barometer luftdruck"),
    whose=v.ROOM | v.BENCH | v.BAROMETER,
    harmless=_AIR | words("absolute abs"),
    against=NOT_THE_ROOM - {"abs"},
)
HUMIDITY = Quantity(
    "humidity",
    "%",
    words("humidity humid hum rh hr rf humidite hygrometrie feuchte feuchtigkeit"),
    whose=v.ROOM | v.BENCH,
    harmless=_AIR | words("relative rel"),
    against=NOT_THE_ROOM,
    suspect=_NEAR_THE_ROOM,
)
