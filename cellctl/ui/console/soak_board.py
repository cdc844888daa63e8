"""The vehicles that are soaking, and when each may be tested."""

from datetime import datetime, timedelta
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent

from cellctl.ui import theme
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Cell, Grid

_LOOK_EVERY_MS = 30_000
_SHOWN_AFTER = timedelta(days=3)  # a window that has closed is shown for this long
_CLOSING = timedelta(hours=2)


class SoakBoard(Grid):
    def __init__(self, shelf: Shelf) -> None:
        super().__init__("Vehicle", "VIN or name", "State", "Test from", "Test until", "Soaked, h", "After", wide=0)
        self._shelf = shelf
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._ask)
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._ask()

    def _ask(self) -> None:
        if self.isVisible():
            self._shelf.ask("soaks", self._take)

    def _take(self, reply: dict[str, Any]) -> None:
        now = datetime.now().astimezone()
        rows = [cells for soak in reversed(reply.get("soaks", [])) if (cells := soak_cells(soak, now))]
        self.set_rows(rows or [[reply.get("error", "No vehicle is soaking. A valid drive begins a soak.")]])


def soak_cells(soak: dict[str, Any], now: datetime) -> list[Cell]:
    ended = datetime.fromisoformat(soak["ended"])
    opens, closes = (ended + timedelta(hours=hours) for hours in soak["soak_h"])
    if now > closes + _SHOWN_AFTER:
        return []
    state = ("Too late: precondition it again", theme.BAD)
    if now < opens:
        state = (f"Ready in {_span(opens - now)}", theme.MUTED)
    elif now <= closes:
        state = (f"Ready, for {_span(closes - now)} more", theme.WARN if closes - now < _CLOSING else theme.GOOD)
    window = (f"{each.astimezone():%a %Y-%m-%d %H:%M}" for each in (opens, closes))
    vehicle = soak["vehicle"] + (" (simulated)" if soak["simulated"] else "")
    return [vehicle, soak["record"].upper(), state, *window, f"{(now - ended) / timedelta(hours=1):.1f}", soak["cycle"]]


def _span(length: timedelta) -> str:
    hours, minutes = divmod(length // timedelta(minutes=1), 60)
    return f"{hours} h {minutes:02} min"
