"""A form for what is added to a finished run."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from cellctl.archive import view
from cellctl.service.replies import Refusal
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.form import Form
from cellctl.ui.console.widgets import button, column, label, row, show
from cellctl.ui.link import OnReply
from cellctl.ui.memory import Memory

Send = Callable[[OnReply, dict[str, object], bool], None]  # with the amendment, and whether the person is sure


class AmendDialog(QDialog):
    """It opens with the entry that counts now. What is typed is kept until it is recorded or cancelled."""

    def __init__(
        self,
        parent: QWidget,
        memory: Memory,
        form: view.Form,
        run: str,
        entered: Mapping[str, object],
        send: Send,
        on_done: Callable[[], object],
    ) -> None:
        super().__init__(parent.window())
        self._memory, self._key = memory, f"{form.kind} {run}"
        self._kind, self._entered, self._send, self._on_done = form.kind, entered, send, on_done
        self.form, rows = Form(), QFormLayout()
        self.fields = self.form.fields
        draft = memory.recall("unrecorded", dict[str, dict[str, object]]()).get(self._key, {})
        for key, schema in form.fields.items():
            self.form.add(rows, key, field := Field(key, schema))
            field.set(None if key == "by" else entered.get(key))
            field.typed = draft.get(key, field.typed)
            field.on_change(self._keep_draft)
        self.message = label(
            "A correction is recorded beside the earlier entry." if entered else "", "muted", wrap=True
        )
        self._questioned: dict[str, object] | None = None
        self.save, cancel = button("Add to the run", self._save, "primary"), button("Cancel", self._cancel)
        cancel.setAutoDefault(False)
        self.save.setDefault(True)
        heading = label(form.title, "title"), label(run, "muted", wrap=True)
        self.setLayout(column(*heading, rows, self.message, row(None, cancel, self.save), margin=14))
        self.setWindowTitle(form.title)
        self.setMinimumWidth(560)

    def _keep_draft(self, is_over: bool = False) -> None:
        drafts = self._memory.recall("unrecorded", dict[str, object]())
        drafts[self._key] = {key: field.typed for key, field in self.fields.items()}
        self._memory.keep(
            "unrecorded", {key: each for key, each in drafts.items() if not (is_over and key == self._key)}
        )

    def _cancel(self) -> None:
        self._keep_draft(is_over=True)
        self.reject()

    def _save(self) -> None:
        if (typed := self.form.values()) is None:
            self._say(self.form.faults(), theme.BAD)
        elif emptied := [key for key in self.fields if key != "by" and key not in typed and self._entered.get(key)]:
            self._say(
                self.form.blame("\n".join(f"{key}: can be corrected, but not taken back." for key in emptied)),
                theme.BAD,
            )
        else:
            self.save.setEnabled(False)  # so that a double click does not answer a question that nobody has read
            self._send(partial(self._saved, typed), {"kind": self._kind, **typed}, typed == self._questioned)

    def _saved(self, typed: dict[str, object], reply: Refusal) -> None:
        self._questioned = typed if reply.get("doubt") else None
        self.save.setEnabled(True)
        if reply.get("doubt"):
            self._say([f"{reply['error']} Correct it, or add the same figures again."], theme.WARN)
        elif "error" in reply:
            self._say(self.form.blame(reply["error"]), theme.BAD)
        else:
            self._keep_draft(is_over=True)
            self.accept()
            self._on_done()

    def _say(self, lines: list[str], colour: str) -> None:
        show(self.message, "\n".join(lines[:3]), colour)
        self.resize(self.width(), max(self.height(), self.sizeHint().height()))
