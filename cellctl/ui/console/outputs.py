"""What can be made of an open run: reports, prints, exports and a replay."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from cellctl.service.replies import OpenedRun
from cellctl.ui import theme
from cellctl.ui.console.commands import Ended, run_command
from cellctl.ui.console.dialogs import choose_output
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Elided, button, row, show

_REPORTS = {"PDF …": (".pdf",), "HTML page …": (".html",)}
_EXPORTS = {
    "Workbook of the results …": (".xlsx",),
    "Channels as CSV …": (".csv",),
    "Channels as CSV, at 1 Hz …": (".csv", "--rate", "1"),
    "Channels as CSV, with decimal commas …": (".csv", "--decimal-comma"),
    "Channels as MDF 4 …": (".mf4",),
}


def menu_button(title: str, fill: Callable[[QMenu], object] | None = None) -> QPushButton:
    """With `fill`, its menu is made anew each time that it opens."""
    made = QPushButton(f"{title}   ")
    made.setMenu(menu := QMenu(made))
    if fill:
        menu.aboutToShow.connect(menu.clear)
        menu.aboutToShow.connect(partial(fill, menu))
    return made


class Outputs(QWidget):
    def __init__(self, shelf: Shelf) -> None:
        super().__init__()
        self._shelf, self._written = shelf, Path()
        self._run: OpenedRun | None = None
        self.may_replay = True
        self.report, self.export = menu_button("Report"), menu_button("Export")
        for made, command, kinds in ((self.report, "report", _REPORTS), (self.export, "export", _EXPORTS)):
            for title, (suffix, *options) in kinds.items():
                made.menu().addAction(title, partial(self._save, command, suffix, options))
        self.print, self.replay = menu_button("Print", self._offer_printers), button("Replay", self._replay)
        self.message, self._view = Elided(), button("View it", self._open_written)
        self.setLayout(row(self.report, self.print, self.export, self.replay, (self.message, 1), self._view))
        self.offer(None)

    def offer(self, run: OpenedRun | None) -> None:
        if not (run and self._run and run["path"] == self._run["path"]):
            self.say("")
        self._run = run
        for each in (self.report, self.print, self.export, self.replay):
            each.setEnabled(run is not None)

    def say(self, text: str, colour: str = theme.MUTED) -> None:
        show(self.message, text, colour)
        self._view.hide()

    def _save(self, command: str, suffix: str, options: list[str]) -> None:
        assert self._run is not None
        path, number = self._run["path"], self._run["test_number"]
        name = f"{number} {Path(path).stem}{suffix}".strip()

        def write(out: Path) -> None:
            self._start(path, f"Writing {out.name} …", [command, f"--out={out}", "--force", *options], out)

        choose_output(self, f"Save the {command}", name, write)

    def _offer_printers(self, menu: QMenu) -> None:
        from PySide6.QtPrintSupport import QPrinterInfo

        assert self._run is not None
        for name in QPrinterInfo.availablePrinterNames():
            words = ["report", f"--printer={name}"]
            menu.addAction(name.replace("&", "&&"), partial(self._start, self._run["path"], "Printing …", words))
        if menu.isEmpty():
            menu.addAction("This machine has no printer. Save a PDF under Report").setEnabled(False)

    def _replay(self) -> None:
        assert self._run is not None
        if not self.may_replay:
            self.say("Not while the cell is running: the replay's windows would be taken for the cell's.", theme.WARN)
            return
        words = ["replay", "--windows", "--listen=127.0.0.1:0", "--json"]
        self._start(self._run["path"], "The replay opens in windows of its own, and reaches no device", words)

    def _start(self, path: str, text: str, words: list[str], out: Path | None = None) -> None:
        self.say(text)
        then = partial(self._ended, out)
        fail = partial(self.say, colour=theme.BAD)
        self._shelf.with_file(path, lambda file: run_command(self, [*words, "--", file], then), fail)

    def _ended(self, out: Path | None, ended: Ended) -> None:
        if ended.refusal:
            self.say(ended.refusal, theme.BAD)
        elif out:
            warning = ended.messages.strip()
            self.say(f"Saved {out}. {warning}", theme.WARN if warning else theme.GOOD)
            self._written = out
            self._view.show()
        else:
            self.say("" if ended.output.startswith("{") else ended.output.strip(), theme.GOOD)

    def _open_written(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._written))
