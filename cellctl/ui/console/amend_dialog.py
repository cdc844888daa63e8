"""A form for what is added to a finished run."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from cellctl.archive.view import Form
from cellctl.service.replies import Refusal
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.names import in_words
from cellctl.ui.console.widgets import button, column, label, row, show
from cellctl.ui.link import Link


class AmendDialog(QDialog):
    def __init__(self, parent: QWidget, link: Link, form: Form, run: str, on_done: Callable[[], None]) -> None:
        super().__init__(parent)
        self._link, self._kind, self._run, self._on_done = link, form.kind, run, on_done
        self.fields = {key: Field(key, schema) for key, schema in form.fields.items()}
        rows = QFormLayout()
        for key, field in self.fields.items():
            rows.addRow(in_words(key, with_unit=True), field.widget)
        self.message = label("In a correction, a field left empty keeps its value.", "muted", wrap=True)
        self._questioned: dict[str, object] | None = None
        self.save = button("Add to the run", self._save, "primary")
        buttons = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(label(form.title, "title"), label(run, "muted"), rows, self.message, buttons, margin=14))
        self.setWindowTitle(form.title)
        self.setMinimumWidth(520)

    def _save(self) -> None:
        entered = {key: value for key, field in self.fields.items() if (value := field.get()) is not None}
        amendment, sure = {"kind": self._kind, **entered}, entered == self._questioned
        self.save.setEnabled(False)  # so that a double click does not answer a question that nobody has read
        self._link.send("amend", partial(self._saved, entered), name=self._run, amendment=amendment, sure=sure)

    def _saved(self, entered: dict[str, object], reply: Refusal) -> None:
        self._questioned = entered if reply.get("doubt") else None
        self.save.setEnabled(True)
        if reply.get("doubt"):
            show(self.message, f"{reply['error']} Correct it, or add the same figures again.", theme.WARN)
        elif "error" in reply:
            show(self.message, "\n".join(reply["error"].splitlines()[:4]), theme.BAD)
        else:
            self.accept()
            self._on_done()
