"""Plots above one another, with one x axis, one cursor and one selection."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import QGraphicsItem

from cellctl.regulation.numbers import Floats
from cellctl.ui import theme
from cellctl.ui.console.analysis.plotted import AXES, Axis, Plotted
from cellctl.ui.console.analysis.series import Series

_POINTS_A_PIXEL = 1.5
_MOST_MARKS = 60  # of one kind in view. More would only be a wall
_ALWAYS_MARKED = (theme.BAD, theme.MARK)  # alarms and comments
_NAMED_PX = 50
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
    phase_edges: Floats = field(default_factory=lambda: np.empty(0))
    events: dict[str, Floats] = field(default_factory=dict)  # by their colour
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
        width, height, scale = box.width(), box.height(), box.width() / (end - start)

        def lines(places: Floats, colour: str, top: float = 0.0) -> None:
            in_view = np.unique((places[(places >= start) & (places <= end)] - start) * scale // 1).tolist()
            if len(in_view) <= _MOST_MARKS or colour in _ALWAYS_MARKED:
                painter.setPen(QColor(colour))
                painter.drawLines([QLineF(x, top, x, height) for x in in_view])

        def across(first: float, last: float) -> QRectF:
            left, right = max((first - start) * scale, 0.0), min((last - start) * scale, width)
            return QRectF(left, 0, max(right - left, 2), height)

        lines(marks.phase_edges, "#4a586c")
        painter.setPen(QColor(theme.MUTED))
        for first, last, name in marks.phases if self._is_first else ():
            if (min(last, end) - max(first, start)) * scale > _NAMED_PX:
                room = across(first, last).adjusted(4, 16, -4, 0)
                painter.drawText(room, Qt.TextFlag.TextSingleLine, name)
        for span in marks.excursions:
            if span[1] >= start and span[0] <= end:
                painter.fillRect(across(*span), QColor("#60ff6b6b"))
        for colour, places in marks.events.items():
            lines(places, colour, height - 6 if colour == theme.TEXT else 0.0)
        if marks.selection and marks.selection[1] > start and marks.selection[0] < end:
            painter.fillRect(across(*marks.selection), QColor("#3035c2ff"))
        if marks.cursor is not None:
            lines(np.array([marks.cursor]), theme.TARGET)
        self._write_names(painter)

    def _write_names(self, painter: QPainter) -> None:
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
                time_s, values, joined = curve.series.shown(*span_s, max(int(_POINTS_A_PIXEL * view.width()), 1500))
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
