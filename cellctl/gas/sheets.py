"""Sheets that tests with bags share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cellctl.chassis.results import Rated
from cellctl.gas.events import RangeUsed
from cellctl.gas.results import Concentrations, Final, LimitEntry
from cellctl.sdk import Sheet, quantities

_VERDICTS = {"pass": "met", "fail": "EXCEEDED", "not_checked": "no result"}
_LIMITED = quantities(Final) | {"rmsse_kmh": replace(quantities(Rated)["rmsse_kmh"], decimals=2)}


def limits_sheet(limits: Sequence[LimitEntry]) -> Sheet:
    rows = []
    for entry in limits:
        part, _, key = entry.id.rpartition(".")
        quantity = _LIMITED[key]
        title = quantity.heading
        if part:
            title += f" ({part.replace('three_phase', 'three phases').replace('_', ' ')})"
        rows.append((title, quantity.text(entry.value), f"{quantity.shown(entry.limit):g}", _VERDICTS[entry.status]))
    clauses = "; ".join(dict.fromkeys(entry.clause for entry in limits))
    return Sheet(f"Emission limits: {clauses}", ("", "Result", "Limit", "Verdict"), rows, tab="Limits")


class LiveReading(NamedTuple):
    title: str
    values: dict[str, float]
    ranges: dict[str, RangeUsed]


def readings_sheet(title: str, readings: Sequence[LiveReading]) -> Sheet:
    """As the procedure takes them, the latest first."""
    gases, rows = quantities(Concentrations), []
    for each in reversed(readings):
        cells = (
            f"{quantity.text(each.values[gas])} / {each.ranges[gas].full_scale:g}" if gas in each.ranges else ""
            for gas, quantity in gases.items()
        )
        rows.append((each.title, *cells))
    return Sheet(title, ("Reading / range", *(quantity.heading for quantity in gases.values())), rows)
