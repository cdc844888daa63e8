"""The list of keys, and the key to the marks."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from cellctl.ui import theme
from cellctl.ui.aid.drawing import LEFT, part, plate, write

_LINES = (
    ("SPACE", theme.TEXT, "Confirm. So do Enter, Page Down and the pendant"),
    ("B", theme.TEXT, "Ask for a break in a range test"),
    ("+  −", theme.TEXT, "Look further ahead, or less far"),
    ("V  U  F11", theme.TEXT, "Vertical, mph, full screen"),
    ("K  ↑ ↓", theme.TEXT, "Drive the simulated car"),
    ("← → ↑ ↓ N P", theme.TEXT, "In a replay: jump, speed, next and previous mark"),
    ("F12 twice", theme.TEXT, "Abort"),
    ("H", theme.TEXT, "Close this list"),
    ("━━━", theme.TARGET, "The target"),
    ("━━●", theme.DRIVEN, "Your speed"),
    ("███", theme.BAND_EDGE, "The tolerance, where the rules show it"),
    ("●  3", theme.MARK, "Shift to this gear. N is neutral"),
    ("●  C", theme.WARN, "Press the clutch, or shift with it pressed"),
)


def draw_keys(painter: QPainter, box: QRectF, px: float) -> None:
    plate(painter, box, theme.RAISED, 2 * px)
    for at, (sign, colour, meaning) in enumerate(_LINES):
        line = part(box, 0.04 + 0.92 * at / len(_LINES), 0.6 / len(_LINES), 0.03)
        write(painter, line.adjusted(0, 0, -0.76 * line.width(), 0), sign, colour, LEFT)
        write(painter, line.adjusted(0.26 * line.width(), 0, 0, 0), meaning, theme.TEXT, LEFT)
