"""Choosing, saving and deleting layouts."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from cellctl.ui.console.analysis.layouts import SHIPPED, Layout
from cellctl.ui.console.analysis.plotted import Axis
from cellctl.ui.console.widgets import Choice, button, row
from cellctl.ui.memory import Memory


class LayoutBar(QWidget):
    def __init__(
        self, memory: Memory, shown: Callable[[], tuple[Layout, Axis]], use: Callable[[Layout, Axis | None], None]
    ) -> None:
        super().__init__()
        self._memory, self._shown, self._use = memory, shown, use
        self.choice, self.name = Choice(), QLineEdit(placeholderText="Name for this layout", maxLength=60)
        self.choice.setMinimumContentsLength(13)
        self.choice.activated.connect(self._take)
        self.name.setMaximumWidth(170)
        self.name.returnPressed.connect(self._save)
        self.setLayout(row(self.choice, self.name, button("Save", self._save), button("Delete", self._delete)))
        self._offer()

    def _saved(self) -> dict[str, dict[str, Any]]:
        return self._memory.recall("layouts", dict[str, dict[str, Any]]())

    def _offer(self, chosen: str = "") -> None:
        self.choice.offer({"": "Layouts"} | {name: name for name in (*SHIPPED, *self._saved())})
        self.choice.choose(chosen)

    def _take(self) -> None:
        if saved := self._saved().get(name := self.choice.currentData()):
            self._use(saved["plots"], saved["axis"])
        elif name:
            self._use(SHIPPED[name], None)

    def _save(self) -> None:
        name, (plots, axis) = self.name.text().strip(), self._shown()
        if name and plots:
            self._memory.keep("layouts", self._saved() | {name: {"plots": plots, "axis": axis}})
            self.name.clear()
            self._offer(name)
        else:
            self.name.setFocus()

    def _delete(self) -> None:
        if (name := self.choice.currentData()) in (saved := self._saved()):
            self._memory.keep("layouts", {other: each for other, each in saved.items() if other != name})
            self._offer()
            self.name.setText(name)  # so that Save undoes it
