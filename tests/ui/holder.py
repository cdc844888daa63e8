"""A console that turns the rollers and never lets go: `python -m tests.ui.holder ADDRESS KMH`."""

import sys

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from cellctl.ui.console.window import REFRESH_S, ConsoleWindow
from cellctl.ui.link import Link


def until(condition):
    while not condition():
        QTest.qWait(20)


def main():
    app = QApplication([])
    window = ConsoleWindow(Link(sys.argv[1], None, "console", REFRESH_S))
    window.show()
    window.pages.setCurrentWidget(page := window.manual)
    until(page.begin.isEnabled)
    page.rollers.choose("by-hand-empty")
    page.begin.click()
    until(lambda: page.cards)
    rollers = page.cards["rollers"]
    rollers.form.fields["value"].typed = sys.argv[2]
    while True:  # a machine that is busy may lose the hold by itself
        until(rollers.buttons["unlock"].isEnabled)
        rollers.buttons["unlock"].click()
        until(window.prompt.isVisible)
        window.prompt.confirm.click()
        until(rollers.hold.isEnabled)
        QTest.mousePress(rollers.hold, Qt.MouseButton.LeftButton)
        until(lambda: not rollers.hold.isDown())
        app.processEvents()


if __name__ == "__main__":
    main()
