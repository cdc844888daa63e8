"""Fields that are read together, and the refusals that come back for them."""

import re
from typing import Any

from PySide6.QtWidgets import QFormLayout

from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.numbers import UnclearError
from cellctl.ui.console.widgets import label

_PLAINER = {
    "greater than or equal to": "at least",
    "less than or equal to": "at most",
    "is missing": "is needed",
    "List should have": "needs",
    "String should have": "may have",
    " after validation": "",
}


class Form:
    def __init__(self) -> None:
        self.fields: dict[str, Field] = {}  # by their path in a refusal, such as engine.idle_rpm
        self.at_fault: list[Field] = []

    def add(self, layout: QFormLayout, path: str, field: Field) -> None:
        self.fields[path] = field
        layout.addRow(label(field.title), field.box)

    def values(self, paths: list[str] | None = None) -> dict[str, Any] | None:
        """Of the fields that are filled in. None if one cannot be read, which is then marked."""
        values, unclear = {}, []
        for path in self.fields if paths is None else paths:
            try:
                values[path] = self.fields[path].get()
            except UnclearError as error:
                unclear.append(f"{path}: {error}.")
        if unclear:
            self.blame("\n".join(unclear))
        return None if unclear else {path: value for path, value in values.items() if value is not None}

    def faults(self) -> list[str]:
        return [f"{field.title}: {field.note.text()}" for field in self.at_fault]

    def blame(self, refusal: str, colour: str = theme.BAD) -> list[str]:
        """Marks the fields that it names. Returns its lines in plain words."""
        self.clear_marks()
        lines = []
        for line in refusal.splitlines():
            path, text = self._placed(line)
            text = self._in_words(text)
            if field := self.fields.get(path):
                field.mark(text[:1].upper() + text[1:], colour)
                self.at_fault.append(field)
            lines.append(f"{field.title}: {text}" if field else text)
        return lines

    def clear_marks(self) -> None:
        for field in self.at_fault:
            field.mark()
        self.at_fault = []

    def _placed(self, line: str) -> tuple[str, str]:
        for path in sorted(self.fields, key=len, reverse=True):
            if found := re.search(rf"(?:^|: ){re.escape(path)}((?:\.\w+)*): (.*)", line):
                return path, _place_in_words(found[1].split(".")[1:]) + found[2]
        text = re.sub(r"^(Vehicle|check: setup|start: setup): ([a-z_]+: )?", "", line)
        named = [(found.start(), path) for path, pattern in self._patterns() if (found := re.search(pattern, text))]
        return min(named)[1] if named else "", text

    def _patterns(self) -> list[tuple[str, str]]:
        """Keys that could not be taken for ordinary words."""
        keys = ((path, path.rpartition(".")[2]) for path in self.fields)
        return [(path, rf"\b(?:{re.escape(path)}|{re.escape(key)})\b") for path, key in keys if "_" in key]

    def _in_words(self, text: str) -> str:
        for path, pattern in self._patterns():
            text = re.sub(pattern, "“" + self.fields[path].title.partition(", ")[0].replace("\\", "") + "”", text)
        for stiff, plain in _PLAINER.items():
            text = text.replace(stiff, plain)
        return re.sub(r"(?<=\d)\.0\b", "", without_flags(text))


def without_flags(text: str) -> str:
    """The terminal's name for a field, in brackets, is of no use beside the field."""
    return re.sub(r" \(--[a-z-]+\)", "", text)


def _place_in_words(steps: list[str]) -> str:
    """`0.1` is the second number of the first line."""
    nouns = ["line", "number"][-len(steps) :] if len(steps) <= 2 else [""] * len(steps)
    words = [f"{noun} {int(step) + 1}" if step.isdigit() else step for noun, step in zip(nouns, steps, strict=False)]
    return f"{', '.join(words)}: " if words else ""
