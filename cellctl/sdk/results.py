"""Typed results.

A figure that is not known is NaN, and null in JSON. None is for what does not exist in a run, such as a section or a
reason. A field whose default is None is left out of the JSON while it is None.
"""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from cellctl.plain import plain
from cellctl.regulation.numbers import round_half_up

UNKNOWN = "–"


@dataclass(frozen=True)
class Quantity:
    """What a figure is: `speed_kmh: Annotated[float, Quantity("Speed", "km/h", decimals=1)]`."""

    title: str
    unit: str = ""
    _: KW_ONLY
    decimals: int = 2
    clause: str = ""
    possible: tuple[float, float] | None = None  # a value outside it makes the test invalid
    signed: bool = False  # shown with its plus sign
    notation: Literal["f", "e", "g"] = "f"  # as in Python's format(). With "g", `decimals` counts digits
    shown_in: tuple[str, float] | None = None  # another unit for tables, and how many of it make one `unit`

    @property
    def heading(self) -> str:
        unit = self.shown_in[0] if self.shown_in else self.unit
        return f"{self.title}, {unit}" if unit else self.title

    def shown(self, value: float) -> float:
        return value * self.shown_in[1] if self.shown_in else value

    def text(self, value: float | None) -> str:
        if value is None:
            return UNKNOWN
        return figure(self.shown(value), f"{'+' if self.signed else ''}.{self.decimals}{self.notation}")

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        if source is not float:
            return handler(source)
        return core_schema.no_info_before_validator_function(_nan_for_null, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        facts = {"title": self.title, "unit": self.unit, "clause": self.clause, "possible": self.possible}
        return handler(schema) | {key: plain(fact) for key, fact in facts.items() if fact}


class Result(BaseModel):
    """What a judge finds, or a part of it. The names of its fields are the keys of the JSON."""

    model_config = ConfigDict(defer_build=True, validate_assignment=True)
    NOT_COMPARED: ClassVar[tuple[str, ...]] = ()  # fields that a replay need not reproduce

    def to_json(self) -> dict[str, Any]:
        fields = type(self).model_fields
        return {
            key: plain(value)
            for key, value in self
            if not fields[key].exclude and not (value is None and fields[key].default is None)
        }

    def over_limits(self) -> list[str]:
        """The limits that the tested thing exceeds. They stand beside the outcome, and never change it."""
        return []

    def unit_of(self, quantity: Quantity) -> str:
        """Of a figure anywhere in these results."""
        return quantity.unit

    def rounded(self) -> Self:
        """With each figure rounded half up to the decimals of its quantity."""
        figures = ((key, getattr(self, key), quantity) for key, quantity in quantities(type(self)).items())
        changes = {key: round_half_up(value, q.decimals) for key, value, q in figures if isinstance(value, float)}
        return self.model_copy(update=changes)

    def text(self, key: str) -> str:
        """A field as tables show it."""
        value, quantity = getattr(self, key), quantities(type(self)).get(key)
        if isinstance(value, list | tuple):
            return ", ".join(_text(item, quantity) for item in value)
        return _text(value, quantity)

    @classmethod
    def heading(cls, key: str) -> str:
        quantity = quantities(cls).get(key)
        return quantity.heading if quantity else key.replace("_", " ").capitalize()


class Figure(NamedTuple):
    path: str
    value: float
    quantity: Quantity


def figure(value: float | None, spec: str) -> str:
    """Never -0.0, and with "g" an exponent only for what is very large or very small."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    sign = "+" if spec[0] == "+" else ""
    text = format(value, f"{sign}z{spec.removeprefix('+')}")
    return f"{Decimal(text):{sign}f}" if spec[-1] == "g" and 1e-9 <= abs(value) < 1e6 else text


@cache
def quantities(kind: type[Result]) -> dict[str, Quantity]:
    """By field. That of a list or a mapping is the quantity of its items."""
    found = {}
    for key, entry in kind.model_fields.items():
        if quantity := _quantity_in([*entry.metadata, entry.annotation]):
            found[key] = quantity
    return found


def figures_in(value: object, path: str = "", quantity: Quantity | None = None) -> Iterator[Figure]:
    """Every figure that has a quantity, under its path in the JSON."""
    if isinstance(value, Result):
        for key, item in value:
            yield from figures_in(item, f"{path}.{key}" if path else key, quantities(type(value)).get(key))
    elif isinstance(value, dict | list | tuple):
        for place, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from figures_in(item, f"{path}.{place}", quantity)
    elif quantity and isinstance(value, Real):
        yield Figure(path, float(value), quantity)


def _quantity_in(parts: list[object]) -> Quantity | None:
    for part in parts:
        if found := part if isinstance(part, Quantity) else _quantity_in(list(get_args(part))):
            return found
    return None


def _text(value: object, quantity: Quantity | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if quantity and isinstance(value, Real):
        return quantity.text(float(value))
    if value is None or isinstance(value, float):
        return figure(value, ".6g")
    return str(value)


def _nan_for_null(value: object) -> object:
    return math.nan if value is None else value
