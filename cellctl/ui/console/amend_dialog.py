"""A form for what is added to a finished run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from cellctl.config.amendments import ENTERED
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.names import in_words
from cellctl.ui.console.widgets import button, column, label, row, show
from cellctl.ui.link import Link


class AmendDialog(QDialog):
    def __init__(
        self, parent: QWidget, link: Link, kind: str, title: str, run: str, on_done: Callable[[], None]
    ) -> None:
        super().__init__(parent)
        self._link, self._kind, self._run, self._on_done = link, kind, run, on_done
        schema = ENTERED[kind].model_json_schema()["properties"]
        self.fields = {key: Field(key, entry) for key, entry in schema.items() if key != "kind"}
        form = QFormLayout()
        for key, field in self.fields.items():
            form.addRow(in_words(key, with_unit=True), field.widget)
        self.message = label("In a correction, a field left empty keeps its value.", "muted", wrap=True)
        self._questioned: dict[str, Any] | None = None
        self.save = button("Add to the run", self._save, "primary")
        buttons = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(label(title, "title"), label(run, "muted"), form, self.message, buttons, margin=14))
        self.setWindowTitle(title)
        self.setMinimumWidth(520)

    def _save(self) -> None:
        entered = {key: value for key, field in self.fields.items() if (value := field.get()) is not None}
        amendment, sure = {"kind": self._kind, **entered}, entered == self._questioned
        self.save.setEnabled(False)  # so that a double click does not answer a question that nobody has read
        self._link.send("amend", partial(self._saved, entered), name=self._run, amendment=amendment, sure=sure)

    def _saved(self, entered: dict[str, Any], reply: dict[str, Any]) -> None:
        self._questioned = entered if reply.get("doubt") else None
        self.save.setEnabled(True)
        if reply.get("doubt"):
            show(self.message, f"{reply['error']} Correct it, or add the same figures again.", theme.WARN)
        elif "error" in reply:
            show(self.message, "\n".join(reply["error"].splitlines()[:4]), theme.BAD)
        else:
            self.accept()
            self._on_done()
