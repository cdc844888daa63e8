"""Tabs made from a procedure's sheets. They come and go with them."""

from collections.abc import Sequence
from itertools import cycle

from PySide6.QtWidgets import QTabWidget, QWidget

from cellctl.sdk.sheets import Sheet
from cellctl.ui import theme
from cellctl.ui.console.plots import Plot
from cellctl.ui.console.widgets import SheetGrid, column, label, row


class Panel(QWidget):
    """Sheets side by side, each with its plot if it has one."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        super().__init__()
        self.sheets: Sequence[Sheet] = ()
        self.grids = [SheetGrid() for _ in sheets]
        self.plots = [Plot(each.plot.x_label, each.plot.y_label) if each.plot else None for each in sheets]
        self.notes = label(role="muted", wrap=True)  # a sentence in a table would push its figures out of sight
        parts: list[tuple[QWidget, int]] = []
        for plot, grid in zip(self.plots, self.grids, strict=True):
            parts += [(plot, 2), (grid, 3)] if plot else [(grid, 3)]
        self.setLayout(column((row(*parts), 1), self.notes, margin=4))

    def suits(self, sheets: Sequence[Sheet]) -> bool:
        return [each.plot is None for each in sheets] == [plot is None for plot in self.plots]

    def display(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        for sheet, plot, grid in zip(sheets, self.plots, self.grids, strict=True):
            grid.show_sheet(sheet, _draw(sheet, plot) if plot else ())
        self.notes.setText(" ".join(note for sheet in sheets for note in sheet.notes))
        self.notes.setVisible(bool(self.notes.text()))


def _draw(sheet: Sheet, plot: Plot) -> list[str]:
    """Returns the colour of each row's name."""
    assert sheet.plot is not None
    plot.item.clear()
    if sheet.plot.band:
        plot.band(*sheet.plot.band)
    colours = {}
    for series, colour in zip(sheet.plot.series, cycle(theme.SERIES)):
        plot.line(series.x, series.y, colour, symbol="o", symbolSize=5, symbolBrush=colour)
        colours[series.row] = colour
    return [colours.get(index, theme.TEXT) for index in range(len(sheet.rows))]


def _rows_in(sheets: Sequence[Sheet]) -> int:
    return sum(len(sheet.rows) for sheet in sheets)


class PanelTabs(QTabWidget):
    def __init__(self, follow: bool) -> None:
        """With `follow`, a panel comes to the front when it gains a row."""
        super().__init__()
        self._follow = follow
        self.panels: dict[str, Panel] = {}

    def display(self, sheets: Sequence[Sheet]) -> None:
        tabs: dict[str, list[Sheet]] = {}
        for sheet in sheets:
            if sheet.tab is not None:
                tabs.setdefault(sheet.tab or sheet.title, []).append(sheet)
        for title in [title for title, panel in self.panels.items() if not panel.suits(tabs.get(title, ()))]:
            self.removeTab(self.indexOf(self.panels[title]))
            self.panels.pop(title).deleteLater()
        for title, shown in tabs.items():
            if title not in self.panels:
                self.panels[title] = Panel(shown)
                self.addTab(self.panels[title], title.replace("&", "&&"))
            if shown != self.panels[title].sheets:
                has_grown = _rows_in(shown) != _rows_in(self.panels[title].sheets)
                self.panels[title].display(shown)
                if self._follow and has_grown:
                    self.setCurrentWidget(self.panels[title])
