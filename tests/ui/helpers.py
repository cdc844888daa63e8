from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QLineEdit

LEFT = Qt.MouseButton.LeftButton


def texts(grid):
    cells = ((grid.item(row, column) for column in range(grid.columnCount())) for row in range(grid.rowCount()))
    return [[item.text() if item else "" for item in row] for row in cells]


def start(qtbot, until, window, **choices):
    window.pages.setCurrentWidget(window.setup)
    for key, name in choices.items():
        window.setup.choices[key].choose(name)
    until(window.setup.start.isEnabled)
    qtbot.mouseClick(window.setup.start, LEFT)
    until(window.prompt.isVisible)


def dialog_of(window, kind=QDialog):
    return next(each for each in window.findChildren(kind) if each.isVisible())


def answer_file_dialog(window, path):
    dialog = dialog_of(window, QFileDialog)
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()
