"""The results of a drive, and their sheets."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Distance, DrivenResults, Duration
from cellctl.chassis.sheets import diagnostics_sheet, trace_sheet
from cellctl.sdk import Quantity, Result, Sheet, table
from cellctl.tables.columns import Used

_UNITS_FROM = {"header": "{}", "option": "{}, as given", "default": "{}, assumed"}


class WholeLog(Result):
    """All of an imported log, whatever cycles it holds."""

    duration_s: Duration
    missing_s: Annotated[float, Quantity("In gaps", "s", decimals=1)]  # the distance leaves them out
    distance_km: Distance
    max_speed_kmh: Annotated[float, Quantity("Highest", "km/h", decimals=1)]
    energy_wh: Annotated[float, Quantity("Given", "Wh", decimals=1)]
    charge_ah: Annotated[float, Quantity("Given", "Ah", decimals=3)]


class Channel(Result):
    unit: str
    samples: int
    lowest: Annotated[float, Quantity("Lowest", decimals=6, notation="g")]
    mean: Annotated[float, Quantity("Mean", decimals=6, notation="g")]
    highest: Annotated[float, Quantity("Highest", decimals=6, notation="g")]


class Source(Result):
    """How a log was read. Older run files have only the names of its columns."""

    columns: dict[str, str] = {}
    used: list[Used] = []
    sheet: str | None = None
    notes: list[str] = []
    doubts: list[str] = []


class DriveResults(DrivenResults):
    NOT_COMPARED = (*DrivenResults.NOT_COMPARED, "whole_log", "channels")
    whole_log: WholeLog | None
    channels: dict[str, Channel] | None = None  # of a log that follows no cycle
    source: Source | None = Field(default=None, exclude=True)  # the JSON has it under `imported`


def drive_sheets(results: DriveResults, plan: ChassisPlan) -> Iterator[Sheet]:
    if source := results.source:
        yield _columns_sheet(source)
        yield Sheet(
            "Notes on the log", ("Note",), [(f"{note}.",) for note in source.notes], in_summary=False, tab="Log"
        )
    if log := results.whole_log:
        keys = ["duration_s", "distance_km", "max_speed_kmh", *(["missing_s"] if log.missing_s > 0 else [])]
        yield table("Whole log", "Log", [("Whole log", log)], keys, tab="Whole log")
        if not math.isnan(log.charge_ah) or "current" in (source.columns if source else ()):
            yield table("Battery", "Battery", [("Whole log", log)], ("distance_km", "energy_wh", "charge_ah"))
    if results.channels:
        yield table("Channels", "Channel", list(results.channels.items()), list(Channel.model_fields))
    if results.trace:
        yield trace_sheet(results.trace, plan)
    yield diagnostics_sheet(results.obd, in_summary=True)  # only an imported log has them


def _columns_sheet(source: Source) -> Sheet:
    rows = [
        (each["key"], str(each["column"] or ""), each["title"], _UNITS_FROM[each["unit_from"]].format(each["unit"]))
        for each in source.used
    ] or [(key, "", *name.partition("@")[::2]) for key, name in source.columns.items()]
    notes = [f"From the sheet {source.sheet!r}"] if source.sheet else []
    return Sheet("Columns used", ("Taken as", "Column", "Name", "Unit"), rows, notes=notes, tab="Log")
