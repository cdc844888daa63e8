"""Small building blocks. Every label is plain text, because it may show what a user typed."""

from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from cellctl.sdk.sheets import Sheet

Item = QWidget | QLayout | None | tuple[QWidget | QLayout, int]  # None is a spring; a number is a stretch
Cell = str | tuple[str, str]  # text, or text and colour


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    return made


def show(target: QLabel, text: str, colour: str) -> None:
    target.setText(text)
    if (style := f"color: {colour}") != target.styleSheet():
        target.setStyleSheet(style)


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.clicked.connect(lambda: on_click())
    return made


def _fill(layout: QBoxLayout, items: Iterable[Item], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for entry in items:
        item, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def row(*items: Item, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _fill(QHBoxLayout(), items, margin, spacing)


def column(*items: Item, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _fill(QVBoxLayout(), items, margin, spacing)


def card(heading: str, *items: Item, role: str = "card", spacing: int = 6) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(column(*([label(heading, "heading")] if heading else []), *items, margin=10, spacing=spacing))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    inner = QWidget()
    inner.setLayout(layout)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(inner)
    return area


class Veil(QWidget):
    """Dims what it lies on, so that a frozen picture does not look live."""

    def __init__(self, covered: QWidget) -> None:
        super().__init__(covered)
        self._covered = covered
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet("background: rgba(13, 17, 23, 215)")

    def draw(self, drawn: bool) -> None:
        self.setVisible(drawn)
        if drawn:
            self.setGeometry(self._covered.rect())
            self.raise_()


class Grid(QTableWidget):
    """A read-only table. The column `wide` takes the spare width and wraps."""

    def __init__(self, *headings: str, wide: int | None = None) -> None:
        super().__init__(0, len(headings))
        self._rows: list[Sequence[Cell]] = []
        self.setHorizontalHeaderLabels(headings)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(24)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(50)
        header.setSectionResizeMode(header.ResizeMode.Stretch if wide is None else header.ResizeMode.ResizeToContents)
        if wide is not None:
            header.setSectionResizeMode(wide, header.ResizeMode.Stretch)

    def wrap_rows(self) -> None:
        self.verticalHeader().setSectionResizeMode(self.verticalHeader().ResizeMode.ResizeToContents)
        self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)

    def set_rows(self, rows: Iterable[Sequence[Cell]]) -> None:
        if (rows := list(rows)) != self._rows:
            self._rows = rows
            self.setRowCount(0)
            self.add_rows(rows)

    def add_rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        first = self.rowCount()
        self.setRowCount(first + len(rows))
        self.model().blockSignals(True)  # else every cell has every column measured again
        for at, cells in enumerate(rows, first):
            for index, cell in enumerate(cells):
                item = QTableWidgetItem(cell if isinstance(cell, str) else cell[0])
                if not isinstance(cell, str):
                    item.setForeground(QColor(cell[1]))
                self.setItem(at, index, item)
        self.model().blockSignals(False)
        self.model().layoutChanged.emit()


class SheetGrid(Grid):
    def show_sheet(self, sheet: Sheet, colours: Sequence[str] = ()) -> None:
        """`colours` are those of the first rows' names."""
        self.setColumnCount(len(sheet.headings))
        self.setHorizontalHeaderLabels(sheet.headings)
        self.horizontalHeader().setSectionResizeMode(self.horizontalHeader().ResizeMode.ResizeToContents)
        self.set_rows(
            ((name, colours[at]) if at < len(colours) else name, *rest) for at, (name, *rest) in enumerate(sheet.rows)
        )
