"""Starts a window's process."""

import signal
import sys
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QWidget

from cellctl.ui.theme import apply_theme


def run_window(make: Callable[[], QWidget], full_screen: bool = False, screen: int | None = None) -> int:
    app = QApplication(["cellctl"])
    apply_theme(app)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a window keeps its entries as they are typed
    window = make()
    if screen is not None:
        if screen > len(app.screens()):
            print(f"There is no screen {screen}, so the window opens on the last.", file=sys.stderr)
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.move(app.screens()[min(screen, len(app.screens())) - 1].geometry().topLeft())
    if full_screen:
        window.showFullScreen()
    else:
        window.show()
    return app.exec()
