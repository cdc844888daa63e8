"""A form for vehicles, made from the vehicle file's own schema so that the two cannot drift apart."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QBoxLayout, QFormLayout, QLineEdit, QListWidget, QWidget

from cellctl.config.vehicle import Vehicle
from cellctl.service.replies import Object, VehicleFile
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.names import in_words
from cellctl.ui.console.widgets import button, card, column, label, row, scrolling, show
from cellctl.ui.link import Link

_TITLES = {"rpm_per_kmh": "Ratios, rpm per km/h"}


class VehiclePage(QWidget):
    def __init__(self, link: Link, on_saved: Callable[[], None]) -> None:
        super().__init__()
        self._link, self._on_saved = link, on_saved
        self._opened = ""
        self.fields: dict[tuple[str, str], Field] = {}
        self.names = QListWidget()
        self.names.currentTextChanged.connect(self._open)
        self.file_name = QLineEdit(placeholderText="from the vehicle's name")
        self.save = button("Save", self._save, "primary")
        self.message = label(wrap=True)
        side = card("Vehicles", self.names, button("New", lambda: self._fill("", {"vehicle": {}})))
        side.setFixedWidth(190)
        footer = row(label("File name"), (self.file_name, 1), (self.message, 2), self.save)
        self.setLayout(row(side, (column((scrolling(self._sections()), 1), footer), 1), margin=8))

    def offer(self, names: list[str]) -> None:
        self.names.blockSignals(True)
        self.names.clear()
        self.names.addItems(names)
        self.names.setCurrentRow(names.index(self._opened) if self._opened in names else -1)
        self.names.blockSignals(False)

    def _sections(self) -> QBoxLayout:
        schema = Vehicle.model_json_schema()
        sections: dict[str, dict[str, Object]] = {"": {}}
        for key, entry in schema["properties"].items():
            if reference := entry.get("anyOf", [entry])[0].get("$ref"):
                sections[key] = schema["$defs"][reference.rpartition("/")[2]]["properties"]
            else:
                sections[""][key] = entry
        columns, heights = (column(), column()), [0, 0]
        for section, entries in sections.items():
            form = QFormLayout()
            for key, entry in entries.items():
                self.fields[section, key] = Field(key, entry)
                form.addRow(_TITLES.get(key) or in_words(key, with_unit=True), self.fields[section, key].widget)
            shorter = heights.index(min(heights))
            columns[shorter].addWidget(card(in_words(section or "vehicle"), form))
            heights[shorter] += len(entries) + 1 + 3 * ("full_load" in entries)
        for each in columns:
            each.addStretch(1)
        return row(*((each, 1) for each in columns))

    def _open(self, name: str) -> None:
        if name:
            self._link.send("vehicle", lambda reply: self._fill(name, reply), name=name)

    def _fill(self, name: str, reply: VehicleFile) -> None:
        show(self.message, reply.get("error", ""), theme.BAD)
        self._opened, vehicle = name if "vehicle" in reply else "", reply.get("vehicle", {})
        self.file_name.setText(self._opened)
        for (section, key), field in self.fields.items():
            field.set((vehicle.get(section, {}) if section else vehicle).get(key))

    def _save(self) -> None:
        vehicle: dict[str, Any] = {}
        for (section, key), field in self.fields.items():
            if (value := field.get()) is not None:
                (vehicle.setdefault(section, {}) if section else vehicle)[key] = value
        name = self.file_name.text().strip()
        self._link.send("save_vehicle", self._saved, name=name, vehicle=vehicle, replace=name == self._opened != "")

    def _saved(self, reply: VehicleFile) -> None:
        if "error" in reply:
            show(self.message, "\n".join(reply["error"].splitlines()[:3]), theme.BAD)
            return
        self._opened = reply["name"]
        self.file_name.setText(self._opened)
        show(self.message, f"Saved as {self._opened}", theme.GOOD)
        self._on_saved()
