"""Plots above one another, with one x axis, one cursor and one selection."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import QGraphicsItem

from cellctl.ui import theme
from cellctl.ui.console.analysis.plotted import AXES, Axis, Plotted
from cellctl.ui.console.analysis.series import Series

_POINTS_A_PIXEL = 2
_MOST_MARKS = 300  # in view. More would only be a wall
_NARROWEST = 0.01


class Curve(NamedTuple):
    run: Plotted
    series: Series
    title: str
    colour: str
    is_named: bool = True  # in the plot, and in the table of values


@dataclass
class Marks:
    """All in the x axis's unit."""

    phases: list[tuple[float, float, str]] = field(default_factory=list)
    excursions: list[tuple[float, float]] = field(default_factory=list)
    events: list[tuple[float, str]] = field(default_factory=list)  # each with its colour
    cursor: float | None = None
    selection: tuple[float, float] | None = None


class _View(pg.ViewBox):  # type: ignore[misc]
    """Dragging pans. With Shift, or with the right button, it selects."""

    def __init__(self, stack: "Stack") -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self._stack = stack
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() == Qt.MouseButton.RightButton or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            event.accept()
            ends = sorted(self.mapToView(each).x() for each in (event.buttonDownPos(), event.pos()))
            self._stack.select((ends[0], ends[1]))
        else:
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double():
            self._stack.show_all()
        elif event.button() == Qt.MouseButton.RightButton:
            self._stack.select(None)


class _Overlay(QGraphicsItem):
    """All of a plot's marks and names as one item, since hundreds of items would cost the frame rate."""

    def __init__(self, view: _View, marks: Marks, curves: list[Curve], is_first: bool) -> None:
        super().__init__(view)
        self._view, self._marks, self._is_first = view, marks, is_first
        self._names = [(curve.title, curve.colour) for curve in curves if curve.is_named]
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        view.sigResized.connect(lambda: self.prepareGeometryChange())

    def boundingRect(self) -> QRectF:  # noqa: N802
        return QRectF(self._view.rect())

    def paint(self, painter: QPainter, *_: Any) -> None:
        box, marks, (start, end) = self.boundingRect(), self._marks, self._view.viewRange()[0]

        def px(x: float) -> float:
            return float(min(max((x - start) / (end - start), -0.1), 1.1) * box.width())

        def fill(first: float, last: float, colour: str) -> None:
            painter.fillRect(QRectF(px(first), 0, max(px(last) - px(first), 2), box.height()), QColor(colour))

        def line(x: float, colour: str, length_px: float) -> None:
            painter.setPen(QColor(colour))
            painter.drawLine(QLineF(px(x), box.height() - length_px, px(x), box.height()))

        for first, last, name in [each for each in marks.phases if each[1] > start and each[0] < end][:_MOST_MARKS]:
            for edge in (first, last):
                line(edge, "#4a586c", box.height())
            room = QRectF(max(px(first), 0) + 4, 16, min(px(last), box.width()) - max(px(first), 0) - 8, 18)
            if self._is_first and painter.fontMetrics().horizontalAdvance(name) < room.width():
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(room, name)
        for span in [each for each in marks.excursions if each[1] >= start and each[0] <= end][:_MOST_MARKS]:
            fill(*span, "#60ff6b6b")
        for x, colour in [each for each in marks.events if start <= each[0] <= end][-_MOST_MARKS:]:
            line(x, colour, box.height() if colour != theme.TEXT else 6)
        if marks.selection:
            fill(*marks.selection, "#3035c2ff")
        if marks.cursor is not None:
            line(marks.cursor, theme.TARGET, box.height())
        left = 4.0
        for name, colour in self._names:
            width = painter.fontMetrics().horizontalAdvance(name)
            painter.fillRect(QRectF(left - 2, 0, width + 4, 16), QColor("#d0161c25"))
            painter.setPen(QColor(colour))
            painter.drawText(QPointF(left, 12), name)
            left += width + 16


class _Pane(NamedTuple):
    view: _View
    overlay: _Overlay
    curves: list[tuple[Curve, Any]]


