"""The results of a drive, and their sheets."""

from collections.abc import Iterator
from typing import Annotated

from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Distance, DrivenResults
from cellctl.chassis.sheets import diagnostics_sheet, trace_sheet
from cellctl.sdk import Quantity, Result, Sheet, table


class WholeLog(Result):
    """What the batteries gave over all of an imported log, whatever cycles it holds."""

    distance_km: Distance
    energy_wh: Annotated[float, Quantity("Given", "Wh", decimals=1)]
    charge_ah: Annotated[float, Quantity("Given", "Ah", decimals=3)]


class DriveResults(DrivenResults):
    NOT_COMPARED = (*DrivenResults.NOT_COMPARED, "whole_log")
    whole_log: WholeLog | None


def drive_sheets(results: DriveResults, plan: ChassisPlan) -> Iterator[Sheet]:
    if log := results.whole_log:
        yield table("Battery", "Battery", [("Whole log", log)], ("distance_km", "energy_wh", "charge_ah"))
    if results.trace:
        yield trace_sheet(results.trace, plan)
    yield diagnostics_sheet(results.obd, in_summary=True)  # only an imported log has them
