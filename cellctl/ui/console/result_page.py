"""A finished run: its verdict, its checks, and its trace beside those of others."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSplitter, QWidget

from cellctl.archive.view import Form, View
from cellctl.catalogue.summary import Summary
from cellctl.chassis.results import Driving, Rated
from cellctl.regulation.cycle import Cycle
from cellctl.sdk.sheets import Sheet
from cellctl.service.replies import OpenedRun
from cellctl.ui import theme
from cellctl.ui.console.amend_dialog import AmendDialog
from cellctl.ui.console.panel_tabs import PanelTabs
from cellctl.ui.console.plots import TracePlot
from cellctl.ui.console.widgets import Cell, Grid, button, column, label, row, show
from cellctl.ui.link import Link
from cellctl.wording import STATUSES

_DRIVING = ("distance_km", "iwr_pct", "rmsse_kmh", "er_pct", "eer_pct", "ascr_pct")


class ResultPage(QWidget):
    def __init__(self, link: Link, open_runs: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._link, self._open_runs, self._name = link, open_runs, ""
        self.amend: dict[str, QPushButton] = {}
        self._buttons = row()
        self.outcome = label("", "figure")
        self.caveats = label("", "title", wrap=True)
        self._about = label("Finish a test, or open one under Past runs.", "muted", wrap=True)
        self.checks = Grid("Status", "Finding", "Clause", wide=1)
        self.checks.wrap_rows()
        self.phases = Grid("Run", "Phase", *map(Rated.heading, _DRIVING), wide=0)
        self.plot = TracePlot()
        self.plot.legend()
        self.tabs = PanelTabs(follow=False)
        self.tabs.addTab(self.checks, "Checks")
        self.tabs.addTab(self.phases, "Driving")
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self.tabs, self.plot):
            self.splitter.addWidget(widget)
        self.splitter.setSizes([1200, 800])
        heading = row(self.outcome, (column(self.caveats, self._about, spacing=0), 1), self._buttons, spacing=16)
        self.setLayout(column(heading, (self.splitter, 1), margin=8))

    def display_error(self, error: str) -> None:
        self._clear([])
        show(self.outcome, "NO RESULT", theme.BAD)
        self.caveats.hide()
        self._about.setText(error)
        self.checks.set_rows([])

    def display_results(self, results: Mapping[str, object], view: View) -> None:
        summary = Summary.from_json(results)
        self._clear(view.sheets)
        show(self.outcome, summary.outcome_word.upper(), theme.OUTCOMES[summary.tone])
        show(self.caveats, "  ·  ".join(summary.caveats), theme.WARN)
        self.caveats.setVisible(bool(summary.caveats))
        about = [summary.abort_reason, summary.vehicle, summary.procedure, summary.cycle_title, summary.rules]
        self._about.setText("  ·  ".join(filter(None, [*about, *summary.marks])))
        checks = sorted(summary.checks, key=lambda check: list(STATUSES).index(check.status))
        self.checks.set_rows(
            ((STATUSES[c.status], theme.OUTCOMES[c.status]), c.message, (c.clause, theme.MUTED)) for c in checks
        )

    def display_runs(self, runs: list[OpenedRun]) -> None:
        """The first is the subject; the others are drawn beside it."""
        first, view = runs[0], View.model_validate(runs[0]["view"])
        self.display_results(first["results"], view)
        self._name = first["name"]
        self._offer_amendments(view.forms)
        self.plot.show_cycle(Cycle.from_dict(first["cycle"]) if first["cycle"] else None, first["band"])
        if first["cycle"] and _driving(first):
            self.plot.show_excursions(first["results"]["trace"]["excursions"])
        rows: list[list[Cell]] = []
        for run, colour in zip(runs, theme.SERIES, strict=False):
            self.plot.line(run["time_s"], run["speed_kmh"], colour, run["name"])
            if trace := _driving(run):
                periods = [("whole cycle", trace), *((phase.name, phase) for phase in trace.phases)]
                rows += [[(run["name"], colour), name, *map(period.text, _DRIVING)] for name, period in periods]
        self.plot.item.enableAutoRange()
        self.plot.setVisible(any(run["time_s"] for run in runs))
        self.phases.set_rows(sorted(rows, key=lambda cells: [other[1] for other in rows].index(cells[1])))
        self.tabs.setTabVisible(self.tabs.indexOf(self.phases), bool(rows))
        if len(runs) > 1 and rows:
            self.tabs.setCurrentWidget(self.phases)

    def _clear(self, sheets: Sequence[Sheet]) -> None:
        self.plot.show_cycle(None)
        self.phases.set_rows([])
        self.tabs.display(sheets)
        self._offer_amendments([])

    def _offer_amendments(self, forms: list[Form]) -> None:
        for old in self.amend.values():
            old.hide()
            old.deleteLater()
        self.amend = {form.kind: button(f"{form.title} …", partial(self._ask, form)) for form in forms}
        for new in self.amend.values():
            self._buttons.addWidget(new)

    def _ask(self, form: Form) -> None:
        reopen = partial(self._open_runs, [self._name])
        AmendDialog(self, self._link, form, self._name, reopen).show()  # not modal: abort stays in reach


def _driving(run: OpenedRun) -> Driving | None:
    """A lab's procedure may mean something else by `trace`."""
    with contextlib.suppress(ValueError):
        return Driving.model_validate(run["results"].get("trace"))
    return None
