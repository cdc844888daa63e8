import pytest

from cellctl.ui.aid.scene import Look
from cellctl.ui.aid.window import AidWindow
from cellctl.ui.console.window import ConsoleWindow
from cellctl.ui.link import Link


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)


@pytest.fixture
def console(qtbot, until):
    def open_console(address):
        window = ConsoleWindow(Link(address, None, "console", 0.05))
        qtbot.addWidget(window)
        window.show()
        until(lambda: window.setup.choices["vehicle"].count())
        return window

    return open_console


@pytest.fixture
def aid(qtbot):
    def open_aid(address):
        window = AidWindow(Link(address, None, "aid"), Look())
        qtbot.addWidget(window)
        window.resize(640, 360)
        window.show()
        return window

    return open_aid
