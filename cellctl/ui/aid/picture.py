"""One whole frame of the aid. Sizes are in hundredths of its height."""

import textwrap

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap

from cellctl.regulation.cycle import Cycle
from cellctl.ui import theme
from cellctl.ui.aid.drawing import LEFT, RIGHT, part, plate, write
from cellctl.ui.aid.keys import draw_keys
from cellctl.ui.aid.road import Road
from cellctl.ui.aid.scene import Look, Scene

_LINE_LENGTH = 60  # of a prompt. A longer line could not be read from the car


class Picture:
    def __init__(self) -> None:
        self._strip: tuple[Cycle, QRectF, QPixmap, QPixmap] | None = None

    def draw(self, painter: QPainter, whole: QRectF, scene: Scene, look: Look) -> None:
        if scene.warning:
            _warning(painter, whole, scene)
            return
        px = min(whole.height() / 100, whole.width() / 140)
        painter.fillRect(whole, QColor(theme.BACK))
        side = QRectF(whole.width() - 44 * px, 10 * px, 42 * px, whole.height() - 23 * px)
        road = QRectF(2 * px, 10 * px, side.left() - 4 * px, side.height())
        Road(painter, road, scene, look, px).draw()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _heading(painter, QRectF(2 * px, 1.5 * px, whole.width() - 4 * px, 7 * px), scene)
        _figures(painter, side, scene, look, px)
        if scene.cycle and scene.cycle.ends:
            self._draw_strip(painter, QRectF(2 * px, road.bottom() + 2 * px, whole.width() - 4 * px, 9 * px), scene)
        if scene.order:
            _order(painter, part(road, 0.03, 0.3 if scene.hint else 0.22, 0.08), scene, px)
        if scene.footer:
            _footer(
                painter, QRectF(road.left() + 12 * px, road.top(), road.width() - 24 * px, road.height()), scene, px
            )
        if scene.pedal is not None:
            _pedal(painter, QRectF(road.right() - 9 * px, road.center().y() - 8 * px, 8 * px, 44 * px), scene.pedal, px)
        if scene.shows_keys:
            draw_keys(painter, road, px)

    def _draw_strip(self, painter: QPainter, box: QRectF, scene: Scene) -> None:
        cycle = scene.cycle
        assert cycle is not None
        if self._strip is None or self._strip[0] is not cycle or self._strip[1] != box:
            ahead = _render_strip(cycle, box, painter.device().devicePixelRatioF())
            with QPainter(behind := ahead.copy()) as dimmer:  # once, so that a frame costs the same throughout
                dimmer.fillRect(behind.rect(), QColor(13, 17, 23, 150))
            self._strip = (cycle, box, behind, ahead)
        x = box.left() + box.width() * min(max(scene.time_s / cycle.duration_s, 0.0), 1.0)
        for pixmap, left, right in ((self._strip[2], box.left(), x), (self._strip[3], x, box.right())):
            painter.setClipRect(QRectF(left, box.top(), right - left, box.height()).toRect())
            painter.drawPixmap(box.topLeft().toPoint(), pixmap)
        painter.setClipping(False)
        painter.fillRect(QRectF(x - 2, box.top(), 4, box.height()), QColor(theme.DRIVEN))


def _render_strip(cycle: Cycle, box: QRectF, pixel_ratio: float) -> QPixmap:
    pixmap = QPixmap((box.size() * pixel_ratio).toSize())
    pixmap.setDevicePixelRatio(pixel_ratio)
    pixmap.fill(QColor(theme.PANEL))
    x = np.arange(0.0, box.width() + 1)
    speed_kmh = np.interp(x / box.width() * cycle.duration_s, cycle.time_s, cycle.speed_kmh)
    y = box.height() * (1 - 0.92 * speed_kmh / max(speed_kmh.max(), 1.0))
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#5b6b82"))
        painter.drawPolygon([QPointF(0, box.height()), *map(QPointF, x, y), QPointF(box.width(), box.height())])
        painter.setPen(QPen(QColor(theme.BACK), 3))
        for phase in cycle.phases[:-1]:
            at = phase.end_s / cycle.duration_s * box.width()
            painter.drawLine(QLineF(at, 0, at, box.height()))
    return pixmap


