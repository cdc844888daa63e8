"""Numbers as people type them: with a decimal comma or point, a mark between thousands, or a unit."""

import math
import re
from typing import NamedTuple

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal mark, or a thousands mark
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,\s'’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


class UnclearError(ValueError):
    """The message is for the person who typed it."""


class Reading(NamedTuple):
    value: float
    note: str = ""  # how it was read, where there were two ways


def read_number(typed: str, low: float = -math.inf, high: float = math.inf, unit: str = "") -> Reading:
    """Where a mark could be either, the field's range decides. If both fit, only a point is taken as it stands."""
    text = typed.strip().replace("−", "-").replace("–", "-")
    text = text.removesuffix(unit).strip() if unit else text
    if _EITHER.fullmatch(text):
        small, large = float(text.replace(",", ".")), float(re.sub("[.,]", "", text))
        if not low <= large <= high:
            return Reading(small)
        if not low <= small <= high:
            return Reading(large, f"Read as {large:.0f}")
        if "," in text:
            raise UnclearError(f"{text} could be {small:.3f} or {large:.0f}. Write one of those")
        return Reading(small, f"Read with a decimal point, and not as {large:.0f}")
    if _PLAIN.fullmatch(text):
        return Reading(float(text.replace(",", ".")))
    if grouped := _GROUPED.fullmatch(text):
        return Reading(float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"))
    raise UnclearError(f"{typed.strip()[:30]!r} is not a number" + (f" in {unit}" if unit else ""))


def words_of(typed: str) -> list[str]:
    """Of a list of numbers. A comma separates them only where it cannot be a decimal mark."""
    words = [word.strip(",") for word in re.split(r"[\s;:/]+", typed.strip()) if word.strip(",")]
    return [part for word in words for part in (word.split(",") if "." in word or word.count(",") > 1 else [word])]
