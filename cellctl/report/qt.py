"""Drawings as pixels, with Qt and no display."""

import os

from PySide6.QtGui import QGuiApplication, QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

_applications: list[QGuiApplication] = []


def start_qt() -> None:
    """Text needs an application. Windows finds its fonts only on its own platform, which needs no screen."""
    if not QGuiApplication.instance():
        _applications.append(QGuiApplication(["cellctl", *([] if os.name == "nt" else ["-platform", "offscreen"])]))


def rendered(svg: str, scale: int = 2) -> QImage:
    start_qt()
    renderer = QSvgRenderer(svg.encode())
    image = QImage(renderer.defaultSize() * scale, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        renderer.render(painter)
    return image
