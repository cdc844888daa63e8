"""Plots. Lines are one pixel wide, because Qt draws wider ones five times more slowly."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QSizePolicy, QWidget

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import Floats, Ints
from cellctl.regulation.trace import Trace
from cellctl.service.replies import Strayed, Tolerance
from cellctl.ui import theme
from cellctl.ui.console.widgets import column

_MOST_MARKED = 200
_GAP_STEPS = 4.5  # of the usual step. Values that take turns come unevenly


def gaps_in(time_s: Floats) -> Ints:
    """The index of each sample that follows a gap."""
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s[:: len(steps_s) // 5000 + 1]) if len(steps_s) else 0.0
    return np.flatnonzero(steps_s > _GAP_STEPS * usual_s) + 1


def with_gaps(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """With NaN in each gap, so that no line is drawn across it."""
    after = gaps_in(time_s)
    return np.insert(time_s, after, time_s[after]), np.insert(values, after, np.nan)


class Plot(QWidget):
    def __init__(self, x_label: str, y_label: str) -> None:
        super().__init__()
        view = pg.PlotWidget(background=theme.PANEL)
        self.item = view.getPlotItem()
        self.item.showGrid(x=True, y=True, alpha=0.15)
        self.item.setMenuEnabled(False)
        self.item.layout.setContentsMargins(2, 8, 10, 2)
        for side, text in (("bottom", x_label), ("left", y_label)):
            axis = self.item.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)
            if text:
                axis.setLabel(html.escape(text), color=theme.MUTED)
        self.item.getAxis("left").setWidth(52)
        self.setLayout(column(view))
        self.setMinimumHeight(50)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)  # its share is up to the layout

    def legend(self) -> None:
        self.item.addLegend(offset=(10, 4), labelTextColor=theme.TEXT, brush=theme.PANEL, verSpacing=-4)

    def band(self, low: float, high: float) -> None:
        region = pg.LinearRegionItem((low, high), "horizontal", brush=theme.BAND, pen=theme.BAND, movable=False)
        region.setZValue(-10)
        self.item.addItem(region)

    def line(self, x: Any, y: Any, colour: str, name: str = "", **style: object) -> Any:
        x, y = np.array(x, dtype=float), np.array(y, dtype=float)
        curve = self.item.plot(x, y, **{"pen": colour, "name": html.escape(name) or None, "connect": "finite", **style})
        curve.setClipToView(len(x) == 0 or bool(x[0] <= x[-1]))
        curve.setDownsampling(auto=len(x) > 5000, method="peak")
        return curve


class TracePlot(Plot):
    """A cycle with its band, and excursions marked on it."""

    def __init__(self) -> None:
        super().__init__("Cycle time, s", "Speed, km/h")
        self.item.setMouseEnabled(x=True, y=False)
        self.item.getViewBox().setAutoVisible(y=True)
        self._marks: list[Any] = []
        self._excursions: Sequence[Strayed] = ()

    def show_cycle(self, cycle: Cycle | None, band: Tolerance | None = None) -> None:
        self.item.clear()
        self._marks, self._excursions = [], ()
        self.name_time("Cycle time, s" if cycle else "Run time, s")
        if cycle is None:
            return
        if band:
            trace = Trace(cycle, band["speed_kmh"], band["time_s"])
            for edge_kmh in (trace.lower_kmh, trace.upper_kmh):
                self.line(trace.time_s, edge_kmh, theme.BAND_EDGE)
        self.line(cycle.time_s, cycle.speed_kmh, theme.TARGET)
        for phase in cycle.phases[:-1]:
            self.item.addItem(pg.InfiniteLine(phase.end_s, pen=theme.MUTED), ignoreBounds=True)
        self.item.enableAutoRange()

    def name_time(self, title: str) -> None:
        self.item.getAxis("bottom").setLabel(title, color=theme.MUTED)

    def show_excursions(self, excursions: Sequence[Strayed]) -> None:
        if excursions == self._excursions:
            return
        for mark in self._marks:
            self.item.removeItem(mark)
        self._excursions, self._marks = excursions, []
        for excursion in excursions[-_MOST_MARKED:]:
            span_s = (excursion["start_s"], excursion["start_s"] + excursion["duration_s"])
            self._marks.append(pg.LinearRegionItem(span_s, movable=False, brush="#ff6b6b50", pen="#ff6b6b90"))
            self.item.addItem(self._marks[-1], ignoreBounds=True)
