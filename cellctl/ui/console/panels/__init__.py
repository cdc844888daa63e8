"""Panels that procedures bring. A module in this folder is found by itself."""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, ClassVar

from PySide6.QtWidgets import QWidget

from cellctl.presentation.sheet import Sheet
from cellctl.ui.console.widgets import SheetGrid, column, label, row


class Panel(QWidget):
    """Shown while its `KEY` is in a run's `panel` data, and for a finished run with `KEY` in its results."""

    KEY: ClassVar[str]
    TITLE: ClassVar[str]

    def display(self, data: Any) -> None:
        raise NotImplementedError


class SheetPanel(Panel):
    """Tables side by side."""

    SHEETS: ClassVar[tuple[Callable[[Any], Sheet], ...]]

    def __init__(self) -> None:
        super().__init__()
        self.grids = [SheetGrid() for _ in self.SHEETS]
        self.notes = label(role="muted", wrap=True)
        self.notes.hide()
        self.setLayout(column((row(*self.grids), 1), self.notes, margin=4))

    def display(self, data: Any) -> None:
        for grid, make in zip(self.grids, self.SHEETS, strict=True):
            grid.show_sheet(make(data))


def panel_classes() -> list[type[Panel]]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    members = (member for module in modules for member in vars(module).values())
    return [kind for kind in members if isinstance(kind, type) and issubclass(kind, Panel) and hasattr(kind, "KEY")]
