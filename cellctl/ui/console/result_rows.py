"""The rows of the result page's own tables."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cellctl.catalogue.summary import Summary
from cellctl.chassis.results import Driving
from cellctl.service.replies import OpenedRun
from cellctl.ui import theme
from cellctl.ui.console.comparison import LETTERS
from cellctl.ui.console.events import event_rows
from cellctl.ui.console.widgets import Cell
from cellctl.wording import STATUSES

DRIVING = ("distance_km", "iwr_pct", "rmsse_kmh", "er_pct", "eer_pct", "ascr_pct")
_COUNTS = {None: "yes", "full_pedal": "no: full pedal"}


class Row(NamedTuple):
    cells: Sequence[Cell]
    at_s: float | None = None  # the run time that it leads to
    check_id: str = ""


def names_of(runs: Sequence[OpenedRun]) -> list[str]:
    return [
        f"{letter}: {run['test_number'] or Path(run['path']).stem} {(run['results']['vehicle'] or '')[:30]}"
        for letter, run in zip(LETTERS, runs, strict=False)
    ]


def driving_of(run: OpenedRun) -> Driving | None:
    """A lab's procedure may mean something else by `trace`."""
    with contextlib.suppress(ValueError):
        return Driving.model_validate(run["results"].get("trace"))
    return None


def checks(summary: Summary, zero_s: float | None) -> list[Row]:
    rows = []
    for check in sorted(summary.checks, key=lambda check: list(STATUSES).index(check.status)):
        when = ""
        if check.at_s is not None:
            when = f"{check.at_s:.1f} s run time" if zero_s is None else f"{check.at_s - zero_s:z.1f} s cycle time"
        status = (STATUSES[check.status], theme.OUTCOMES[check.status])
        rows.append(
            Row([status, check.message, (when, theme.DRIVEN), (check.clause, theme.MUTED)], check.at_s, check.id)
        )
    return rows


def events(run: OpenedRun) -> list[Row]:
    return [Row(cells, event["time_s"]) for cells, event in zip(event_rows(run["events"]), run["events"], strict=True)]


def excursions(run: OpenedRun) -> list[Row]:
    rows = []
    for each in trace.excursions if (trace := driving_of(run)) else ():
        cells = [
            *map(each.text, ("start_s", "duration_s", "side", "peak_kmh")),
            _COUNTS.get(each.excused, "no: slowing"),
        ]
        rows.append(Row(cells, (run["zero_s"] or 0.0) + each.start_s, "trace"))
    return rows


def phases(runs: Sequence[OpenedRun]) -> list[Row]:
    """Those of one name stand together."""
    by_phase: dict[str, list[Row]] = {}
    for name, run, colour in zip(names_of(runs), runs, theme.SERIES, strict=False):
        if trace := driving_of(run):
            for title, period in (("whole cycle", trace), *((phase.name, phase) for phase in trace.phases)):
                by_phase.setdefault(title, []).append(Row([(name, colour), title, *map(period.text, DRIVING)]))
    return [row for rows in by_phase.values() for row in rows]
