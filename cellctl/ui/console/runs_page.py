"""The list of past runs, and what narrows it."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from cellctl.archive.listed import OUTCOMES, Listed
from cellctl.sdk.results import figure
from cellctl.service.replies import ListedRuns
from cellctl.ui import theme
from cellctl.ui.console.dialogs import choose_files
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Cell, Choice, Elided, Grid, button, column, row, show
from cellctl.wording import OVER_A_LIMIT, caveats_in_words, tone

OnRuns = Callable[[list[str]], None]
_PAGE = 100
_HEADINGS = ("No.", "Started", "Outcome", "Vehicle", "VIN", "Test", "CO₂, g/km", "Operator", "Cell")
_DAYS_BACK = {None: "Any day", 0: "Today", 7: "Last 7 days", 31: "Last 31 days", 365: "Last year"}
_LOOK_EVERY_MS = 15_000


class RunsPage(QWidget):
    def __init__(self, shelf: Shelf, open_runs: OnRuns, analyse: OnRuns) -> None:
        super().__init__()
        self._shelf, self._open_runs = shelf, open_runs
        self._found: list[Listed] = []
        self._most, self._is_asking, self._is_stale, self._looks_again = _PAGE, False, False, True
        self.search = QLineEdit(placeholderText="Number, vehicle, VIN, date, person, comment …", maxLength=200)
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._narrow)
        self.outcome = Choice({"": "Any outcome"} | {each: each for each in OUTCOMES})
        self.procedure, self.cell, self.days = Choice({"": "Any test"}), Choice({"": "Any cell"}), Choice(_DAYS_BACK)
        self.evidence_only = QCheckBox("Real tests only")
        self.evidence_only.toggled.connect(self._narrow)
        choices = (self.outcome, self.procedure, self.cell, self.days)
        for choice in choices:
            choice.setMinimumContentsLength(11)
            choice.currentIndexChanged.connect(self._narrow)
        self.grid = Grid(*_HEADINGS, wide=3)
        self.grid.activated.connect(lambda _: self._pass_on(open_runs))
        self.open = button("Open or compare", lambda: self._pass_on(open_runs), "primary")
        self.analyse = button("Analyse", lambda: self._pass_on(analyse))
        self.more, self.count = button("Show more", self._show_more), Elided("muted")
        self.buttons = row((self.count, 1), self.more, button("Open a file …", self._browse), self.analyse, self.open)
        self.setLayout(
            column(row((self.search, 1), *choices, self.evidence_only), (self.grid, 1), self.buttons, margin=8)
        )
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self.look_again)
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.look_again()

    def look_again(self) -> None:
        self._looks_again = True
        self._ask()

    def selected(self) -> list[str]:
        return [self._found[at].path for at in self.grid.selected_rows()]

    def _narrow(self) -> None:
        self._most = _PAGE
        self._ask()

    def _show_more(self) -> None:
        self._most += 5 * _PAGE
        self._ask()

    def _ask(self) -> None:
        """One request at a time, however fast a person types."""
        self._is_stale = self._is_asking
        if self._is_asking or not self.isVisible():
            return
        wanted = {key: getattr(self, key).currentData() for key in ("outcome", "procedure", "cell")}
        wanted |= {"text": self.search.text(), "evidence_only": self.evidence_only.isChecked(), "most": self._most}
        if (days := self.days.currentData()) is not None:
            wanted["since"] = (datetime.now().astimezone().date() - timedelta(days)).isoformat()
        self._is_asking, looks_again, self._looks_again = True, self._looks_again, False
        self._shelf.ask("find", self._take, wanted=wanted | {"look_again": looks_again})

    def _take(self, reply: ListedRuns) -> None:
        self._is_asking = False
        if "error" in reply:
            show(self.count, reply["error"], theme.BAD)
            return
        self._show([Listed.model_validate(run) for run in reply["runs"]])
        for choice, names in ((self.procedure, reply["procedures"]), (self.cell, reply["cells"])):
            choice.offer(
                {"": choice.itemText(0)} | {name: name for name in sorted({*names, choice.currentData()} - {""})}
            )
        self.more.setVisible(reply["found"] > len(self._found))
        count = f"{reply['found']:,} of {reply['total']:,} runs"
        count += f", and {reply['pending']:,} still being read." if reply["pending"] else ". Ctrl-click to compare."
        show(self.count, " ".join([count, *reply["notices"]]), theme.WARN if reply["notices"] else theme.MUTED)
        if self._is_stale or reply["pending"]:
            self._ask()

    def _show(self, runs: list[Listed]) -> None:
        if runs == self._found:
            return
        selected, position = self.selected(), self.grid.verticalScrollBar().value()
        self._found, rows = runs, list(map(_cells, runs))
        self.grid.clearSelection()
        self.grid.update_rows(rows)
        for at, run in enumerate(runs):
            self.grid.fit_row(at, len(_more_lines(run)))
        paths = [run.path for run in runs]
        self.grid.select_rows([paths.index(path) for path in selected if path in paths])
        self.grid.verticalScrollBar().setValue(position)

    def _pass_on(self, to: OnRuns) -> None:
        if len(paths := self.selected()) > len(theme.SERIES):
            show(self.count, f"Select {len(theme.SERIES)} runs at most.", theme.WARN)
        elif paths:
            to(paths)

    def _browse(self) -> None:
        def take(paths: list[Path]) -> None:
            self._shelf.know(str(paths[0]))
            self._open_runs([str(paths[0])])

        choose_files(self, "Open a run", take, kinds="Run files (*.h5)")


def _more_lines(run: Listed) -> list[str]:
    lines = [OVER_A_LIMIT] if run.exceeded_limits else []
    return [*lines, "Older checks: open it"] if run.older_checks else lines


def _cells(run: Listed) -> list[Cell]:
    still_open = [] if run.outcome_word == "recorded" else caveats_in_words(run.open_checks, [])
    words = "\n".join([", ".join([run.outcome_word, *still_open]), *_more_lines(run)])
    colour = theme.OUTCOMES.get(tone(run.outcome_word, words != run.outcome_word), theme.MUTED)
    test = " ".join(filter(None, (run.procedure, (run.cycle_title or "")[:24] if run.cycle else "", run.rules)))
    if run.is_replay:
        words, colour = f"replay {'ended early' if run.outcome == 'aborted' else f'({words})'}", theme.MARK
    origin = "imported" if run.is_import else run.cell[:18]
    marks = [mark for mark in run.marks if mark != "replay"]
    return [
        run.test_number,
        (run.started_at or "")[:16].replace("T", " "),
        (words, colour),
        run.vehicle or ("" if run.started_at and not run.is_import else run.name),
        run.vin,
        test,
        figure(run.co2_g_km, ".2f") if run.co2_g_km is not None else "",
        run.operator[:18],
        (", ".join(marks), theme.MARK) if marks else origin,
    ]
