"""How soon they stop is shown in virtual time, in tests/procedures/test_manual.py."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu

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
