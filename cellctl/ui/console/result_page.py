"""A finished run: its verdict, its checks and its trace, or several runs side by side."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton, QSplitter, QWidget

from cellctl.archive.remarks import AbortReason, Comment
from cellctl.archive.view import Form, View, form_of
from cellctl.catalogue.summary import Summary
from cellctl.chassis.results import Rated
from cellctl.config.files import named_files
from cellctl.regulation.cycle import Cycle
from cellctl.sdk.sheets import Sheet
from cellctl.service.replies import OpenedRun, Refusal
from cellctl.ui import theme
from cellctl.ui.console import result_rows
from cellctl.ui.console.amend_dialog import AmendDialog
from cellctl.ui.console.comparison import Comparison
from cellctl.ui.console.outputs import Outputs, menu_button
from cellctl.ui.console.panel_tabs import PanelTabs
from cellctl.ui.console.plots import TracePlot, with_gaps
from cellctl.ui.console.result_rows import Row, driving_of, names_of
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Elided, Grid, button, column, label, row, show
from cellctl.ui.link import OnReply
from cellctl.ui.memory import Memory

Analyse = Callable[[list[str], float | None, str], None]  # runs, a run time to go to, and the check that it is about
_AROUND_S = 15.0


class ResultPage(QWidget):
    def __init__(self, shelf: Shelf, memory: Memory, analyse: Analyse) -> None:
        super().__init__()
        self._shelf, self._memory, self._analyse = shelf, memory, analyse
        self.runs: list[OpenedRun] = []
        self._opening: list[str] = []
        self._own_verdict = ""
        self._moments: dict[Grid, list[tuple[float | None, str]]] = {}  # of each row: a run time, and a check's id
        self.amend: dict[str, QPushButton] = {}
        self.outcome, self.caveats, self.about = label("", "figure"), Elided("title"), Elided("muted")
        self.about.setText("Finish a test, or open one under Past runs.")
        self.checks = Grid("Status", "Finding", "When", "Clause", wide=1)
        self.checks.wrap_rows()
        self.phases = Grid("Run", "Phase", *map(Rated.heading, result_rows.DRIVING), wide=0)
        self.excursions = Grid("Cycle time, s", "Lasted, s", "Side", "Beyond the band, km/h", "Counts")
        self.events, self.comments = Grid("Run time", "Kind", "Message", wide=2), Grid("When", "Comment", wide=1)
        self.comments.wrap_rows()
        self.comparison, self.tabs = Comparison(), PanelTabs(follow=False)
        own = (self.checks, self.comparison, self.phases, self.excursions, self.events, self.comments)
        for widget, title in zip(
            own, ("Checks", "Comparison", "Driving", "Excursions", "Events", "Comments"), strict=True
        ):
            self.tabs.addTab(widget, title)
        for grid in (self.checks, self.excursions, self.events):
            grid.currentCellChanged.connect(partial(self._go_to, grid))
            grid.activated.connect(lambda index, grid=grid: self._analyse_at(*self._moments[grid][index.row()]))
        self.plot, self._cursor = TracePlot(), pg.InfiniteLine(pen=theme.MARK)
        self.plot.legend()
        self.outputs, self._buttons = Outputs(shelf), row()
        self.analyse = button("Analyse", lambda: self._analyse_at(None, ""), "primary")
        self.other_rules = menu_button("Other rules", self._offer_rules)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self.tabs, self.plot):
            self.splitter.addWidget(widget)
        self.splitter.setSizes([1400, 600])
        heading = row(self.outcome, (column(self.caveats, self.about, spacing=0), 1), self._buttons, spacing=16)
        tools = row(self.analyse, self.other_rules, (self.outputs, 1))
        self.setLayout(column(heading, tools, (self.splitter, 1), margin=8))
        self._clear([])

    def open_runs(self, paths: list[str]) -> None:
        self._opening = paths = list(paths)
        runs: dict[int, OpenedRun] = {}

        def take(at: int, reply: OpenedRun) -> None:
            runs[at] = reply
            if self._opening is paths and "error" in reply:
                self._opening = []
                self.display_error(reply["error"])
            elif self._opening is paths and len(runs) == len(paths):
                self.display_runs([runs[at] for at in range(len(paths))])

        if paths != [run["path"] for run in self.runs]:
            self._clear([])
            self._head("", theme.TEXT, "", "Opening …")
        for at, path in enumerate(paths):
            self._shelf.ask("run", partial(take, at), name=path)

    def reopen(self, path: str) -> None:
        """If it is the run that is shown."""
        if [path] == [run["path"] for run in self.runs] or [path] == self._opening:
            self.open_runs([path])

    def display_error(self, error: str) -> None:
        self._clear([])
        self._head("NO RESULT", theme.BAD, "", error)

    def display_results(self, results: Mapping[str, object], view: View, run: OpenedRun | None = None) -> None:
        summary = Summary.from_json(results)
        self._clear(view.sheets)
        test = [summary.vehicle, summary.procedure, summary.cycle_title, summary.rules, *summary.marks]
        about = [
            summary.abort_reason,
            run and run["test_number"],
            (summary.started_at or "")[:16].replace("T", " "),
            *test,
        ]
        tone = theme.OUTCOMES[summary.tone]
        self._head(summary.outcome_word.upper(), tone, "  ·  ".join(summary.caveats), "  ·  ".join(filter(None, about)))
        self._list(self.checks, result_rows.checks(summary, run["zero_s"] if run else None))

    def display_runs(self, runs: list[OpenedRun], other_rules: str = "") -> None:
        first, view, tab = runs[0], View.model_validate(runs[0]["view"]), self.tabs.tabText(self.tabs.currentIndex())
        is_the_same = [run["path"] for run in runs] == [run["path"] for run in self.runs]
        if len(runs) > 1:
            self._clear([])
            self.comparison.display(runs)
            for run in runs:
                self._verify(run)
            self._head("COMPARISON", theme.TEXT, "", "    ".join(names_of(runs)))
        else:
            self.display_results(first["results"], view, first)
            self._show_details(first, view, other_rules)
        self.runs = runs
        self._draw(runs)
        self.analyse.setEnabled(True)
        self.tabs.setTabVisible(self.tabs.indexOf(self.comparison), len(runs) > 1)
        titles = [self.tabs.tabText(at) if self.tabs.isTabVisible(at) else "" for at in range(self.tabs.count())]
        self.tabs.setCurrentIndex(titles.index(tab) if is_the_same and tab in titles else int(len(runs) > 1))

    def _show_details(self, run: OpenedRun, view: View, other_rules: str) -> None:
        self.other_rules.setEnabled(bool(run["results"]["rules"]))
        self.outputs.offer(None if other_rules else run)
        if other_rules:
            would = Summary.from_json(run["results"]).headline
            caveats = f"The run stays {self._own_verdict}. By {other_rules} it would be {would}"
            self._head("WHAT IF", theme.MARK, caveats, self.about.text())
        else:
            self._own_verdict = Summary.from_json(run["results"]).outcome_word.upper()
            self._verify(run)
            remarks = [form_of(AbortReason)] if run["results"]["outcome"] == "aborted" else []
            self._offer_amendments(run, [*view.forms, *remarks, form_of(Comment)])
        self._list(self.events, result_rows.events(run))
        self._list(self.comments, [Row(each) for each in run["comments"]])
        self._list(self.excursions, result_rows.excursions(run))

    def _verify(self, run: OpenedRun) -> None:
        """Afterwards, since hashing a long run takes seconds. A verdict does not stand on data that was changed."""

        def take(reply: Refusal) -> None:
            if "error" in reply and any(each["path"] == run["path"] for each in self.runs):
                self.display_error(reply["error"])

        if self._shelf.has_here(run["path"]):
            self._shelf.ask_here("verify", take, path=run["path"])

    def _draw(self, runs: list[OpenedRun]) -> None:
        first = runs[0]
        self.plot.show_cycle(Cycle.from_dict(first["cycle"]) if first["cycle"] else None, first["band"])
        self.plot.name_time("Run time, s" if first["zero_s"] is None else "Cycle time, s")
        if first["cycle"] and driving_of(first) and len(runs) == 1:
            self.plot.show_excursions(first["results"]["trace"]["excursions"])
        for name, run, colour in zip(names_of(runs), runs, theme.SERIES, strict=False):
            speed = with_gaps(np.array(run["time_s"]), np.array(run["speed_kmh"], dtype=float))
            self.plot.line(*speed, colour, name if len(runs) > 1 else "")
        self._show_the_cycle()
        self.plot.setVisible(any(run["time_s"] for run in runs))
        self.phases.setColumnHidden(0, len(runs) == 1)
        self._list(self.phases, result_rows.phases(runs))

    def _show_the_cycle(self) -> None:
        """Without the minutes of preparation around it. A test of many cycles is shown whole."""
        self.plot.item.enableAutoRange()
        first = self.runs[0]
        if (
            first["cycle"]
            and sum(event["kind"] == "cycle_start" for event in first["events"]) == 1
            and driving_of(first)
        ):
            self.plot.item.setXRange(0, first["results"]["trace"]["duration_s"])

    def _head(self, outcome: str, colour: str, caveats: str, about: str) -> None:
        show(self.outcome, outcome, colour)
        show(self.caveats, caveats, theme.WARN)
        self.caveats.setVisible(bool(caveats))
        self.about.setText(about)

    def _list(self, grid: Grid, rows: Sequence[Row]) -> None:
        self._moments[grid] = [(each.at_s, each.check_id) for each in rows]
        grid.set_rows(each.cells for each in rows)
        self.tabs.setTabVisible(self.tabs.indexOf(grid), bool(rows))

    def _clear(self, sheets: Sequence[Sheet]) -> None:
        self.runs = []
        self.plot.show_cycle(None)
        for grid in (self.checks, self.phases, self.excursions, self.events, self.comments):
            self._list(grid, [])
        self.tabs.setTabVisible(self.tabs.indexOf(self.comparison), False)
        self.tabs.display(sheets)
        self.outputs.offer(None)
        for each in (self.analyse, self.other_rules):
            each.setEnabled(False)
        for old in self.amend.values():
            old.hide()
            old.deleteLater()
        self.amend = {}

    def _go_to(self, grid: Grid, at: int, *_: int) -> None:
        if not (self.runs and 0 <= at < len(self._moments[grid])):
            return
        self.plot.item.removeItem(self._cursor)
        if (at_s := self._moments[grid][at][0]) is None:
            self._show_the_cycle()
            return
        x_s = at_s - (self.runs[0]["zero_s"] or 0.0)
        self._cursor.setValue(x_s)
        self.plot.item.addItem(self._cursor, ignoreBounds=True)
        self.plot.item.setXRange(x_s - _AROUND_S, x_s + _AROUND_S)
        self.outputs.say("Double-click it to see that moment under Analysis.")

    def _analyse_at(self, at_s: float | None, check_id: str) -> None:
        if self.runs:
            self._analyse([run["path"] for run in self.runs], at_s, check_id)

    def _offer_rules(self, menu: QMenu) -> None:
        path = self.runs[0]["path"]
        menu.addAction("The run's own", partial(self.open_runs, [path]))
        for name in sorted(named_files("rules")):
            menu.addAction(name.replace("&", "&&"), partial(self.judge_by, name))

    def judge_by(self, rules: str) -> None:
        shown, fail = self.runs, partial(self.outputs.say, colour=theme.BAD)

        def take(reply: OpenedRun) -> None:
            if "error" in reply:
                fail(reply["error"])
            elif self.runs is shown:
                self.display_runs([reply | {"path": shown[0]["path"]}], rules)

        def ask(file: Path) -> None:
            self._shelf.ask_here("judged_by", take, path=str(file), rules=rules)

        self.outputs.say(f"Judging by {rules} …")
        self._shelf.with_file(shown[0]["path"], ask, fail)

    def _offer_amendments(self, run: OpenedRun, forms: list[Form]) -> None:
        self.amend = {form.kind: button(f"{form.title} …", partial(self._ask, run, form)) for form in forms}
        for new in self.amend.values():
            self._buttons.addWidget(new)

    def _ask(self, run: OpenedRun, form: Form) -> None:
        def send(on_reply: OnReply, amendment: dict[str, object], sure: bool) -> None:
            self._shelf.ask("amend", on_reply, name=run["path"], amendment=amendment, sure=sure)

        entered = {} if form.kind == Comment.name() else run["entered"].get(form.kind, {})
        name = f"{run['test_number']}  {Path(run['path']).name}".strip()
        AmendDialog(self, self._memory, form, name, entered, send, partial(self.reopen, run["path"])).show()
