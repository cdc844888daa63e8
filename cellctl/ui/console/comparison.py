"""The results of several runs side by side, with their differences."""

import textwrap
from collections.abc import Sequence

from PySide6.QtWidgets import QCheckBox, QWidget

from cellctl.archive.comparison import Row, side_by_side
from cellctl.archive.view import View
from cellctl.catalogue.summary import Summary
from cellctl.service.replies import OpenedRun
from cellctl.ui import theme
from cellctl.ui.console.widgets import Cell, Grid, column

LETTERS = "ABCDEF"
_LONGEST = 40


class Comparison(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._rows: list[Row] = []
        self.grid, self.only_differences = Grid(), QCheckBox("Only what differs")
        self.grid.setAlternatingRowColors(True)
        self.only_differences.toggled.connect(self._fill)
        self.setLayout(column(self.only_differences, (self.grid, 1), margin=4))

    def display(self, runs: Sequence[OpenedRun]) -> None:
        self._rows = side_by_side(
            [(Summary.from_json(run["results"]), View.model_validate(run["view"])) for run in runs]
        )
        letters = LETTERS[: len(runs)]
        named = [f"{letter}  {run['test_number']}".strip() for letter, run in zip(letters, runs, strict=True)]
        self.grid.set_headings(["", *named, *(f"{letter} − A" for letter in letters[1:])])
        self._fill()

    def _fill(self) -> None:
        shown: list[list[Cell]] = []
        section = ""
        for each in self._rows:
            if each.differs or not self.only_differences.isChecked():
                colour = theme.TEXT if each.differs else theme.MUTED
                texts = [f"    {each.name}", *each.values, *each.differences]
                if each.section != section:
                    shown.append([(_wrapped(each.section), theme.DRIVEN)])
                shown.append([(_wrapped(text), colour) for text in texts])
                section = each.section
        self.grid.set_rows(shown)
        for at, cells in enumerate(shown):
            self.grid.fit_row(at, max(cell[0].count("\n") for cell in cells))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LONGEST, max_lines=6)
