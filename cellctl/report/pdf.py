"""Lays a report's HTML out on A4 pages."""

from pathlib import Path

from PySide6.QtCore import QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextDocument,
    QTextFormat,
    QTextTable,
)

from cellctl.report.qt import rendered, start_qt

_MARGIN_PX = 26  # for the mark above and the page number below


def write_pdf(path: Path, html: str, drawings: dict[str, str], mark: str, footer: str) -> None:
    start_qt()
    writer = QPdfWriter(str(path))
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(15, 8, 15, 8), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    width, height = writer.width(), writer.height() - 2 * _MARGIN_PX
    document = QTextDocument()
    document.setUseDesignMetrics(True)
    document.setHtml(html)
    for name, svg in drawings.items():
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), rendered(svg))
    document.setPageSize(QSizeF(width, height))
    _keep_tables_whole(document, height)
    with QPainter(writer) as painter:
        for page in range(pages := document.pageCount()):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, _MARGIN_PX - page * height)
            document.drawContents(painter, QRectF(0, page * height, width, height))
            painter.restore()
            _write(painter, QRectF(0, 0, width, _MARGIN_PX), mark, "#5b34b5", 14)
            below = QRectF(0, height + _MARGIN_PX, width, _MARGIN_PX)
            _write(painter, below, f"{footer[:80]}  ·  page {page + 1} of {pages}", "#5b6777", 9)


def _keep_tables_whole(document: QTextDocument, page_px: int) -> None:
    for frame in document.rootFrame().childFrames():
        box = document.documentLayout().frameBoundingRect(frame)
        torn = box.top() // page_px != box.bottom() // page_px
        if (
            isinstance(frame, QTextTable)
            and torn
            and (box.height() < 0.6 * page_px or box.top() % page_px > 0.85 * page_px)
        ):
            style = frame.format()
            style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            frame.setFormat(style)


def _write(painter: QPainter, box: QRectF, text: str, colour: str, size_px: int) -> None:
    font = QFont()
    font.setPixelSize(size_px)
    font.setBold(size_px > 10)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
