"""Tabs that gain and lose the procedures' panels as their data comes and goes."""

from typing import Any

from PySide6.QtWidgets import QTabWidget

from cellctl.ui.console.panels import Panel, panel_classes


class PanelTabs(QTabWidget):
    def __init__(self, follow: bool) -> None:
        """With `follow`, a panel comes to the front when it has news."""
        super().__init__()
        self._follow = follow
        self._classes = panel_classes()
        self.panels: dict[type[Panel], Panel] = {}
        self._data: dict[str, Any] = {}

    def display(self, data: dict[str, Any]) -> None:
        for kind in self._classes:
            if not data.get(kind.KEY):
                if panel := self.panels.pop(kind, None):
                    self.removeTab(self.indexOf(panel))
                    panel.deleteLater()
            elif kind not in self.panels or data[kind.KEY] != self._data.get(kind.KEY):
                if kind not in self.panels:
                    self.panels[kind] = kind()
                    self.addTab(self.panels[kind], kind.TITLE)
                if self._follow:
                    self.setCurrentWidget(self.panels[kind])
                self.panels[kind].display(data[kind.KEY])
        self._data = data
