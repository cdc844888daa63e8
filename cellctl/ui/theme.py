"""Colours and style, shared by both windows."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

BACK = "#0d1117"
PANEL = "#161c25"
RAISED = "#222b38"
LINE = "#2f3a4a"
TEXT = "#e8edf4"
MUTED = "#93a1b5"
TARGET = "#f2f5fa"
DRIVEN = "#35c2ff"
BAND = "#1f5a3c"
BAND_EDGE = "#2f8f5f"
GOOD = "#3ecf8e"
WARN = "#ffc247"
BAD = "#ff6b6b"
ALARM = "#c81e2b"
MARK = "#b48cff"
SERIES = (DRIVEN, WARN, GOOD, MARK, BAD, "#ff9ad5")
OUTCOMES = {
    "valid": GOOD,
    "invalid": BAD,
    "aborted": WARN,
    "qualified": WARN,
    "measured": WARN,
    "pass": GOOD,
    "fail": BAD,
    "not_checked": WARN,
}

_STYLE = f"""
* {{ font-size: 13px; }}
QLabel[role="title"] {{ font-size: 19px; font-weight: 600; }}
QLabel[role="state"] {{ font-size: 16px; font-weight: 600; }}
QLabel[role="heading"] {{ color: {MUTED}; font-size: 12px; font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 24px; font-weight: 600; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="badge"] {{ background: {MARK}; color: {BACK}; font-weight: 700; border-radius: 4px; padding: 4px 10px; }}
QLabel[role="banner"] {{ background: {ALARM}; color: white; font-size: 20px; font-weight: 700; padding: 10px; }}
QFrame[role="card"] {{ background: {PANEL}; border-radius: 6px; }}
QFrame[role="lost"] {{ background: #8f1620; }}
QFrame[role="lost"] QLabel {{ color: white; font-size: 16px; font-weight: 600; }}
QFrame[role="alarm"] {{ background: #3d1418; border: 1px solid {BAD}; border-radius: 6px; }}
QFrame[role="prompt"] {{ background: #4a3a10; border: 1px solid {WARN}; border-radius: 6px; }}
QPushButton {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 5px; padding: 6px 14px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {DRIVEN}; }}
QPushButton[role="primary"] {{ background: #1673b8; color: white; font-weight: 600; padding: 8px 22px; }}
QPushButton[role="abort"] {{ background: {ALARM}; color: white; font-size: 16px; font-weight: 700; padding: 9px; }}
QPushButton[role="hold"] {{ background: {WARN}; color: {BACK}; font-weight: 700; padding: 12px 22px; }}
QPushButton[role="hold"]:pressed {{ background: {ALARM}; color: white; }}
QPushButton[role="hold"]:disabled, QPushButton:disabled {{ background: {PANEL}; color: #5d6b7e; }}
QLineEdit, QPlainTextEdit {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px; }}
QLineEdit:disabled {{ background: {PANEL}; color: #8593a6; }}
QLineEdit[fault="true"], QPlainTextEdit[fault="true"] {{ border: 1px solid {BAD}; }}
QPlainTextEdit[role="output"] {{ background: {PANEL}; border: 0; font-family: "DejaVu Sans Mono", Consolas; }}
QComboBox {{ padding: 4px; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {LINE}; }}
QTabBar::tab {{ padding: 8px 14px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {DRIVEN}; }}
QTableView, QListView, QTreeView {{ background: {PANEL}; border: 0; }}
QTableView::item {{ padding: 0 6px; }}
QHeaderView {{ background: {PANEL}; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: 0; padding: 4px 9px; }}
QProgressBar {{ background: {RAISED}; border: 0; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {DRIVEN}; border-radius: 3px; }}
QDockWidget {{ color: {MUTED}; font-weight: 600; }}
QDockWidget::title {{ padding: 6px; background: {BACK}; }}
QToolBar {{ background: {PANEL}; border: 0; padding: 6px 10px; spacing: 12px; }}
QCheckBox::indicator:unchecked, QTreeView::indicator:unchecked {{
    background: {RAISED}; border: 1px solid {MUTED}; border-radius: 2px;
}}
"""


def apply_theme(app: QApplication) -> None:
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(BACK))
    colours = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.HighlightedText),
        PANEL: (role.Base,),
        "#1c2430": (role.AlternateBase,),
        MUTED: (role.PlaceholderText,),
        "#1d4e75": (role.Highlight,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)


def clock_text(seconds: float) -> str:
    minutes, second = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
