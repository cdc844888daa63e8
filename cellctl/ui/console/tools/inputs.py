"""The inputs of a tool, each of which gives words of a command line."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFileDialog, QFormLayout, QListWidget, QWidget

from cellctl.config.cycles import cycle_names
from cellctl.config.files import named_files
from cellctl.config.folders import runs_folder
from cellctl.ui import theme
from cellctl.ui.console.dialogs import choose_files
from cellctl.ui.console.fields import Field
from cellctl.ui.console.form import Form
from cellctl.ui.console.widgets import Choice, button, column, row

_BROWSE = "/"


class Files(QWidget):
    def __init__(self, title: str, several: bool, are_runs: bool = False) -> None:
        super().__init__()
        self.paths: list[Path] = []
        self.on_change: Callable[[], object] = lambda: None
        self._list = QListWidget()
        self._list.setStyleSheet(f"background: {theme.RAISED}")
        self._list.setFixedHeight(90 if several else 28)
        mode = QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile
        kinds, folder = ("Run files (*.h5)", runs_folder()) if are_runs else ("", None)
        self.choose = button("Choose …", lambda: choose_files(self, title, self.take, mode, kinds, folder))
        self.setLayout(column(self._list, row(self.choose, button("Clear", lambda: self.take([])), None), spacing=4))

    def take(self, paths: list[Path]) -> None:
        self.paths = paths
        self._list.clear()
        self._list.addItems([path.name for path in paths])
        self.on_change()


class Named(Choice):
    """One of the lab's vehicles, cycles or rules, or any file."""

    def __init__(self, folder: str, first: Mapping[str, str], default: str) -> None:
        super().__init__()
        self._folder, self._first, self._default = folder, dict(first), default
        self.activated.connect(self._browse)
        self.look_again()

    def look_again(self) -> None:
        names = sorted(cycle_names() if self._folder == "cycles" else named_files(self._folder))
        self.offer(self._first | {name: name for name in names} | {_BROWSE: "A file …"}, self._default)

    def _browse(self) -> None:
        if self.currentData() == _BROWSE:
            self.choose(self._default)
            choose_files(self, f"Choose a file of {self._folder}", self._take)

    def _take(self, paths: list[Path]) -> None:
        self._first[str(paths[0])] = paths[0].name
        self.look_again()
        self.choose(str(paths[0]))


class Inputs:
    """By their flags."""

    def __init__(self) -> None:
        self.rows, self.form = QFormLayout(), Form()
        self.choices: dict[str, Choice] = {}
        self.switches: dict[str, QCheckBox] = {}
        self.files: list[Files] = []
        self._titles: dict[str, str] = {}
        self._repeated: list[str] = []

    def add_files(self, title: str, several: bool = False, are_runs: bool = False) -> Files:
        self.files.append(files := Files(title, several, are_runs))
        self.rows.addRow(title, files)
        return files

    def add_named(self, flag: str, title: str, folder: str, first: Mapping[str, str] = {}, default: str = "") -> None:
        self._add(flag, title, Named(folder, first, default))

    def add_choice(self, flag: str, title: str, titles: Mapping[str, str]) -> None:
        self._add(flag, title, Choice(titles))

    def add_number(self, flag: str, title: str, low: float, high: float) -> None:
        self._titles[flag] = title
        self.form.add(self.rows, flag, Field("", {"type": "number", "minimum": low, "maximum": high}, title))

    def add_text(self, flag: str, title: str, hint: str = "", is_repeated: bool = False) -> None:
        """The values of a flag that is repeated have semicolons between them."""
        self._repeated += [flag] if is_repeated else []
        self._titles[flag] = title
        self.form.add(self.rows, flag, Field("", {"type": "string", "default": hint}, title))

    def add_switch(self, flag: str, title: str) -> None:
        self._titles[flag], self.switches[flag] = title, QCheckBox(title)
        self.rows.addRow(self.switches[flag])

    def _add(self, flag: str, title: str, choice: Choice) -> None:
        self._titles[flag], self.choices[flag] = title, choice
        self.rows.addRow(title, choice)

    def look_again(self) -> None:
        for choice in self.choices.values():
            if isinstance(choice, Named):
                choice.look_again()

    def values(self) -> dict[str, Any] | None:
        if (typed := self.form.values()) is None:
            return None
        return typed | {flag: choice.currentData() for flag, choice in self.choices.items() if choice.currentData()}

    def options(self) -> list[str] | None:
        """None if a field cannot be read. A value is joined to its flag, so that it is never taken for another."""
        if (values := self.values()) is None:
            return None
        words = [flag for flag, switch in self.switches.items() if switch.isChecked()]
        for flag, value in values.items():
            parts = value.split(";") if flag in self._repeated else [value]
            words += [f"{flag}={str(part).strip()}" for part in parts if str(part).strip()]
        return words

    def arguments(self) -> list[str]:
        return ["--", *(str(path) for files in self.files for path in files.paths)]

    def in_words(self, message: str) -> str:
        """With the form's titles in place of the terminal's flags."""
        for flag in sorted(self._titles, key=len, reverse=True):
            message = re.sub(rf"{flag}(?![\w-])", f"“{self._titles[flag].partition(',')[0]}”", message)
        return message
