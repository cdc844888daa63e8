"""Painter helpers."""

import itertools
from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def write(painter: QPainter, box: QRectF, text: str, colour: str, align: Qt.AlignmentFlag = CENTRE) -> None:
    """As large as the box is high, and smaller if it would not fit its width."""
    font = QFont(painter.font())
    font.setBold(True)
    font.setPixelSize(size := max(int(0.82 * box.height()), 1))
    if (width := QFontMetricsF(font).horizontalAdvance(text)) > box.width():
        font.setPixelSize(max(int(size * box.width() / width), 1))
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, align | Qt.TextFlag.TextDontClip | Qt.TextFlag.TextSingleLine, text)


def stroke(painter: QPainter, points: Sequence[QPointF], colour: str, width: float) -> None:
    """Segment by segment, which Qt draws many times faster than a wide polyline."""
    painter.setPen(QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
    painter.drawLines([QLineF(a, b) for a, b in itertools.pairwise(points)])


def plate(painter: QPainter, box: QRectF, colour: str | QColor, radius: float) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, radius, radius)


def part(box: QRectF, top: float, height: float, margin: float = 0.0) -> QRectF:
    """A horizontal slice, all in shares of the box."""
    inset = margin * box.width()
    return QRectF(box.left() + inset, box.top() + top * box.height(), box.width() - 2 * inset, height * box.height())
