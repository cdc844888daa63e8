"""A form for vehicles, made from the vehicle file's own schema so that the two cannot drift apart."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFormLayout, QLineEdit, QListWidget, QListWidgetItem, QWidget

from cellctl.config.vehicle import Vehicle
from cellctl.runfile.names import in_words
from cellctl.service.replies import Object, VehicleFile
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.form import Form
from cellctl.ui.console.widgets import button, card, column, label, row, scrolling, show
from cellctl.ui.link import Link
from cellctl.ui.memory import Memory

_TITLES = {"rpm_per_kmh": "Ratios, rpm per km/h", "tyre": "Tyre size, for the ratios"}
_NEW = ""
_NAME = Qt.ItemDataRole.UserRole


class VehiclePage(QWidget):
    """What is typed and not yet saved is kept for each vehicle, also when the console is closed."""

    def __init__(self, link: Link, memory: Memory, on_saved: Callable[[], None]) -> None:
        super().__init__()
        self._link, self._memory, self._on_saved = link, memory, on_saved
        self._opened = self._chosen = _NEW  # they differ while the cell is being asked
        self._is_filling = False
        self._as_saved: dict[str, Any] = {}  # each field's text
        self._file: dict[str, Any] = {}
        self._questioned: dict[str, Any] | None = None
        self.form = Form()
        self.fields = self.form.fields
        self.names = QListWidget()
        self.names.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.names.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.names.currentItemChanged.connect(lambda item, _: self._open(item.data(_NAME)) if item else None)
        self.file_name = QLineEdit(placeholderText="from the vehicle's name")
        self.save, self.discard = button("Save", self._save, "primary"), button("Discard changes", self._discard)
        self.message, self._page = label(wrap=True), scrolling(self._sections())
        side = card("Vehicles", self.names)
        side.setFixedWidth(210)
        footer = row(label("File name"), (self.file_name, 1), (self.message, 3), self.discard, self.save)
        self.setLayout(row(side, (column((self._page, 1), footer), 1), margin=8))
        self._fill(_NEW, {"vehicle": {}})
        self.offer([])

    def offer(self, names: list[str]) -> None:
        self.names.blockSignals(True)
        self.names.clear()
        for name in (_NEW, *names):
            self.names.addItem(item := QListWidgetItem())
            item.setData(_NAME, name)
            if name == self._chosen:
                self.names.setCurrentItem(item)
        self.names.blockSignals(False)
        self._mark_drafts()

    def take_road_load(self, name: str, load: dict[str, float]) -> bool:
        """Into that vehicle's form, to be looked over and saved. Returns whether the cell has such a vehicle."""
        if name not in (names := self._names()):
            return False
        keys = [path.removeprefix("road_load.") for path in self.fields if path.startswith("road_load.")]
        typed = {f"road_load.{key}": f"{load[key]:.6g}" if key in load else "" for key in keys}
        self._set_draft(name, self._drafts().get(name, {}) | typed)
        self.names.setCurrentRow(1 + names.index(name))
        self._open(name)
        return True

    def _names(self) -> list[str]:
        return [self.names.item(at).data(_NAME) for at in range(1, self.names.count())]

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
            rows = QFormLayout()
            for key, entry in entries.items():
                field = Field(key, entry, _TITLES.get(key) or in_words(key, with_unit=True))
                self.form.add(rows, f"{section}.{key}".lstrip("."), field)
                field.on_change(self._keep_draft)
            shorter = heights.index(min(heights))
            columns[shorter].addWidget(card(in_words(section or "vehicle"), rows))
            heights[shorter] += len(entries) + 1 + 3 * ("full_load" in entries)
        for each in columns:
            each.addStretch(1)
        return row(*((each, 1) for each in columns))

    def _drafts(self) -> dict[str, dict[str, Any]]:
        return self._memory.recall("unsaved vehicles", dict[str, dict[str, Any]]())

    def _set_draft(self, name: str, changes: dict[str, Any]) -> None:
        drafts = self._drafts() | {name: changes}
        self._memory.keep("unsaved vehicles", {name: each for name, each in drafts.items() if each})
        self._mark_drafts()

    def _keep_draft(self) -> None:
        """Only what was changed, so that it does not undo what another person has saved meanwhile."""
        if not self._is_filling:
            typed = {path: field.typed for path, field in self.fields.items()}
            self._set_draft(self._opened, {path: each for path, each in typed.items() if each != self._as_saved[path]})

    def _mark_drafts(self) -> None:
        drafts = self._drafts()
        for item in map(self.names.item, range(self.names.count())):
            name = item.data(_NAME)
            item.setText((name or "New vehicle") + ("  (not saved)" if name in drafts else ""))
        self.discard.setEnabled(self._opened in drafts)

    def _open(self, name: str) -> None:
        self._chosen = name
        if name == _NEW:
            self._fill(name, {"vehicle": {}})
        else:
            self._link.send("vehicle", partial(self._take, name), name=name)

    def _take(self, name: str, reply: VehicleFile) -> None:
        if name != self._chosen:
            return
        if "error" in reply:
            self._chosen = self._opened
            self.offer(self._names())
            show(self.message, reply["error"][:300], theme.BAD)
        else:
            self._fill(name, reply)

    def _fill(self, name: str, reply: VehicleFile) -> None:
        self._opened, self._is_filling, vehicle = name, True, reply["vehicle"]
        self._file = vehicle
        self.message.clear()
        self.file_name.setText(name)
        draft = self._drafts().get(name, {})
        for path, field in self.fields.items():
            section, _, key = path.rpartition(".")
            field.set((vehicle.get(section, {}) if section else vehicle).get(key))
            self._as_saved[path] = field.typed
            field.typed = draft.get(path, field.typed)
        self._is_filling = False
        self._mark_drafts()

    def _discard(self) -> None:
        self._set_draft(self._opened, {})
        self._open(self._opened)

    def _save(self) -> None:
        """Only over the file as it was opened, or what another person has saved meanwhile would be undone."""
        if self._opened == _NEW or self.file_name.text().strip() != self._opened:
            self._send()
        else:
            self.save.setEnabled(False)
            self._link.send("vehicle", partial(self._compare, self._opened), name=self._opened)

    def _compare(self, name: str, reply: VehicleFile) -> None:
        self.save.setEnabled(True)
        if name != self._opened:
            return
        if reply.get("vehicle", self._file) == self._file:
            self._send()
        else:
            self._fill(name, reply)
            text = "Not saved: its file has changed meanwhile. The form now has that and your changes. Save again."
            show(self.message, text, theme.WARN)

    def _send(self) -> None:
        if (values := self.form.values()) is None:
            self._refuse(self.form.faults(), theme.BAD)
            return
        vehicle: dict[str, Any] = {"road_load": {}}
        for path, value in values.items():
            section, _, key = path.rpartition(".")
            (vehicle.setdefault(section, {}) if section else vehicle)[key] = value
        name, typed = self.file_name.text().strip(), {path: field.typed for path, field in self.fields.items()}
        self.save.setEnabled(False)  # so that a double click does not answer a question that nobody has read
        how = {"replace": name == self._opened != _NEW, "sure": typed == self._questioned}
        self._link.send("save_vehicle", partial(self._saved, self._opened, typed), name=name, vehicle=vehicle, **how)

    def _saved(self, opened: str, typed: dict[str, Any], reply: VehicleFile) -> None:
        self.save.setEnabled(True)
        self._questioned = typed if reply.get("doubt") else None
        if reply.get("doubt"):
            lines = self.form.blame(reply["error"], theme.WARN)
            self._refuse([*lines[:2], "Not saved. Correct it, or press Save again if it is right."], theme.WARN)
        elif "error" in reply:
            self._refuse(self.form.blame(reply["error"]), theme.BAD)
        else:
            self._set_draft(opened, {})
            if opened == self._opened:
                self._opened = self._chosen = reply["name"]
                self._as_saved, self._file = typed, reply["vehicle"]
                self._keep_draft()
                self.form.clear_marks()
                self.file_name.setText(self._opened)
            show(self.message, f"Saved as {reply['name']}", theme.GOOD)
            self._on_saved()

    def _refuse(self, lines: list[str], colour: str) -> None:
        show(self.message, "\n".join(lines[:3]), colour)
        if self.form.at_fault:
            self._page.ensureWidgetVisible(self.form.at_fault[0].box, 0, 80)
