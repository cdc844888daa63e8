"""An input for one key of a JSON schema."""

import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit

_HINTS = {
    "references_mg": "each filter at both weighings, a pair a line",
    "full_load": "rpm and kW, a pair a line",
    "rpm_per_kmh": "first gear to last, with spaces between",
}


class Field:
    """One key. Text that is no number is passed on as it is, for the cell to name in its refusal."""

    def __init__(self, key: str, schema: Mapping[str, Any]) -> None:
        self._default = schema.get("default")
        schema = schema.get("anyOf", [schema])[0]
        self._type = schema.get("type")
        self._words = schema.get("items", {}).get("type") == "string"
        self._rows = self._type == "array" and schema.get("items", {}).get("type") == "array"
        self.widget: QComboBox | QLineEdit | QPlainTextEdit
        hint = _HINTS.get(key, "as in: co 1.5 nox 1.6" if self._type == "object" else _text(self._default))
        if "enum" in schema or self._type == "boolean":
            self.widget = QComboBox()
            self.widget.addItem(f"({_choice(self._default)})" if self._default is not None else "", None)
            for value in schema.get("enum", (True, False)):
                self.widget.addItem(_choice(value), value)
        elif self._rows:
            self.widget = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)
            self.widget.setFixedHeight(130)
        else:
            self.widget = QLineEdit(placeholderText=hint)

    def set(self, value: Any) -> None:
        if isinstance(self.widget, QComboBox):
            self.widget.setCurrentIndex(max(self.widget.findData(value), 0))
        elif isinstance(self.widget, QPlainTextEdit):
            self.widget.setPlainText("\n".join(map(_text, value or ())))
        else:
            self.widget.setText(_text(value))
            self.widget.setCursorPosition(0)

    def get(self) -> Any:
        if isinstance(self.widget, QComboBox):
            return self.widget.currentData()
        if isinstance(self.widget, QPlainTextEdit):
            return [_numbers(line) for line in self.widget.toPlainText().splitlines() if line.strip()] or None
        text = self.widget.text().strip()
        if not text or self._type == "string":
            return text or None
        if self._type == "object":
            words = text.split()
            return dict(zip_longest(words[0::2], map(_number, words[1::2]), fillvalue=""))
        return (text.split() if self._words else _numbers(text)) if self._type == "array" else _number(text)


def _choice(value: object) -> str:
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return _text([list(pair) for pair in value.items()])
    if isinstance(value, list):
        return "  ".join(map(_text, value))
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _number(text: str) -> float | str:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):  # a decimal comma or a thousands comma
        return text
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def _numbers(text: str) -> list[float | str]:
    return [_number(word.rstrip(",")) for word in re.split(r"[\s;]+", text.strip())]
