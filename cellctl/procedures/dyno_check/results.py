"""What a check of the dynamometer records and finds, and its sheet."""

from collections.abc import Iterator
from typing import Annotated

from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Speed
from cellctl.sdk import UNKNOWN, Event, Quantity, Result, Sheet


class FreeRun(Event):
    """The rollers ran with no load from `start_s` to the event."""

    KIND = "free_run"
    start_s: float
    speed_kmh: float


class Point(Result):
    speed_kmh: Speed
    error_n: Annotated[float, Quantity("Error", "N", decimals=1, signed=True, clause="GTR 15 Annex 5 §2.4")]
    limit_n: Annotated[float, Quantity("Limit", "N", decimals=1)]


class Points(Result):
    parasitic_losses: list[Point]
    unloaded_coastdown: list[Point]


class DynoCheckResults(Result):
    trace: None
    dyno_check: Points


def dyno_check_sheets(results: DynoCheckResults, plan: ChassisPlan) -> Iterator[Sheet]:
    columns = [
        {point.speed_kmh: point.text("error_n") for point in points}
        for points in (results.dyno_check.parasitic_losses, results.dyno_check.unloaded_coastdown)
    ]
    speeds_kmh = sorted({speed_kmh for column in columns for speed_kmh in column})
    rows = [(f"{each:g}", *(column.get(each, UNKNOWN) for column in columns)) for each in speeds_kmh]
    headings = ("km/h", "Parasitic losses, error in N", "Unloaded coastdown, error in N")
    yield Sheet("Dynamometer check", headings, rows, tab="Dynamometer")
