"""Results as tables of text, the same for the terminal, the console, the report and the workbook."""

from collections.abc import Callable, Iterator
from typing import Any

from cellctl.presentation import comparison, driving, electric, emissions
from cellctl.presentation.sheet import Results, Sheet

# The key of the results that each is made from, and whether a summary shows it.
_SHEETS: list[tuple[str, Callable[[Any], Sheet], bool]] = [
    ("electric", electric.range_sheet, True),
    ("electric", electric.weighted_sheet, True),
    ("electric", electric.energy_sheet, True),
    ("electric", electric.segments_sheet, True),
    ("whole_log", electric.whole_log_sheet, True),
    ("limits", emissions.limits_sheet, True),
    ("emissions", emissions.final_sheet, True),
    ("emissions", emissions.phases_sheet, False),
    ("trace", driving.trace_sheet, True),
    ("road_load", driving.road_load_sheet, True),
    ("dyno_check", driving.dyno_check_sheet, True),
    ("emissions", emissions.working_sheet, False),
    ("emissions", emissions.steps_sheet, False),
    ("emissions", emissions.drift_sheet, False),
    ("emissions", emissions.cross_check_sheet, False),
    ("obd", emissions.diagnostics_sheet, False),
    ("comparison", comparison.comparison_sheet, True),
]


_PARTS = {"three-phase": "three phases", "city": "city cycle"}


def sheets(results: Results, summary: bool = False) -> Iterator[Sheet]:
    for key, make, in_summary in _SHEETS:
        if results.get(key) and (in_summary or not summary) and (sheet := make(results[key])).rows:
            if variant := _PARTS.get(results.get("cycle_derivation", {}).get("variant")):
                sheet = sheet._replace(
                    rows=[(variant, *row[1:]) if row[0] == "whole cycle" else row for row in sheet.rows]
                )
            first_only = key == "trace" and results.get("electric")
            yield sheet._replace(headings=("First cycle", *sheet.headings[1:])) if first_only else sheet
