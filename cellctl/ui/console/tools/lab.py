"""The lab's name and logo, and its further folders of runs."""

from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QFormLayout, QPlainTextEdit, QWidget

from cellctl.config.files import validate
from cellctl.config.lab import Lab, lab_path, load_lab, logo_of
from cellctl.errors import InputError
from cellctl.runfile.output import written_whole
from cellctl.ui import theme
from cellctl.ui.console.dialogs import choose_files
from cellctl.ui.console.fields import Field
from cellctl.ui.console.form import Form
from cellctl.ui.console.widgets import button, card, column, label, row, show

_TITLES = {"name": "Name", "address": "Address", "logo": "Logo, PNG or JPEG"}
_ABOUT = (
    "The name and logo head each report. Runs in the further folders, such as other cells' on a share, are listed too."
)


class LabTool(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.form, rows, self._is_read = Form(), QFormLayout(), False
        for key, title in _TITLES.items():
            self.form.add(rows, key, Field(key, {"type": "string"}, title))
        self.folders = QPlainTextEdit(placeholderText="one a line", tabChangesFocus=True)
        self.folders.setMaximumHeight(120)
        rows.addRow("Further folders", self.folders)
        self.save, self.message = button("Save", self._save, "primary"), label(wrap=True)
        logo = button("Choose a logo …", lambda: choose_files(self, "Choose a logo", self._take_logo))
        folder = button(
            "Add a folder …", lambda: choose_files(self, "Add a folder", self._add, QFileDialog.FileMode.Directory)
        )
        self.setLayout(
            column(
                card("", label(_ABOUT, "muted", wrap=True), rows, row(logo, folder, (self.message, 1), self.save)), None
            )
        )

    def showEvent(self, event: QShowEvent) -> None:
        if self._is_read:
            return
        try:
            lab = load_lab()
        except InputError as error:
            show(self.message, f"{error} Mend that file first, or what it holds would be lost.", theme.BAD)
        else:
            self._is_read = True
            self.message.clear()
            for key, field in self.form.fields.items():
                field.set(getattr(lab, key))
            self.folders.setPlainText("\n".join(lab.folders))
        self.save.setEnabled(self._is_read)

    def _take_logo(self, paths: list[Path]) -> None:
        self.form.fields["logo"].set(str(paths[0]))

    def _add(self, paths: list[Path]) -> None:
        self.folders.appendPlainText(str(paths[0]))

    def _save(self) -> None:
        folders = [line.strip().strip('"') for line in self.folders.toPlainText().splitlines() if line.strip()]
        try:
            lab = validate(Lab, {**(self.form.values() or {}), "folders": folders}, "Lab")
            logo_of(lab)
            with written_whole(lab_path()) as draft:
                draft.write_text(lab.as_text(), "utf-8")
        except InputError as error:
            show(self.message, "\n".join(self.form.blame(str(error))), theme.BAD)
        else:
            self.form.clear_marks()
            show(self.message, "Saved", theme.GOOD)
