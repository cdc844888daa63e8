"""A button that works only while a person holds it."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QApplication, QPushButton

_EVERY_MS = 100
_KEY_REPEATS_WITHIN_S = 1.1  # the longest delay that a system can be set to
_KEY_IS_UP_AFTER_MS = 50  # X11 repeats a key as a release and a press, and Qt now and then takes them for real


class HoldButton(QPushButton):
    """Qt keeps a button down if its release goes elsewhere, as to a menu. So being down is not enough."""

    def __init__(self, title: str, keep: Callable[[], None], let_go: Callable[[], None]) -> None:
        super().__init__(title)
        self._keep, self._let_go = keep, let_go
        self._key_s: float | None = None  # when the key that holds it last repeated
        self.setProperty("role", "hold")
        self._timer = QTimer(self, interval=_EVERY_MS)  # in the window's thread: if that hangs, the hold is lost
        self._timer.timeout.connect(self._look)
        self._key_release = QTimer(self, interval=_KEY_IS_UP_AFTER_MS, singleShot=True)
        self._key_release.timeout.connect(self._end)
        self.pressed.connect(self._begin)
        self.released.connect(self._end)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Space:
            super().keyPressEvent(event)
        elif event.isAutoRepeat() or self._key_release.isActive():  # it goes on with a hold, and never begins one
            self._key_release.stop()
            self._key_s = time.monotonic() if self.isDown() else None
        else:
            self._key_s = time.monotonic()
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Space:
            super().keyReleaseEvent(event)
        elif not event.isAutoRepeat():
            self._key_release.start()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._end()
        super().focusOutEvent(event)

    def _begin(self) -> None:
        self._timer.start()
        self._look()

    def _look(self) -> None:
        key_is_up = self._key_s is not None and time.monotonic() - self._key_s > _KEY_REPEATS_WITHIN_S
        is_covered = QApplication.activePopupWidget() or QApplication.activeModalWidget()
        if self.isDown() and self.isVisible() and self.isEnabled() and not (key_is_up or is_covered):
            self._keep()
        else:
            self._end()

    def _end(self) -> None:
        self._key_s = None
        if self._timer.isActive():
            self._timer.stop()
            self.setDown(False)
            self._let_go()
