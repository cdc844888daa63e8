"""An input for one key of a JSON schema."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from cellctl.runfile.channels import unit_of
from cellctl.runfile.names import title_of
from cellctl.ui import theme
from cellctl.ui.console.numbers import Reading, UnclearError, read_number, words_of
from cellctl.ui.console.widgets import Choice, column, label, show

Schema = Mapping[str, Any]
_HINTS = {
    "references_mg": "each filter at both weighings, a pair a line",
    "full_load": "rpm and kW, a pair a line",
    "rpm_per_kmh": "first gear to last, with spaces between",
    "gear_ratios": "first gear to last, with spaces between",
    "tyre": "as in 225/45 R17",
}


class Field:
    """`box` holds its widget, and under that what is wrong with it."""

    def __init__(self, key: str, schema: Schema, title: str = "") -> None:
        self.title, default = title or title_of(key, schema), schema.get("default")
        self._schema = schema = schema.get("anyOf", [schema])[0]
        self._unit = self.title.partition(", ")[2] if unit_of(key) == "1" else unit_of(key)
        self.widget: Choice | QLineEdit | QPlainTextEdit
        hint = _HINTS.get(key, "as in: co 1.5 nox 1.6" if schema.get("type") == "object" else _text(default))
        if "enum" in schema or schema.get("type") == "boolean":
            self.widget = Choice({None: f"({_choice(default)})" if default is not None else ""})
            for value in schema.get("enum", (True, False)):
                self.widget.addItem(_choice(value), value)
        elif schema.get("items", {}).get("type") == "array":
            self.widget = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)
            self.widget.setFixedHeight(100)
        else:
            self.widget = QLineEdit(placeholderText=hint)
            self.widget.editingFinished.connect(self._look_over)
        self.note, self.box = label(wrap=True), QWidget()
        self.note.hide()
        self.box.setLayout(column(self.widget, self.note, spacing=1))
        self.on_change(self.mark)

    def on_change(self, listener: Callable[[], object]) -> None:
        changed = self.widget.currentIndexChanged if isinstance(self.widget, Choice) else self.widget.textChanged
        changed.connect(lambda *_: listener())

    @property
    def typed(self) -> Any:
        """As it stands, whether it makes sense or not."""
        if isinstance(self.widget, Choice):
            return self.widget.currentData()
        return self.widget.toPlainText() if isinstance(self.widget, QPlainTextEdit) else self.widget.text()

    @typed.setter
    def typed(self, typed: Any) -> None:
        if isinstance(self.widget, Choice):
            self.widget.choose(typed)
        elif isinstance(self.widget, QPlainTextEdit):
            self.widget.setPlainText(str(typed or ""))
        else:
            self.widget.setText(str(typed or ""))
            self.widget.setCursorPosition(0)

    def set(self, value: Any) -> None:
        if isinstance(self.widget, Choice):
            self.typed = value
        else:
            self.typed = "\n".join(map(_text, value or ())) if isinstance(self.widget, QPlainTextEdit) else _text(value)
        self.mark()

    def get(self) -> Any:
        """None if it is empty. Raises UnclearError."""
        if isinstance(self.widget, Choice):
            return self.typed
        text, kind = self.typed.strip(), self._schema.get("type")
        if not text or kind not in ("number", "integer", "array", "object"):
            return text or None
        if isinstance(self.widget, QPlainTextEdit):
            return [_list(line, self._schema["items"]) for line in text.splitlines() if line.strip()]
        if kind == "object":
            return _table(text, self._schema.get("additionalProperties"))
        if kind == "array":
            return _list(text.replace(self._unit, " ") if self._unit else text, self._schema)
        return _number(text, self._schema, self._unit).value

    def mark(self, text: str = "", colour: str = theme.BAD) -> None:
        show(self.note, text, colour)
        self.note.setVisible(bool(text))
        if self.widget.property("fault") != (is_fault := bool(text) and colour != theme.MUTED):
            self.widget.setProperty("fault", is_fault)
            self.widget.style().polish(self.widget)

    def _look_over(self) -> None:
        try:
            if self.get() is not None and self._schema.get("type") in ("number", "integer") and self.note.isHidden():
                self.mark(_number(self.typed, self._schema, self._unit).note, theme.MUTED)
        except UnclearError as error:
            self.mark(f"{error}.")


def _choice(value: object) -> str:
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return _text([list(pair) for pair in value.items()])
    if isinstance(value, list):
        return "  ".join(map(_text, value))
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    return "" if value is None else str(value)


def _number(text: str, schema: Schema, unit: str = "") -> Reading:
    low = schema.get("minimum", schema.get("exclusiveMinimum", -math.inf))
    return read_number(text, low, schema.get("maximum", schema.get("exclusiveMaximum", math.inf)), unit)


def _list(text: str, schema: Schema) -> list[object]:
    if schema.get("items", {}).get("type") == "string":
        return list(text.replace(",", " ").split())
    words, places = words_of(text), schema.get("prefixItems", [])
    if places and len(words) != len(places):
        raise UnclearError(f"{text.strip()[:30]!r} must be {len(places)} numbers, with a space between them")
    return [_number(word, places[at] if places else schema.get("items", {})).value for at, word in enumerate(words)]


def _table(text: str, schema: object) -> dict[str, object]:
    words = [word.strip(",") for word in text.replace("=", " ").replace(":", " ").replace(";", " ").split()]
    if len(words) % 2:
        raise UnclearError("Give each name with its value, as in: co 1.5 nox 1.6")
    if len(set(words[0::2])) < len(words) // 2:
        raise UnclearError("A name is there twice")
    values = schema if isinstance(schema, dict) else {}
    pairs = zip(words[0::2], words[1::2], strict=True)
    return {name: word if values.get("type") == "string" else _number(word, values).value for name, word in pairs}
