"""How soon they stop is shown in virtual time, in tests/procedures/test_manual.py."""

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QMenu

from cellctl.ui.console.hold_button import HoldButton
from tests.ui.lost_console import lose_console


@pytest.mark.parametrize("how", ["killed", "cut off"])
def test_the_rollers_stop_when_the_console_is_lost(serve, how):
    *_, events = lose_console(serve().address, how, speed_kmh=8)
    assert [each["message"] for each in events if each["kind"] == "operated"][-1] == "Rollers: the hold was lost"


@pytest.mark.parametrize("held_by", ["mouse", "key"])
@pytest.mark.parametrize("lost_to", ["a menu", "nowhere"])
def test_a_hold_ends_though_its_release_never_arrives(qtbot, until, held_by, lost_to):
    calls = []
    qtbot.addWidget(button := HoldButton("Hold", lambda: calls.append("held"), lambda: calls.append("let go")))
    button.show()
    if held_by == "key":
        qtbot.keyPress(button, Qt.Key.Key_Space)
    else:
        qtbot.mousePress(button, Qt.MouseButton.LeftButton)
    if lost_to == "a menu":
        (menu := QMenu(button)).addAction("Any")
        menu.popup(QPoint())
    elif held_by == "mouse":
        button.hide()
    until(lambda: "let go" in calls)
    assert (calls[0], calls[-1], button.isDown()) == ("held", "let go", False)
    if lost_to == "a menu":
        menu.close()
    qtbot.mouseRelease(button, Qt.MouseButton.LeftButton)


def test_a_key_that_repeats_as_release_and_press_neither_breaks_a_hold_nor_begins_one(qtbot, until):
    calls = []
    qtbot.addWidget(button := HoldButton("Hold", lambda: calls.append("held"), lambda: calls.append("let go")))
    button.show()

    def repeat():
        QApplication.sendEvent(button, QKeyEvent(QEvent.Type.KeyRelease, Qt.Key.Key_Space, Qt.KeyboardModifier(0)))
        QApplication.sendEvent(button, QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier(0)))

    qtbot.keyPress(button, Qt.Key.Key_Space)
    repeat()
    assert calls == ["held"]
    button.hide()
    until(lambda: "let go" in calls)
    button.show()
    repeat()
    assert (calls[-1], button.isDown()) == ("let go", False)
