"""Comments on a run, and the reason for an abort."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame, QLineEdit

from cellctl.service.replies import Refusal, RunState, State
from cellctl.ui import theme
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Elided, button, label, row, show
from cellctl.ui.link import Link
from cellctl.ui.memory import Memory
from cellctl.wording import BY_THE_OPERATOR, MOST_REMARK

_AGAIN_MS = 500


class RemarkBar(QFrame):
    """A line of text for the cell's latest run. It stays in the field until it is in the run."""

    def __init__(
        self, link: Link, shelf: Shelf, memory: Memory, kind: str, title: str, on_amended: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._link, self._shelf, self._kind, self._on_amended = link, shelf, kind, on_amended
        self._memory, self._key = memory, f"unsent {kind}"
        text, run = memory.recall(self._key, list[Any]()) or ("", RunState())
        self._run: RunState = run
        self.text, self.message = QLineEdit(text, maxLength=MOST_REMARK), Elided()
        self.text.textChanged.connect(self._keep)
        self.text.returnPressed.connect(self._send)
        self.save = button("Add to the run", self._send)
        self.line = row(label(title), (self.text, 3), self.save, (self.message, 1))
        self.setLayout(self.line)

    def display(self, state: State) -> None:
        """Text that was typed for one run never goes to the next."""
        run = state["run"] or RunState()
        if not self.text.text() or run.get("id") == self._run.get("id"):
            self._run = run
        elif self.save.isEnabled():
            show(self.message, f"For {PurePath(self._run.get('file', '')).name}", theme.WARN)

    def _keep(self, text: str) -> None:
        run = {key: value for key, value in self._run.items() if key in ("id", "file", "path")}
        self._memory.keep(self._key, [text, run] if text and run else [])

    def _send(self) -> None:
        if self.text.text().strip() and self._run and self.save.isEnabled():
            self._wait(True)
            self._try(self._run)

    def _wait(self, is_waiting: bool) -> None:
        self.text.setReadOnly(is_waiting)
        self.save.setEnabled(not is_waiting)

    def _is_going(self, run: RunState) -> bool:
        state = self._link.state
        return bool(state) and state["state"] != "idle" and (state["run"] or RunState()).get("id") == run["id"]

    def _try(self, run: RunState) -> None:
        if not self._is_going(run):
            amendment = {"kind": self._kind, "text": self.text.text()}
            path = self._run["path"] if self._run["id"] == run["id"] else run["path"]
            if self._shelf.is_here:
                self._shelf.know(path)
            self._shelf.ask("amend", partial(self._sent, path), name=path, amendment=amendment, sure=True)
        elif self._kind == "comment" and self._link.state["state"] != "saving":
            self._link.send("comment", partial(self._sent, ""), run=run["id"], text=self.text.text())
        else:
            show(self.message, "It is added once the run is saved", theme.MUTED)
            QTimer.singleShot(_AGAIN_MS, self, partial(self._try, run))

    def _sent(self, amended: str, reply: Refusal) -> None:
        self._wait(False)
        show(self.message, reply.get("error", "Added"), theme.BAD if "error" in reply else theme.GOOD)
        if "error" not in reply:
            self.text.clear()
            self._on_amended(amended)


class AbortReasonBar(RemarkBar):
    """An abort never waits for its reason, so that is asked for afterwards."""

    def __init__(self, link: Link, shelf: Shelf, memory: Memory, on_amended: Callable[[str], object]) -> None:
        super().__init__(
            link, shelf, memory, "abort_reason", "Why was the test aborted?", partial(self._done, on_amended)
        )
        self.setProperty("role", "prompt")
        self.line.addWidget(button("Not now", self._dismiss))
        self.line.setContentsMargins(10, 5, 10, 5)
        self._asked = self._saw_it_run = self._run.get("id", "")
        if not self.text.text():
            self.hide()

    def display(self, state: State) -> None:
        super().display(state)
        run = self._run
        is_due = run.get("abort_reason") == BY_THE_OPERATOR and state["takes_tests"] and not run["is_manual"]
        if run.get("id", "") != self._asked:
            if is_due and self._saw_it_run == run["id"]:
                self._asked = run["id"]
                self.message.clear()
            self.setVisible(self._asked == run.get("id"))
        if state["state"] != "idle" and run:
            self._saw_it_run = run["id"]

    def _dismiss(self) -> None:
        if self.save.isEnabled():
            self.text.clear()
            self.hide()

    def _done(self, on_amended: Callable[[str], object], path: str) -> None:
        self.hide()
        on_amended(path)
