"""Small building blocks. Every label is plain text, because it may show what a user typed."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QItemSelectionModel, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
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


def tip(target: QWidget, text: str) -> None:
    """A tool tip is HTML."""
    target.setToolTip(f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else "")


class Elided(QLabel):
    """One line, which gives way however long it is."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def setText(self, text: str) -> None:  # noqa: N802
        if (text := " ".join(text.splitlines())) != self.text():
            super().setText(text)
            tip(self, text)

    def minimumSizeHint(self) -> QSize:  # noqa: N802
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.contentsRect()
        with QPainter(self) as painter:
            text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, box.width() + 1)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)


class Choice(QComboBox):
    """The wheel scrolls the page behind it, and never changes what is chosen."""

    def __init__(self, titles: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.offer(titles or {})

    def offer(self, titles: Mapping[Any, str], default: object = None) -> None:
        """What was chosen stays chosen, and nobody is told of a change."""
        if list(titles.items()) == [(self.itemData(at), self.itemText(at)) for at in range(self.count())]:
            return
        chosen = self.currentData() if self.count() else default
        self.blockSignals(True)
        self.clear()
        for value, title in titles.items():
            self.addItem(title, value)
        self.choose(chosen)
        self.blockSignals(False)

    def choose(self, value: object) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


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
    for layer in (inner, area.viewport()):
        layer.setAutoFillBackground(False)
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

    def set_headings(self, headings: Sequence[str], wide: int | None = None) -> None:
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(headings)
        header = self.horizontalHeader()
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        if wide is not None:
            header.setSectionResizeMode(wide, header.ResizeMode.Stretch)

    def selected_rows(self) -> list[int]:
        """In the order in which they were selected."""
        return [index.row() for index in self.selectionModel().selectedRows()]

    def fit_row(self, at: int, more_lines: int) -> None:
        """Far quicker than having every row measured."""
        self.setRowHeight(
            at, self.verticalHeader().defaultSectionSize() + more_lines * self.fontMetrics().lineSpacing()
        )

    def select_rows(self, rows: Iterable[int]) -> None:
        flags = QItemSelectionModel.SelectionFlag.Select | QItemSelectionModel.SelectionFlag.Rows
        for at in rows:
            self.selectionModel().select(self.model().index(at, 0), flags)

    def wrap_rows(self) -> None:
        self.verticalHeader().setSectionResizeMode(self.verticalHeader().ResizeMode.ResizeToContents)
        self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)

    def set_rows(self, rows: Iterable[Sequence[Cell]]) -> None:
        if (rows := list(rows)) != self._rows:
            self._rows = rows
            self.setRowCount(0)
            self.add_rows(rows)

    def update_rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        """In place, so that the selection and the scrolling stay."""
        if list(rows) != self._rows:
            self._rows = list(rows)
            self.setRowCount(len(rows))
            self._put(0, rows)

    def add_rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        first = self.rowCount()
        self.setRowCount(first + len(rows))
        self._put(first, rows)

    def _put(self, first: int, rows: Sequence[Sequence[Cell]]) -> None:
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
        self.set_headings(sheet.headings)
        self.update_rows(
            [((name, colours[at]) if at < len(colours) else name, *rest) for at, (name, *rest) in enumerate(sheet.rows)]
        )
