"""The words of column names, in English, French and German, with a few in Spanish and Italian. Accents are dropped."""

import re
from functools import lru_cache

from cellctl.tables.units import words_of

Words = frozenset[str]


def words(text: str) -> Words:
    return frozenset(text.split())


TIME = words(
    "time times timestamp timestamps stamp datetime elapsed t temps heure zeit uhrzeit zeitstempel tiempo tempo"
)
SPEED = words("speed speeds spd velocity velocities vel vitesse vit geschwindigkeit geschw v vss velocidad velocita")
TEMPERATURE = words("temp temperature temperatur tmp")
TURNING = words("rpm regime drehzahl")
POWER = words("p pwot power puissance leistung")
TORQUE = words("torque trq tq m md couple drehmoment moment")
GEAR = words("gear gears gang rapport")

# Whose quantity it is.
TARGET = words(
    "target tgt trg set setpoint setpt sp ref reference demand demanded dmd desired des command commanded cmd request "
    "requested req required nominal schedule scheduled sched trace profile cycle cyc theoretical theoretic ideal "
    "expected prescribed planned aid wltc wltp nedc udds ftp hwfet simulated sim model predicted "
    "soll vorgabe wunsch referenz ziel zyklus fahrkurve leit nenn theoretisch theoretische "
    "consigne cible demandee demande theorique souhaitee voulue prescrite nominale commande objetivo consigna"
)
MEASURED = words(
    "actual act measured meas measurement driven real feedback fb achieved ist gemessen gemessene gefahren gefahrene "
    "mesure mesuree reel reelle realisee effective"
)
ROLLERS = words("roller rollers roll rolls drum dyno dyn dynamometer chassis rolle rollen rouleau rouleaux banc")
BENCH = words("bench pruefstand prufstand")
SATELLITES = words("gps gnss vbox ground satellite")
ON_BOARD = words("ecu ecm pcm vss can bus esp abs cluster dash speedo speedometer tacho compteur wheel wheels rad roue")
OBD = words("obd obdii eobd pid")
VEHICLE = words("vehicle veh car vehicule voiture fahrzeug fzg fahr driving drive")
ENGINE = words("engine eng motor mot moteur crank crankshaft kurbelwelle")
BATTERY = words("battery batt bat batterie reess hv hvb akku pack")
ROOM = words(
    "cell site ambient amb room chamber lab laboratory environment env outside weather climate umgebung umg umwelt "
    "raum zelle zellen kammer halle auen aussen klima ambiante ambiant cellule salle exterieure ambiente"
)
BAROMETER = words("baro barometer barometric barometrique atm atmo atmospheric atmospherique luftdruck")
POSITION = words("front frnt rear left right fl fr rl rr avant arriere vorn vorne hinten vorder hinter va ha")

# Something other than the quantity itself.
DERIVED = words(
    "error err diff difference delta deviation dev upper lower high low hi lo limit lim limiter min max minimum "
    "maximum tolerance tol band offset quality accuracy valid validity status flag sigma std threshold "
    "ober obere unter untere grenze abweichung differenz toleranz fehler ecart erreur limite superieure inferieure"
)
OF_THE_AIR = words(
    "fan blower air wind cooling ventilateur ventilation soufflerie vent geblase geblaese lufter luefter luft"
)
SIDEWAYS = words("vertical vert lateral lat yaw angular north east slip sound")
OF_THE_CAR = ENGINE | words(
    "coolant water oil exhaust exh intake inlet outlet manifold boost catalyst cat tire tyre tires tyres fuel brake "
    "gearbox transmission cabin battery batt pack module inverter rail cylinder turbo dpf egr "
    "wasser kuhlmittel kuehlmittel kuhl kuehl ol oel abgas ansaug lade reifen kraftstoff getriebe bremse brems kat "
    "batterie eau huile liquide refroidissement echappement admission pneu carburant frein habitacle"
)
OF_THE_SAMPLING = words(
    "dilution dil diluted dilute tunnel cvs venturi bag filter sample line heated oven analyser analyzer efm dew "
    "dewpoint wet soak vapour vapor saturation track asphalt surface cpu board internal "
    "verdunnung verduennung verdunnungs beutel taupunkt sac filtre rosee humide"
)

# These say nothing of what a column holds.
NEUTRAL = words(
    "the of in at de du des la le der die das value val wert valeur signal sig channel ch chan kanal data raw "
    "filtered filt smoothed calc calculated corrected sensor sens capteur test essai pruf pruef log logged "
    "new no nr num"
)

_LETTER_THEN_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_QUANTITIES = TIME | SPEED | TEMPERATURE | TURNING | POWER | TORQUE | GEAR | words("n phase direction heading run")
_WHOSE = TARGET | MEASURED | ROLLERS | SATELLITES | ON_BOARD | OBD | ENGINE | OF_THE_AIR
_COMMON = (
    _QUANTITIES | _WHOSE | BENCH | VEHICLE | BATTERY | ROOM | BAROMETER | POSITION | DERIVED | SIDEWAYS | OF_THE_CAR
) | (OF_THE_SAMPLING | NEUTRAL)
_SYMBOLS = words("v n t p i u m")
_LONGEST_WORD = 60


@lru_cache(maxsize=4096)
def terms_of(name: str, also: Words = frozenset()) -> tuple[str, ...]:
    """Its words, with compounds such as Sollgeschwindigkeit or vRoll taken apart. `also` are further known words."""
    known, terms = _known(also), list[str]()
    for word in words_of(name):
        terms += (word not in known and len(word) <= _LONGEST_WORD and _parts(word, known)) or [word]
    finer = words_of(_LETTER_THEN_WORD.sub(" ", name))
    return tuple(max(terms, finer, key=lambda words: sum(len(word) for word in words if word in known)))


@lru_cache(maxsize=64)
def _known(also: Words) -> Words:
    return _COMMON | also


def _parts(word: str, known: Words, first: bool = True) -> list[str]:
    """Empty unless all of it is known. German joins some words with an s or an n."""
    if word in known and (len(word) > 2 or first):
        return [word]
    for end in range(len(word) - 3, 0, -1):
        head = word[:end]
        if head in known and (end > 2 or (first and (head in _SYMBOLS or head == "ol"))):
            for joint in ("", "s", "n", "en") if end > 3 else ("",):
                if word.startswith(joint, end) and (rest := _parts(word[end + len(joint) :], known, False)):
                    return [head, *rest]
    return []


def names_a_quantity(name: str) -> bool:
    return not _QUANTITIES.isdisjoint(terms_of(name[:200]))


def says_whose(text: str) -> bool:
    terms = set(terms_of(text[:200]))
    return bool(terms & _WHOSE) and terms <= _WHOSE | NEUTRAL
