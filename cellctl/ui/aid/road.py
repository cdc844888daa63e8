"""The scrolling trace, with the cursor, its tail and the shift points."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.ui import theme
from cellctl.ui.aid.drawing import CENTRE, LEFT, plate, stroke, write
from cellctl.ui.aid.scene import Look, Scene

_BEHIND = 0.25  # of the look-ahead
_SPAN_KMH = 90.0
_FOLLOWED_S = np.linspace(-3.0, 7.0, 21)
_MOST_POINTS = 120


class Road:
    """One frame. The speed axis follows the target alone, so it tells nothing of the driver's error."""

    def __init__(self, painter: QPainter, box: QRectF, scene: Scene, look: Look, unit_px: float) -> None:
        self._painter, self._box, self._scene, self._look, self._unit_px = painter, box, scene, look, unit_px
        self._from_s = scene.time_s - _BEHIND * look.look_ahead_s
        self._to_s = scene.time_s + look.look_ahead_s
        middle_kmh = scene.speed_kmh
        if cycle := scene.cycle:
            middle_kmh = float(np.interp(scene.time_s + _FOLLOWED_S, cycle.time_s, cycle.speed_kmh).mean())
        self._low_kmh = max(middle_kmh - _SPAN_KMH / 2, -7.0)

    def point(self, time_s: float, speed_kmh: float) -> QPointF:
        along = (time_s - self._from_s) / (self._to_s - self._from_s)
        across = (speed_kmh - self._low_kmh) / _SPAN_KMH
        x, y = (across, along) if self._look.vertical else (along, across)
        return QPointF(self._box.left() + x * self._box.width(), self._box.bottom() - y * self._box.height())

    def draw(self) -> None:
        painter, scene = self._painter, self._scene
        painter.save()
        painter.setClipRect(self._box)
        self._grid()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if scene.band:
            self._band(scene.band)
        if scene.cycle:
            self._target(scene.cycle)
            self._shifts(scene.cycle)
        self._cursor()
        painter.restore()

    def _grid(self) -> None:
        painter, px, per_unit = self._painter, self._unit_px, self._look.kmh_per_unit
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        high_kmh = self._low_kmh + _SPAN_KMH
        steps = range(max(math.ceil(self._low_kmh / per_unit / 10), 0), int(high_kmh / per_unit / 10) + 1)
        painter.setPen(QPen(QColor(theme.RAISED), 1))
        for second in range(5 * math.ceil(self._from_s / 5), int(self._to_s) + 1, 5):
            painter.drawLine(QLineF(self.point(second, self._low_kmh), self.point(second, high_kmh)))
        for step in steps:
            start = self.point(self._from_s, 10 * step * per_unit)
            painter.setPen(QPen(QColor(theme.LINE), 1))
            painter.drawLine(QLineF(start, self.point(self._to_s, 10 * step * per_unit)))
            label = QRectF(start.x() + 0.8 * px, start.y() - 4.2 * px, 9 * px, 3.8 * px)
            if self._box.contains(label):
                write(painter, label, str(10 * step), theme.MUTED, LEFT)
        painter.setPen(QPen(QColor(theme.MUTED), 1))
        painter.drawLine(
            QLineF(self.point(self._scene.time_s, self._low_kmh), self.point(self._scene.time_s, high_kmh))
        )

    def _band(self, band: Trace) -> None:
        step = math.ceil((self._to_s - self._from_s) * RATE_HZ / _MOST_POINTS)
        first = max(int(self._from_s * RATE_HZ) // step * step, 0)  # the same samples in every frame
        span = slice(first, max(int(self._to_s * RATE_HZ) + 2 * step, 0), step)
        upper, lower = (
            list(map(self.point, band.time_s[span].tolist(), edge[span].tolist()))
            for edge in (band.upper_kmh, band.lower_kmh)
        )
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(QColor(theme.BAND))
        self._painter.drawPolygon(upper + lower[::-1])

    def _visible(self, cycle: Cycle) -> slice:
        first, after = np.searchsorted(cycle.time_s, (self._from_s, self._to_s)).tolist()
        return slice(max(first - 1, 0), after + 1)

    def _target(self, cycle: Cycle) -> None:
        span = self._visible(cycle)
        points = list(map(self.point, cycle.time_s[span].tolist(), cycle.speed_kmh[span].tolist()))
        stroke(self._painter, points, theme.TARGET, 0.6 * self._unit_px)

    def _shifts(self, cycle: Cycle) -> None:
        if cycle.gear is None or cycle.clutch_pressed is None:
            return
        painter, px, span = self._painter, self._unit_px, self._visible(cycle)
        gears, clutch = cycle.gear[span].tolist(), cycle.clutch_pressed[span].tolist()
        for index in range(1, len(gears)):
            if gears[index] == gears[index - 1] and not (clutch[index] and not clutch[index - 1]):
                continue
            at = self.point(float(cycle.time_s[span][index]), float(cycle.speed_kmh[span][index]))
            centre = at + (QPointF(9 * px, 0) if self._look.vertical else QPointF(0, -9 * px))
            colour = theme.WARN if clutch[index] else theme.MARK
            stroke(painter, [at, centre], colour, 0.25 * px)
            box = QRectF(centre.x() - 2.5 * px, centre.y() - 2.5 * px, 5 * px, 5 * px)
            plate(painter, box, colour, 2.5 * px)
            label = str(gears[index] or "N") if gears[index] != gears[index - 1] else "C"
            write(painter, box.adjusted(0, 0.3 * px, 0, -0.3 * px), label, theme.BACK, CENTRE)

    def _cursor(self) -> None:
        painter, scene, px = self._painter, self._scene, self._unit_px
        if math.isnan(scene.speed_kmh):
            return
        at = self.point(scene.time_s, min(max(scene.speed_kmh, self._low_kmh), self._low_kmh + _SPAN_KMH))
        # Chosen by time, so that the tail keeps its shape from frame to frame.
        tail = {int(5 * time_s): (time_s, kmh) for time_s, kmh in scene.tail if time_s >= self._from_s - 0.2}
        stroke(painter, [*(self.point(*point) for point in tail.values()), at], theme.DRIVEN, 0.5 * px)
        painter.setPen(QPen(QColor(theme.BACK), 0.3 * px))
        painter.setBrush(QColor(theme.DRIVEN))
        painter.drawEllipse(at, 1.5 * px, 1.5 * px)
