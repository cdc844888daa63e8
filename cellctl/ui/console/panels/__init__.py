"""Panels that procedures bring. A module in this folder is found by itself."""

import importlib
import pkgutil
from typing import Any, ClassVar

from PySide6.QtWidgets import QWidget


class Panel(QWidget):
    """Shown while its `KEY` is in a run's `panel` data, and for a finished run with `KEY` in its results."""

    KEY: ClassVar[str]
    TITLE: ClassVar[str]

    def display(self, data: Any) -> None:
        raise NotImplementedError


def panel_classes() -> list[type[Panel]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return Panel.__subclasses__()
