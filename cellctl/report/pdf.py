"""Lays a report's HTML out on A4 pages."""

from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QPagedPaintDevice,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextDocument,
    QTextFormat,
    QTextTable,
)

from cellctl.errors import InputError
from cellctl.report.qt import rendered, start_qt

_DOTS_AN_INCH = 96
_MARGIN_PX = 26  # for the mark above and the page number below


class Pages(NamedTuple):
    html: str
    drawings: dict[str, str]  # SVG, by the name that the HTML has for it
    mark: str
    footer: str


def write_pdf(path: Path, pages: Pages) -> None:
    start_qt()
    writer = QPdfWriter(str(path))
    writer.setResolution(_DOTS_AN_INCH)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    draw_pages(writer, pages)


def print_pages(printer_name: str, pages: Pages) -> None:
    """On the paper that the printer has."""
    from PySide6.QtPrintSupport import QPrinter, QPrinterInfo

    start_qt()
    if printer_name not in (names := QPrinterInfo.availablePrinterNames()):
        raise InputError(f"There is no printer {printer_name!r}. Printers found: {', '.join(names) or 'none'}.")
    printer = QPrinter(QPrinterInfo.printerInfo(printer_name), QPrinter.PrinterMode.HighResolution)
    printer.setDocName(pages.footer)
    draw_pages(printer, pages)
    if printer.printerState() == QPrinter.PrinterState.Error:
        raise InputError(f"The printer {printer_name!r} did not take the report.")


def draw_pages(device: QPagedPaintDevice, pages: Pages) -> None:
    device.setPageMargins(QMarginsF(15, 8, 15, 8), QPageLayout.Unit.Millimeter)
    scale = device.logicalDpiX() / _DOTS_AN_INCH
    width, height = int(device.width() / scale), int(device.height() / scale) - 2 * _MARGIN_PX
    document = QTextDocument()
    document.setUseDesignMetrics(True)
    document.setHtml(pages.html)
    for name, svg in pages.drawings.items():
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), rendered(svg))
    document.setPageSize(QSizeF(width, height))
    _keep_tables_whole(document, height)
    with QPainter(device) as painter:
        painter.scale(scale, scale)
        for page in range(count := document.pageCount()):
            if page:
                device.newPage()
            painter.save()
            painter.translate(0, _MARGIN_PX - page * height)
            document.drawContents(painter, QRectF(0, page * height, width, height))
            painter.restore()
            _write(painter, QRectF(0, 0, width, _MARGIN_PX), pages.mark, "#5b34b5", 14)
            below = QRectF(0, height + _MARGIN_PX, width, _MARGIN_PX)
            _write(painter, below, f"{pages.footer[:100]}  ·  page {page + 1} of {count}", "#5b6777", 9)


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