class Stack(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    cursor_moved = Signal()
    span_changed = Signal()  # of the selection, or of what is in view

    def __init__(self) -> None:
        super().__init__()
        self.setBackground(theme.PANEL)
        self.ci.setContentsMargins(2, 4, 10, 2)
        self.ci.setSpacing(6)
        self.axis: Axis = "cycle"
        self.marks, self.in_view, self.whole = Marks(), (0.0, 1.0), (0.0, 1.0)
        self._panes: list[_Pane] = []
        self.scene().sigMouseMoved.connect(self._follow_mouse)

    def set_plots(self, plots: list[list[Curve]], axis: Axis, whole: tuple[float, float]) -> None:
        self.ci.clear()
        self.axis, self.whole, self._panes = axis, whole, []
        for at, curves in enumerate(plots):
            item = self.ci.addPlot(at, 0, viewBox=(view := _View(self)), enableMenu=False)
            item.hideButtons()
            self._style_axes(item, is_last=at == len(plots) - 1)
            lines = [(curve, pg.PlotCurveItem(pen=curve.colour, skipFiniteCheck=True)) for curve in curves]
            for _, line in lines:
                view.addItem(line, ignoreBounds=True)
            self._panes.append(_Pane(view, _Overlay(view, self.marks, curves, is_first=not at), lines))
            view.sigRangeChangedManually.connect(lambda _, view=view: self.show_span(*view.viewRange()[0]))
            view.sigResized.connect(lambda _: self.show_span(*self.in_view))
        self.show_span(*self.in_view)

    def _style_axes(self, item: Any, is_last: bool) -> None:
        left, bottom = item.getAxis("left"), item.getAxis("bottom")
        for axis in (left, bottom):
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, maxTextLevel=1)
        left.setWidth(58)
        left.setGrid(60)
        bottom.setLabel(AXES[self.axis], color=theme.MUTED)
        item.showAxis("bottom", is_last)

    def show_all(self) -> None:
        self.show_span(*self.whole)

    def show_span(self, start: float, end: float) -> None:
        """Each plot's y axis fits what is in view."""
        self.in_view = start, end = start, max(end, start + _NARROWEST)
        for view, _, curves in self._panes:
            ends = []
            for curve, line in curves:
                span_s = curve.run.time_at(self.axis, start), curve.run.time_at(self.axis, end, "right")
                time_s, values, joined = curve.series.shown(*span_s, max(_POINTS_A_PIXEL * int(view.width()), 1000))
                line.setData(curve.run.x_of(self.axis, time_s), values, connect=joined, skipFiniteCheck=True)
                ends += [float(np.min(values)), float(np.max(values))] if len(values) else []
            low, high = (min(ends), max(ends)) if ends else (0.0, 1.0)
            margin = 0.06 * (high - low) or max(0.01 * abs(high), 0.5)
            view.setRange(xRange=(start, end), yRange=(low - margin, high + 3 * margin), padding=0)
        self.span_changed.emit()

    def select(self, span: tuple[float, float] | None) -> None:
        self.marks.selection = span
        self._repaint_marks()
        self.span_changed.emit()

    def put_cursor(self, x: float | None) -> None:
        self.marks.cursor = x
        self._repaint_marks()
        self.cursor_moved.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        start, end = self.in_view
        step, key = (end - start) / 5, Qt.Key
        spans: dict[int, tuple[float, float]] = {
            key.Key_Left: (start - step, end - step),
            key.Key_Right: (start + step, end + step),
            key.Key_Plus: (start + step, end - step),
            key.Key_Minus: (start - step, end + step),
            key.Key_Home: self.whole,
            key.Key_Return: self.marks.selection or self.in_view,
        }
        if event.key() in spans:
            self.show_span(*spans[event.key()])
        elif event.key() == key.Key_Escape:
            self.select(None)
        else:
            event.ignore()

    def _repaint_marks(self) -> None:
        for pane in self._panes:
            pane.overlay.update()

    def _follow_mouse(self, position: QPointF) -> None:
        for pane in self._panes:
            if pane.view.sceneBoundingRect().contains(position):
                self.put_cursor(pane.view.mapSceneToView(position).x())
