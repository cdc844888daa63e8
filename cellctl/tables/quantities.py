"""Finds the columns that hold known quantities, by their English, French and German names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.tables.table import Column, Table
from cellctl.tables.units import parse_unit, words_of


@dataclass(frozen=True)
class Quantity:
    """A header fits if it has a word from each of `words` and none of `unless`.

    A word of six letters or more also fits inside a compound, as German writes them.
    """

    key: str
    unit: str
    words: tuple[str, ...]
    unless: str = ""
    unit_implied: bool = False
    unit_names_it: bool = False

    def fits(self, column: Column) -> bool:
        words = words_of(column.heading.name)
        unit = parse_unit(column.heading.unit)
        if _has_any(words, self.unless):
            return False
        if unit and self.unit and unit.ours != self.unit and column.heading.kind != "clock":
            return False
        if all(_has_any(words, group) for group in self.words):
            return True
        return self.unit_names_it and unit is not None and words in ([], ["cyc"], ["cycle"])


def _has_any(words: list[str], wanted: str) -> bool:
    joined = "".join(words)
    return any(word in words or (len(word) >= 6 and word in joined) for word in wanted.split())


_SPEED_WORDS = "speed spd velocity vel vitesse geschwindigkeit geschw v"
_NOT_ROAD = "engine eng motor moteur fan ventilateur geblase luft air wind vent error diff upper lower limit min max"
TIME = Quantity(
    "time", "s", ("time timestamp datetime t temps heure zeit uhrzeit zeitstempel elapsed",), "", True, True
)
TARGET_SPEED = Quantity("speed", "km/h", (_SPEED_WORDS,), _NOT_ROAD, unit_names_it=True)
DRIVEN_SPEED = Quantity(
    "speed",
    "km/h",
    (_SPEED_WORDS,),
    _NOT_ROAD + " target set setpoint ref reference schedule trace soll sollgeschwindigkeit consigne cible obd",
    unit_names_it=True,
)
CURVE_SPEED = Quantity("engine_speed", "rpm", ("n speed rpm regime drehzahl",), "", True, True)
CURVE_POWER = Quantity("power", "kW", ("p pwot power puissance leistung",), "available", unit_names_it=True)
_OF_THE_CAR = (
    "engine eng motor moteur coolant oil huile ol battery batt exhaust intake catalyst tire tyre fuel dew "
    "oltemperatur kuhlmittel kuhlwasser motortemperatur abgastemperatur"
)
TEMPERATURE = Quantity("temperature", "°C", ("temp temperature temperatur",), _OF_THE_CAR)
PRESSURE = Quantity("pressure", "kPa", ("pressure press baro barometer pression druck luftdruck",), _OF_THE_CAR)


class Columns:
    """A table's columns by quantity. `chosen` maps a quantity's key to a column's name or number."""

    def __init__(self, table: Table, chosen: Mapping[str, str] | None = None) -> None:
        self.table = table
        self._chosen = dict(chosen or {})
        if len(table.columns) == 2 and not any(column.heading.title for column in table.columns):
            self._chosen = {"time": "1", "speed": "2", "gear": "2", "engine_speed": "1", "power": "2"} | self._chosen

    def candidates(self, quantity: Quantity) -> list[Column]:
        if quantity.key in self._chosen:
            return [self._named(quantity.key)]
        found = [column for column in self.table.columns if quantity.fits(column)]
        if quantity is TIME:  # elapsed seconds go before a clock time beside them
            found = [c for c in found if c.heading.kind == "number"] or found
            found = found or [c for c in self.table.columns if c.heading.kind == "clock"]
        return found

    def find(self, quantity: Quantity) -> Column | None:
        found = self.candidates(quantity)
        if len(found) > 1:
            raise InputError(
                f"{self.table.path}: {' and '.join(map(str, found))} could each be the {quantity.key}. "
                f"Choose one with --column {quantity.key}={found[0].number}."
            )
        return found[0] if found else None

    def require(self, quantity: Quantity, of_what: str) -> Column:
        if column := self.find(quantity):
            return column
        raise InputError(
            f"{self.table.path}: {of_what} needs a {quantity.key} column. {self._listing()} "
            f"Name it with --column {quantity.key}=NUMBER."
        )

    def values(self, quantity: Quantity, column: Column, unit: str | None = None, option: str = "") -> Floats:
        """In our unit. `unit` is the one given with `option`, for a file that states none."""
        values = self.table.numbers(column)
        if column.heading.kind == "clock":
            return values
        stated = column.heading.unit
        _, _, chosen_unit = self._chosen.get(quantity.key, "").partition("@")
        given = chosen_unit or unit
        if not (stated or given or quantity.unit_implied):
            remedy = f"Give it with {option}" if option else "Add it to the header"
            raise InputError(f"{self.table.path}: {column} states no unit. {remedy}.")
        parsed = parse_unit(stated) or parse_unit(given or stated or quantity.unit)
        if parsed is None or parsed.ours != quantity.unit:
            raise InputError(f"{self.table.path}: {column}: {given or stated!r} is not a unit of {quantity.key}.")
        if given and parse_unit(given) != parsed:
            raise InputError(f"{self.table.path}: {column} is in {stated}, but {given} was given. Drop the option.")
        return values * parsed.scale + parsed.offset

    def time_s(self, of_what: str) -> Floats:
        column = self.require(TIME, of_what)
        time_s = self.values(TIME, column)
        self.table.require(column, np.isfinite(time_s), "the time is missing")
        self.table.require(column, np.diff(time_s, prepend=-np.inf) > 0, "the time does not increase")
        return time_s

    def _named(self, key: str) -> Column:
        name = self._chosen[key].partition("@")[0].strip().casefold()
        for column in self.table.columns:
            if name in (str(column.number), column.heading.title.casefold(), column.heading.name.casefold()):
                return column
        raise InputError(f"{self.table.path}: has no column {name!r} for the {key}. {self._listing()}")

    def _listing(self) -> str:
        columns = self.table.columns
        if not any(column.heading.title for column in columns):
            return f"It has {len(columns)} columns and no header."
        shown = ", ".join(f"{column.number} {column.heading.title[:40]!r}" for column in columns[:20])
        return f"Its columns are {shown}{', ...' if len(columns) > 20 else ''}."


def check_keys(chosen: Iterable[str], keys: Sequence[str], option: str = "--column") -> None:
    if unknown := set(chosen).difference(keys):
        raise InputError(f"{option}: {min(unknown)!r} is not one of {', '.join(keys)}.")
