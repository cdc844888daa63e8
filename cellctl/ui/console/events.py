"""The alarm and event log of the latest run."""

from cellctl.service.replies import RunState
from cellctl.ui import theme
from cellctl.ui.console.widgets import Grid

_COLOURS = dict.fromkeys(("alarm", "aborted", "error"), theme.BAD) | dict.fromkeys(("excursion", "device"), theme.WARN)
_HIDDEN = ("command", "done", "truth")
_MOST_ROWS = 2000


class EventLog(Grid):
    def __init__(self) -> None:
        super().__init__("Run time", "Kind", "Message", wide=2)
        self._run, self._seen = "", 0
        self.setMinimumHeight(60)

    def display(self, run: RunState) -> None:
        if run["id"] != self._run:
            self._run, self._seen = run["id"], 0
            self.setRowCount(0)
        events = [event for event in run["events"][self._seen :] if event["kind"] not in _HIDDEN]
        self._seen = len(run["events"])
        if not events:
            return
        following = self.verticalScrollBar().value() == self.verticalScrollBar().maximum()
        texts = [(theme.clock_text(e["time_s"]), e["kind"].replace("_", " "), e["message"]) for e in events]
        colours = [_COLOURS.get(event["kind"], theme.TEXT) for event in events]
        self.add_rows([[(text, colour) for text in cells] for cells, colour in zip(texts, colours, strict=True)])
        self.model().removeRows(0, max(self.rowCount() - _MOST_ROWS, 0))
        if following:
            self.scrollToBottom()
