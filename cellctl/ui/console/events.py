"""The alarms and events of a run."""

from collections.abc import Sequence

from cellctl.service.replies import Happened, RunState
from cellctl.ui import theme
from cellctl.ui.console.widgets import Cell, Grid
from cellctl.wording import UNTOLD_EVENTS

_COLOURS = {
    **dict.fromkeys(("alarm", "aborted", "error", "lost"), theme.BAD),
    **dict.fromkeys(("excursion", "device", "refused"), theme.WARN),
    "comment": theme.MARK,
}
_MOST_ROWS = 2000


def colour_of(kind: str) -> str:
    return _COLOURS.get(kind, theme.TEXT)


def event_rows(events: Sequence[Happened]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for event in events:
        message = event["message"] + (" of cycle time" if event["kind"] == "excursion" else "")
        texts = (theme.clock_text(event["time_s"]), event["kind"].replace("_", " "), message)
        rows.append([(text, colour_of(event["kind"])) for text in texts])
    return rows


class EventLog(Grid):
    """Of the cell's latest run. It keeps to its end, unless a person has scrolled away from there."""

    def __init__(self) -> None:
        super().__init__("Run time", "Kind", "Message", wide=2)
        self._run, self._seen, self._follows = "", 0, True
        self.setMinimumHeight(60)
        bar = self.verticalScrollBar()
        bar.actionTriggered.connect(lambda _: setattr(self, "_follows", bar.sliderPosition() >= bar.maximum()))
        bar.rangeChanged.connect(lambda _, end: bar.setValue(end) if self._follows else None)

    def display(self, run: RunState) -> None:
        if run["id"] != self._run:
            self._run, self._seen, self._follows = run["id"], 0, True
            self.setRowCount(0)
        events = [event for event in run["events"][self._seen :] if event["kind"] not in UNTOLD_EVENTS]
        self._seen = len(run["events"])
        if events:
            self.add_rows(event_rows(events))
            self.model().removeRows(0, max(self.rowCount() - _MOST_ROWS, 0))
            if self._follows:
                self.scrollToBottom()