def _heading(painter: QPainter, box: QRectF, scene: Scene) -> None:
    third = box.width() / 3
    write(painter, part(box, 0.22, 0.56).adjusted(third, 0, -third, 0), scene.marks, theme.MARK)
    if (cycle := scene.cycle) and not cycle.ends:
        write(
            painter,
            box.adjusted(0, 0, -2 * third, 0),
            f"CONSTANT  {theme.clock_text(max(scene.time_s, 0))}",
            theme.TEXT,
            LEFT,
        )
    elif cycle:
        phase = cycle.phase_at(scene.time_s)
        title = f"{phase.name.upper()}  {theme.clock_text(phase.end_s - max(scene.time_s, 0))}"
        write(painter, box.adjusted(0, 0, -2 * third, 0), title, theme.TEXT, LEFT)
        left = f"{theme.clock_text(cycle.duration_s - max(scene.time_s, 0))} left"
        write(painter, box.adjusted(2 * third, 0, 0, 0), left, theme.TEXT, RIGHT)


def _figures(painter: QPainter, box: QRectF, scene: Scene, look: Look, px: float) -> None:
    cycle = scene.cycle
    rows = [(look.unit, f"{abs(scene.speed_kmh) / look.kmh_per_unit:.0f}", theme.DRIVEN)]
    target = f"{cycle.speed_at(scene.time_s) / look.kmh_per_unit:.0f}" if cycle else "–"
    rows.append(("TARGET", target, theme.TARGET))
    if cycle and cycle.gear is not None and cycle.clutch_pressed is not None:
        now = max(int(np.searchsorted(cycle.time_s, scene.time_s, side="right")) - 1, 0)
        label, colour = ("CLUTCH", theme.WARN) if cycle.clutch_pressed[now] else ("GEAR", theme.MARK)
        rows.append((label, str(cycle.gear[now] or "N"), colour))
    height = (box.height() + px) / len(rows)
    for index, (label, value, colour) in enumerate(rows):
        tile = QRectF(box.left(), box.top() + index * height, box.width(), height - px)
        plate(painter, tile, theme.PANEL, px)
        write(painter, QRectF(tile.left(), tile.top() + px, tile.width(), 4.2 * px), label, colour)
        size = min(tile.height() - 6 * px, 22 * px)  # three digits fit, so the size never jumps
        write(painter, QRectF(tile.left(), tile.center().y() + 2.2 * px - size / 2, tile.width(), size), value, colour)


def _order(painter: QPainter, box: QRectF, scene: Scene, px: float) -> None:
    if len(scene.order) <= 2:  # the countdown
        box = QRectF(box.center().x() - box.height() / 2, box.top(), box.height(), box.height())
    plate(painter, box, theme.RAISED, 2 * px)
    main = part(box, 0.08, 0.56, 0.04) if scene.hint else part(box, 0.12, 0.76, 0.04)
    lines = textwrap.wrap(scene.order, _LINE_LENGTH, break_on_hyphens=False)
    for number, line in enumerate(lines):
        write(painter, part(main, number / len(lines), 1 / len(lines)), line, scene.order_colour)
    write(painter, part(box, 0.68, 0.22, 0.04), scene.hint, theme.TEXT)


def _footer(painter: QPainter, road: QRectF, scene: Scene, px: float) -> None:
    """Clear of the trace: above it at a stop, and below an order."""
    box = part(road, 0.36 if scene.order else 0.02, 0.09)
    plate(painter, box, theme.RAISED, px)
    write(painter, part(box, 0.12, 0.76, 0.03), scene.footer, scene.footer_colour)


def _pedal(painter: QPainter, box: QRectF, pedal: float, px: float) -> None:
    """Up from the middle is the accelerator, and down the brake."""
    plate(painter, box, theme.RAISED, px)
    bar, colour = part(box, 0.12, 0.76, 0.2), theme.GOOD if pedal >= 0 else theme.BAD
    painter.fillRect(bar, QColor(theme.PANEL))
    painter.fillRect(
        QRectF(bar.left(), bar.center().y(), bar.width(), -pedal * bar.height() / 2).normalized(), QColor(colour)
    )
    painter.fillRect(QRectF(box.left(), bar.center().y() - 1, box.width(), 2), QColor(theme.TEXT))
    write(painter, part(box, 0.02, 0.08, 0.05), f"↑ {max(pedal, 0):.0%}", theme.GOOD)
    write(painter, part(box, 0.9, 0.08, 0.05), f"↓ {max(-pedal, 0):z.0%}", theme.BAD)


def _warning(painter: QPainter, whole: QRectF, scene: Scene) -> None:
    painter.fillRect(whole, QColor(theme.ALARM))
    write(painter, part(whole, 0.2, 0.26, 0.05), scene.warning_title, "white")
    write(painter, part(whole, 0.5, 0.08, 0.05), scene.warning, "white")
    write(painter, part(whole, 0.66, 0.08, 0.05), "If the car is moving, bring it to a stop", "white")
    write(painter, part(whole, 0.82, 0.06, 0.05), scene.hint, "white")
