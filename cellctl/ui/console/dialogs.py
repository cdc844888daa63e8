"""Dialogs. None is modal, so ABORT stays in reach."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from cellctl.ui.console.widgets import button, column, label, row

_folders: dict[str, Path] = {}  # where a file for each purpose was last chosen


def choose_files(
    parent: QWidget,
    title: str,
    then: Callable[[list[Path]], object],
    mode: QFileDialog.FileMode = QFileDialog.FileMode.ExistingFile,
    kinds: str = "",
    folder: Path | None = None,
    to_save: str = "",
) -> None:
    dialog = QFileDialog(parent.window(), title, str(_folders.get(title) or folder or Path.home()), kinds)
    dialog.setOptions(QFileDialog.Option.DontUseNativeDialog | QFileDialog.Option.DontConfirmOverwrite)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(mode)
    if to_save:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.selectFile(to_save)

    def take() -> None:
        if paths := [Path(name) for name in dialog.selectedFiles()]:
            _folders[title] = paths[0].parent
            then(paths)

    dialog.accepted.connect(take)
    dialog.show()


def choose_output(parent: QWidget, title: str, name: str, then: Callable[[Path], object]) -> None:
    """An existing file is passed on only if a person says that it may be replaced."""
    suffix = Path(name).suffix

    def take(paths: list[Path]) -> None:
        path = paths[0] if paths[0].suffix.lower() == suffix else paths[0].with_name(paths[0].name + suffix)
        if path.exists():
            Question(parent, f"{path} exists already.", "Replace it", lambda: then(path)).show()
        else:
            then(path)

    choose_files(parent, title, take, QFileDialog.FileMode.AnyFile, f"*{suffix}", to_save=name)


class Question(QDialog):
    def __init__(self, parent: QWidget, text: str, answer: str, then: Callable[[], object]) -> None:
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("cellctl")
        self.yes = button(answer, self.accept)
        self.accepted.connect(then)
        self.setLayout(column(label(text, wrap=True), row(None, button("Cancel", self.reject), self.yes), margin=14))
        self.setMinimumWidth(460)
