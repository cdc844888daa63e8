"""The running test."""

from collections.abc import Callable

import numpy as np
from pydantic import TypeAdapter
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QSplitter, QWidget

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.trace import RATE_HZ
from cellctl.sdk.results import figure
from cellctl.sdk.sheets import Sheet
from cellctl.service.replies import RunState, State
from cellctl.ui import theme
from cellctl.ui.console.charts import SPEED_CHANNEL, StripCharts
from cellctl.ui.console.panel_tabs import PanelTabs
from cellctl.ui.console.plots import TracePlot, with_gaps
from cellctl.ui.console.remarks import RemarkBar
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Elided, Grid, button, card, column, label, row, show
from cellctl.ui.link import STALE_S, Link
from cellctl.ui.memory import Memory
from cellctl.wording import abort_in_words

_BEHIND_S, _AHEAD_S, _ALONE_S = 90, 30, 300
_SHEETS = TypeAdapter(list[Sheet])
_TILES = ("Speed, km/h", "Phase", "Time left", "IWR, %", "RMSSE, km/h", "Excursions")


class LivePage(QWidget):
    def __init__(self, link: Link, shelf: Shelf, memory: Memory, on_amended: Callable[[str], object]) -> None:
        super().__init__()
        self._key: tuple[str, str] = ("", "")
        self._cycle: Cycle | None = None
        self._about = label("No test has run yet. Choose one under Set up.", "muted", wrap=True)
        self.steps = Grid("", "", wide=1)
        self.steps.horizontalHeader().hide()
        self.steps.setSelectionMode(Grid.SelectionMode.NoSelection)
        self.steps.wrap_rows()
        self._progress = QProgressBar(maximum=1000, textVisible=False)
        self.take_break = button("Take a break", lambda: link.send("break"))
        self.take_break.hide()
        self.aborted, self.comment = Elided(), RemarkBar(link, shelf, memory, "comment", "Comment", on_amended)
        self.aborted.hide()
        self.tiles = {name: Elided("figure") for name in _TILES}
        for tile in self.tiles.values():
            tile.setText("–")
        self._plot = TracePlot()
        self._driven = self._plot.line([], [], theme.DRIVEN)
        self.charts = StripCharts(link)
        self.tabs = PanelTabs(follow=True)
        self.tabs.addTab(self.charts, "Strip charts")
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self._plot, self.tabs):
            self.splitter.addWidget(widget)
        self.splitter.setSizes([1000, 1000])
        side = card("Procedure", self._about, self._progress, (self.steps, 1), self.take_break)
        side.setFixedWidth(280)
        tiles = row(*((card(name, value, spacing=0), 1) for name, value in self.tiles.items()), spacing=6)
        self.setLayout(
            row(side, (column(self.aborted, tiles, (self.splitter, 1), self.comment, spacing=6), 1), margin=8)
        )

    def display(self, state: State) -> None:
        self.tiles["Speed, km/h"].setText(figure(state["speed_kmh"] if _fresh(state) else None, ".1f"))
        self.charts.display(state)
        self.comment.display(state)
        if not (run := state["run"]):
            return
        test = "  ·  ".join(filter(None, (run["procedure"], run["rules"])))
        self._about.setText("\n".join(filter(None, ((run["vehicle"] or "")[:80], test))))
        self._show_steps(run, state["state"] == "idle")
        self.take_break.setVisible(run["break_wanted"] is not None and state["state"] == "running")
        self.take_break.setEnabled(not run["break_wanted"])
        self.aborted.setVisible(bool(run["abort_reason"]))
        show(self.aborted, abort_in_words(run["abort_reason"] or ""), theme.BAD)
        self.tabs.display(_SHEETS.validate_python(run["sheets"]))
        self._show_trace(run)
        if self._cycle is None:  # between cycles, as in a coastdown: the speed alone, in run time
            time_s, speed_kmh = np.array(state["channels"].get(SPEED_CHANNEL, [])).reshape(-1, 2).T
            self._driven.setData(*with_gaps(time_s + run["time_s"] - state["clock_s"], speed_kmh))
            self._plot.item.setXRange(run["time_s"] - _ALONE_S, run["time_s"], padding=0)
            self._plot.item.setYRange(0, max(speed_kmh.max(initial=0.0), 50.0))

    def _show_steps(self, run: RunState, ended: bool) -> None:
        names, now = [*run["steps"], "Reach the safe state"], run["step"] + ended
        begun = sum(event["kind"] == "step" for event in run["events"]) if run["abort_reason"] else len(names)
        rows = []
        for index, name in enumerate(names):
            mark, colour = (
                ("✓", theme.GOOD) if index < now else ("▶", theme.DRIVEN) if index == now else ("·", theme.MUTED)
            )
            if begun - 1 <= index < len(names) - 1:
                mark, colour = ("✕", theme.BAD) if index == begun - 1 else ("·", theme.MUTED)
            rows.append(((mark, colour), (name, theme.TEXT if index == now else theme.MUTED)))
        self.steps.set_rows(rows)
        self._progress.setValue(1000 if ended else round(1000 * (run["progress"] or 0.0)))

    def _show_trace(self, run: RunState) -> None:
        if self._key != (run["id"], run["cue"]):
            self._key = (run["id"], run["cue"])
            self._cycle = Cycle.from_dict(run["cycle"]) if "cycle" in run else None
            self._plot.show_cycle(self._cycle, run.get("band"))
            self._driven = self._plot.line([], [], theme.DRIVEN)
            for name in _TILES[1:]:
                show(self.tiles[name], "–", theme.TEXT)
        if self._cycle is None or run["cycle_time_s"] is None:
            self.tiles["Time left"].setText("–")
            return
        time_s = max(run["cycle_time_s"], 0.0)
        self.tiles["Phase"].setText(self._cycle.phase_at(time_s).name[:12])
        self.tiles["Time left"].setText(theme.clock_text(self._cycle.duration_s - time_s) if self._cycle.ends else "–")
        start_s = max(time_s - _BEHIND_S, 0.0)
        self._plot.item.setXRange(start_s, start_s + _BEHIND_S + _AHEAD_S, padding=0)
        if "driven_kmh" in run:
            first = int(start_s * RATE_HZ)
            driven_kmh = np.array(run["driven_kmh"][first:], dtype=float)
            self._driven.setData((first + np.arange(len(driven_kmh))) / RATE_HZ, driven_kmh)
            self._plot.show_excursions(run["excursions"])
            self.tiles["IWR, %"].setText(figure(run["iwr_pct"], "+.2f"))
            self.tiles["RMSSE, km/h"].setText(figure(run["rmsse_kmh"], ".2f"))
            show(self.tiles["Excursions"], str(len(run["excursions"])), theme.WARN if run["excursions"] else theme.TEXT)


def _fresh(state: State) -> bool:
    return state["speed_age_s"] is not None and state["speed_age_s"] <= STALE_S
