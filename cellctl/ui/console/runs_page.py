"""The searchable list of past runs."""

from collections.abc import Callable

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from cellctl.archive.listing import Listed
from cellctl.service.replies import ListedRuns
from cellctl.ui import theme
from cellctl.ui.console.widgets import Cell, Grid, button, column, label, row
from cellctl.ui.link import Link
from cellctl.wording import OVER_A_LIMIT, caveats_in_words, outcome_in_words, tone

_MOST_SHOWN = 500
_ROW_GAP_PX = 12


class RunsPage(QWidget):
    def __init__(self, link: Link, open_runs: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._link, self._open_runs = link, open_runs
        self._runs: list[Listed] = []
        self._found: list[Listed] = []
        self.search = QLineEdit(placeholderText="Search by vehicle, date, outcome, person …", clearButtonEnabled=True)
        self.search.textChanged.connect(self._filter)
        self.grid = Grid(
            "Started", "Outcome", "Vehicle", "Procedure", "Cycle", "Rules", "Operator", "Driver", "", wide=2
        )
        self.grid.doubleClicked.connect(self._open)
        self.open = button("Open or compare", self._open, "primary")
        self._count = label(role="muted")
        self.setLayout(column(row((self.search, 1), self.open), (self.grid, 1), self._count, margin=8))

    def showEvent(self, event: QShowEvent) -> None:
        self._link.send("runs", self._take)

    def _take(self, reply: ListedRuns) -> None:
        if "runs" in reply:
            self._runs = [Listed.model_validate(run) for run in reply["runs"]]
        self._filter()

    def _filter(self) -> None:
        words = self.search.text().casefold().split()
        found = [run for run in self._runs if all(word in _searched(run) for word in words)]
        self._found = found[:_MOST_SHOWN]
        self.grid.set_rows(map(_cells, self._found))
        for at, run in enumerate(self._found):
            if _more_lines(run):
                self.grid.setRowHeight(at, self.grid.sizeHintForRow(at) + _ROW_GAP_PX)
        self._count.setText(f"{len(self._found)} of {len(self._runs)} runs. Select several with Ctrl to compare them.")

    def _open(self) -> None:
        if names := [self._found[index.row()].name for index in self.grid.selectionModel().selectedRows()]:
            self._open_runs(names[: len(theme.SERIES)])


def _more_lines(run: Listed) -> list[str]:
    lines = [OVER_A_LIMIT] if run.exceeded_limits else []
    return [*lines, "Older checks: open it"] if run.older_checks else lines


def _cells(run: Listed) -> list[Cell]:
    outcome, still_open = run.outcome, caveats_in_words(run.open_checks, [])
    words = "\n".join([", ".join([outcome_in_words(outcome, run.cycle_title), *still_open]), *_more_lines(run)])
    marks = " ".join(mark for mark in ("simulated", "practice") if getattr(run, mark))
    return [
        (run.started_at or run.name)[:19].replace("T", " "),
        (words, theme.OUTCOMES.get(tone(outcome, words != outcome), theme.MUTED)),
        *(text or "" for text in (run.vehicle, run.procedure, run.cycle_title, run.rules, run.operator, run.driver)),
        (marks, theme.MARK),
    ]


def _searched(run: Listed) -> str:
    return " ".join([run.name, *(cell if isinstance(cell, str) else cell[0] for cell in _cells(run))]).casefold()
