"""A finished run: its verdict, its checks, and its trace beside those of others."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from cellctl.presentation.headline import caveats, cycle_title, tone
from cellctl.presentation.sheet import STATUSES, figure, marks_of
from cellctl.regulation.cycle import Cycle
from cellctl.ui import theme
from cellctl.ui.console.amend_dialog import AmendDialog
from cellctl.ui.console.panel_tabs import PanelTabs
from cellctl.ui.console.plots import TracePlot
from cellctl.ui.console.widgets import Cell, Grid, button, column, label, row, show
from cellctl.ui.link import Link

# Each with its title, and the results that it bears on.
_AMENDMENTS = {"weighing": ("Filter weights", "emissions"), "recharge": ("Recharged energy", "electric")}


class ResultPage(QWidget):
    def __init__(self, link: Link, open_runs: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._link, self._open_runs, self._name = link, open_runs, ""
        self.amend = {kind: button(f"{title} …", partial(self._ask, kind)) for kind, (title, _) in _AMENDMENTS.items()}
        self.outcome = label("", "figure")
        self.caveats = label("", "title", wrap=True)
        self._about = label("Finish a test, or open one under Past runs.", "muted", wrap=True)
        self.checks = Grid("Status", "Finding", "Clause", wide=1)
        self.checks.wrap_rows()
        self.phases = Grid("Run", "Phase", "km", "IWR, %", "RMSSE, km/h", "ER, %", "EER, %", "ASCR, %", wide=0)
        self.plot = TracePlot()
        self.plot.legend()
        self.tabs = PanelTabs(follow=False)
        self.tabs.addTab(self.checks, "Checks")
        self.tabs.addTab(self.phases, "Driving")
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self.tabs, self.plot):
            self.splitter.addWidget(widget)
        self.splitter.setSizes([1200, 800])
        heading = row(self.outcome, (column(self.caveats, self._about, spacing=0), 1), *self.amend.values(), spacing=16)
        self.setLayout(column(heading, (self.splitter, 1), margin=8))
        self._offer_amendments({})

    def display_results(self, results: dict[str, Any]) -> None:
        self.plot.show_cycle(None)
        self.phases.set_rows([])
        self.tabs.display(results)
        self._offer_amendments({})
        outcome = results.get("outcome", "no result")
        words = caveats(results)
        show(self.outcome, outcome.upper(), theme.OUTCOMES.get(tone(outcome, bool(words)), theme.BAD))
        show(self.caveats, "  ·  ".join(words), theme.WARN)
        self.caveats.setVisible(bool(words))
        about = [results.get(key) for key in ("error", "abort_reason", "vehicle", "procedure")]
        about += [cycle_title(results), results.get("rules"), *marks_of(results)]
        self._about.setText("  ·  ".join(filter(None, about)))
        checks = sorted(results.get("checks", ()), key=lambda check: list(STATUSES).index(check["status"]))
        self.checks.set_rows(
            ((STATUSES[c["status"]], theme.OUTCOMES[c["status"]]), c["message"], (c["clause"], theme.MUTED))
            for c in checks
        )

    def display_runs(self, runs: list[dict[str, Any]]) -> None:
        """The first is the subject; the others are drawn beside it."""
        first = runs[0]
        self.display_results(first["results"])
        self._name = first["name"]
        self._offer_amendments(first["results"])
        self.plot.show_cycle(first["cycle"] and Cycle.from_dict(first["cycle"]), first["band"])
        self.plot.show_excursions((first["results"].get("trace") or {}).get("excursions", []))
        rows: list[list[Cell]] = []
        for run, colour in zip(runs, theme.SERIES, strict=False):
            self.plot.line(run["time_s"], run["speed_kmh"], colour, run["name"])
            if trace := run["results"].get("trace"):
                rows += [[(run["name"], colour), *_figures(period)] for period in (trace, *trace["phases"])]
        self.plot.item.enableAutoRange()
        self.phases.set_rows(sorted(rows, key=lambda cells: [other[1] for other in rows].index(cells[1])))
        if len(runs) > 1:
            self.tabs.setCurrentWidget(self.phases)

    def _offer_amendments(self, results: dict[str, Any]) -> None:
        for kind, (_, key) in _AMENDMENTS.items():
            self.amend[kind].setVisible(bool(results.get(key)))

    def _ask(self, kind: str) -> None:
        reopen = partial(self._open_runs, [self._name])
        AmendDialog(
            self, self._link, kind, _AMENDMENTS[kind][0], self._name, reopen
        ).show()  # not modal: abort stays in reach


def _figures(period: dict[str, Any]) -> list[str]:
    formats = {"distance_km": ".3f", "iwr_pct": "+.2f", "rmsse_kmh": ".3f"}
    formats |= dict.fromkeys(("er_pct", "eer_pct", "ascr_pct"), "+.2f")
    return [period.get("name", "whole cycle"), *(figure(period[key], spec) for key, spec in formats.items())]
