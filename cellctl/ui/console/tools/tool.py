"""A form that runs one of cellctl's commands, and shows what it says."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from cellctl.ui import theme
from cellctl.ui.console.commands import Ended, run_command
from cellctl.ui.console.tools.inputs import Inputs
from cellctl.ui.console.widgets import button, card, column, label, row, scrolling, show


class Tool(QWidget):
    def __init__(self, command: str, about: str, verb: str) -> None:
        super().__init__()
        self.command, self.inputs = command, Inputs()
        self.go, self.message = button(verb, self._go, "primary"), label(wrap=True)
        self.output = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.output.setProperty("role", "output")
        self.buttons, self.shown = row(self.go, None), column((self.output, 1))
        form = scrolling(column(label(about, "muted", wrap=True), self.inputs.rows, None))
        side = card("", (form, 1), self.message, self.buttons)
        side.setFixedWidth(430)
        self.setLayout(row(side, (self.shown, 1)))

    def showEvent(self, event: QShowEvent) -> None:
        self.inputs.look_again()

    def _go(self) -> None:
        self.run([], self.show_output)

    def show_output(self, ended: Ended) -> None:
        self.output.setPlainText(self.inputs.in_words(f"{ended.messages}\n{ended.output}".strip()))

    def run(self, more: Sequence[str], then: Callable[[Ended], object]) -> None:
        """`then` is called only if the command did its work."""
        if (options := self.inputs.options()) is None:
            show(self.message, "\n".join(self.inputs.form.faults()), theme.BAD)
            return
        self.go.setEnabled(False)
        show(self.message, "Working …", theme.MUTED)
        run_command(self, [self.command, *options, *more, *self.inputs.arguments()], partial(self._ended, then, more))

    def _ended(self, then: Callable[[Ended], object], more: Sequence[str], ended: Ended) -> None:
        self.go.setEnabled(True)
        refusal = "Choose its files first." if "Missing argument" in ended.refusal else ended.refusal
        if refusal and ended.output.strip() and "--json" not in more:  # a probe lists the devices that failed
            refusal = ""
        show(self.message, self.inputs.in_words(refusal)[:700], theme.BAD)
        if refusal:
            self.output.clear()
        else:
            then(ended)
