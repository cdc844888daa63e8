"""What a window remembers from one start to the next."""

import json
from typing import TypeVar

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QWidget

from cellctl.config.folders import home

T = TypeVar("T")


class Memory:
    """It is written as things change, since a window may be ended without being closed."""

    def __init__(self, window_name: str) -> None:
        self.settings = QSettings(str(home() / f"{window_name}.ini"), QSettings.Format.IniFormat)

    def recall(self, key: str, default: T) -> T:
        try:
            value = json.loads(str(self.settings.value(key)))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default

    def keep(self, key: str, value: object) -> None:
        self.put(key, json.dumps(value))

    def put(self, key: str, value: str | QByteArray) -> None:
        if self.settings.value(key) != value:
            self.settings.setValue(key, value)

    def keep_place(self, window: QWidget) -> None:
        self.put("geometry", window.saveGeometry())

    def restore_place(self, window: QWidget) -> bool:
        """Qt brings it back onto a screen that there is."""
        return isinstance(geometry := self.settings.value("geometry"), QByteArray) and window.restoreGeometry(geometry)
