"""The analysis page."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from cellctl.ui import theme
from cellctl.ui.console.analysis import layouts
from cellctl.ui.console.analysis.channel_tree import ChannelTree
from cellctl.ui.console.analysis.curves import curves_of, first_view, mark, whole_span
from cellctl.ui.console.analysis.layout_bar import LayoutBar
from cellctl.ui.console.analysis.layouts import Layout
from cellctl.ui.console.analysis.plotted import AXES, DISTANCE, Axis, Moment, Plotted
from cellctl.ui.console.analysis.readout import Readout
from cellctl.ui.console.analysis.stack import Stack
from cellctl.ui.console.comparison import LETTERS
from cellctl.ui.console.dialogs import choose_output
from cellctl.ui.console.events import colour_of
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.widgets import Choice, Elided, Grid, button, column, row, show
from cellctl.ui.memory import Memory

_AROUND_S = 20.0
_HELP = "Drag to pan, wheel to zoom, right-drag to select, double-click for all"


class AnalysisPage(QWidget):
    def __init__(self, shelf: Shelf, memory: Memory) -> None:
        super().__init__()
        self._shelf, self._memory = shelf, memory
        self.runs: list[Plotted] = []
        self._opening: dict[str, Plotted | None] = {}
        self._wanted: Layout = memory.recall("plots", layouts.SHIPPED["Overview"])  # with what these runs lack
        self._moments: list[Moment] = []
        self._goal: Moment | None = None  # to go to, once the plots are there
        self._is_new = False
        self.stack, self.channels = Stack(), ChannelTree()
        self.channels.toggled.connect(self._toggle)
        self.readout, self.moments = Readout(self.stack), Grid("", "", wide=1)
        self.moments.wrap_rows()
        self.moments.setAlternatingRowColors(True)
        self.moments.currentCellChanged.connect(lambda at, *_: self._go_to(self._moments[at]) if at >= 0 else None)
        self.marked, self.axis = Choice(), Choice(AXES)
        self.marked.activated.connect(self._draw)
        self.axis.currentIndexChanged.connect(self._change_axis)
        self.layouts = LayoutBar(memory, lambda: (self._wanted, self.axis.currentData()), self._use)
        self.message = Elided("muted")
        self.message.setText("Select runs under Past runs, and press Analyse.")
        self._lay_out()

    def _lay_out(self) -> None:
        self.side, moments = QTabWidget(), QWidget()
        moments.setLayout(column(self.marked, (self.moments, 1), spacing=4))
        self.side.addTab(self.channels, "Channels")
        self.side.addTab(moments, "Checks and events")
        self.splitter, across = QSplitter(Qt.Orientation.Vertical), QSplitter(childrenCollapsible=False)
        for splitter, parts, sizes in (
            (self.splitter, (self.stack, self.readout), [4000, 1000]),
            (across, (self.side, self.splitter), [2600, 8000]),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setSizes(sizes)
        self.axis.setMinimumContentsLength(13)
        top = row(self.axis, self.layouts, (self.message, 1), button("Picture …", self._save_picture))
        self.setLayout(column(top, (across, 1), margin=8, spacing=6))

    @property
    def plots(self) -> Layout:
        return layouts.fitted(self._wanted, self._units())

    def open_runs(self, paths: list[str], at_s: float | None = None, check_id: str = "") -> None:
        """`at_s` is a run time of the first."""
        self._goal = Moment(at_s, "", "", check_id) if at_s is not None or check_id else None
        self._opening = opening = dict.fromkeys(paths)
        show(self.message, "Opening …", theme.MUTED)

        def take(path: str, file: Path, outline: dict[str, Any]) -> None:
            if "error" in outline and opening is self._opening:
                self._opening, self.runs = {}, []
                self.stack.set_plots([], "cycle", (0.0, 1.0))
                self.readout.show_curves([])
                self.moments.set_rows([])
                self.channels.offer({})
                self._fail(outline["error"])
            elif opening is self._opening:
                opening[path] = Plotted(path, str(file), outline)
                if all(opening.values()):
                    self._show_runs([run for run in opening.values() if run])

        def ask(path: str, file: Path) -> None:
            self._shelf.ask_here("outline", partial(take, path, file), path=str(file))

        for path in paths:
            self._shelf.with_file(path, partial(ask, path), self._fail)

    def _fail(self, error: str) -> None:
        show(self.message, error, theme.BAD)

    def _show_runs(self, runs: list[Plotted]) -> None:
        self.runs, self._is_new = runs, True
        self.channels.offer(self._units())
        self.marked.offer({})
        self.marked.offer({at: f"{LETTERS[at]}  {run.title}" for at, run in enumerate(runs)})
        self.axis.setItemText(0, AXES["cycle"] if any(run.phases for run in runs) else "Run time (no cycle)")
        if not self.plots:  # as in a log of another kind
            self._wanted = (
                layouts.fitted(layouts.SHIPPED["Overview"], self._units()) or [[key] for key in self._units()][:4]
            )
        if self._goal:
            self.side.setCurrentIndex(1)
            self._wanted = layouts.with_check(self._wanted, self._goal.check_id, self._units())
        self._load()

    def _units(self) -> dict[str, str]:
        units = {key: unit for run in self.runs for key, unit in run.units.items()}
        return dict(
            sorted(units.items(), key=lambda item: (not item[0].startswith("run/"), not item[0].startswith("dyno/")))
        )

    def _load(self) -> None:
        """Channels are read when they are first shown."""
        shown = {key for plot in self.plots for key in plot}
        self.channels.tick(shown, len(self.plots))
        needed = shown | ({DISTANCE} if self.axis.currentData() == "distance" else set())
        for run in self.runs:
            if absent := sorted(needed & run.units.keys() - run.asked):
                run.asked |= set(absent)
                take = partial(self._take, run, absent, out := self._shelf.scratch())
                self._shelf.ask_here("signals", take, path=run.file, channels=absent, out=str(out))
        self._draw()

    def _take(self, run: Plotted, asked: list[str], signals: Path, reply: dict[str, Any]) -> None:
        if "error" in reply:
            run.asked -= set(asked)
            self._draw()
            self._fail(reply["error"])
        else:
            run.take(asked, signals)
            self._draw()
        signals.unlink(missing_ok=True)

    @property
    def is_loading(self) -> bool:
        return not all(self._opening.values()) or any(run.asked - run.series.keys() for run in self.runs)

    def _draw(self) -> None:
        if any(run.asked - run.series.keys() for run in self.runs) or not self.runs:
            return
        axis: Axis = self.axis.currentData()
        axis = "run" if axis == "cycle" and not any(run.phases for run in self.runs) else axis
        plots = [curves_of(self.runs, keys, axis, at) for at, keys in enumerate(self.plots)]
        marked = self.runs[self.marked.currentIndex()]
        mark(self.stack.marks, marked, axis)
        self.stack.set_plots(plots, axis, whole_span(self.runs, axis))
        if self._is_new:
            self._is_new = False
            self.stack.select(None)
            self.stack.put_cursor(None)
            self.stack.show_span(*first_view(self.runs, axis))
        self.readout.show_curves([curve for curves in plots for curve in curves])
        self._list_moments(marked, axis)
        lacking = [LETTERS[at] for at, run in enumerate(self.runs) if not run.has(axis)]
        titles = [f"{LETTERS[at]}: {run.title}" for at, run in enumerate(self.runs)]
        about = "  ·  ".join(titles if len(titles) > 1 else [marked.title, _HELP])
        about = f"No distance is known for {', '.join(lacking)}" if lacking else about
        show(self.message, about, theme.WARN if lacking else theme.MUTED)
        if goal := self._goal:
            self._goal = None
            self._look_at(goal.time_s)

    def _list_moments(self, run: Plotted, axis: Axis) -> None:
        self._moments, rows = run.moments(), []
        for time_s, text, kind, _ in self._moments:
            x = (
                ""
                if time_s is None or not run.has(axis)
                else f"{run.x_of(axis, np.array(time_s)):z.{2 if axis == 'distance' else 1}f}"
            )
            colour = theme.OUTCOMES[kind] if kind in ("fail", "not_checked") else colour_of(kind)
            rows.append([(x, theme.MUTED), (text, colour)])
        self.moments.setHorizontalHeaderLabels([AXES[axis].rpartition(", ")[2], AXES[axis].rpartition(", ")[0]])
        self.moments.set_rows(rows)

    def _go_to(self, moment: Moment) -> None:
        if (plots := layouts.with_check(self._wanted, moment.check_id, self._units())) == self._wanted:
            self._look_at(moment.time_s)
        else:
            self._goal, self._wanted = moment, plots
            self._load()

    def _look_at(self, time_s: float | None) -> None:
        run, axis = self.runs[self.marked.currentIndex()], self.stack.axis
        if time_s is None or not run.has(axis):
            self.stack.show_all()
            return
        start, x, end = run.x_of(axis, time_s + np.array([-_AROUND_S, 0.0, _AROUND_S])).tolist()
        self.stack.show_span(start, end)
        self.stack.put_cursor(x)

    def _change_axis(self) -> None:
        self._is_new = True
        self._load()

    def _toggle(self, key: str, is_ticked: bool) -> None:
        plots, into = self.plots, self.channels.into.currentData()
        if is_ticked and (len(plots) >= layouts.MOST_PLOTS if into < 0 else len(plots[into]) >= layouts.MOST_IN_A_PLOT):
            self._load()
            self._fail(f"There is room for {layouts.MOST_PLOTS} plots of {layouts.MOST_IN_A_PLOT} channels each.")
            return
        if is_ticked:
            self._use(layouts.with_channel(self._wanted, key, into, self._units()))
        else:
            self._use(layouts.without(self._wanted, key, self._units()))

    def _use(self, plots: Layout, axis: Axis | None = None) -> None:
        self._wanted = plots
        self.axis.choose(axis or self.axis.currentData())
        self._memory.keep("plots", plots)
        self._load()

    def _save_picture(self) -> None:
        picture = self.grab()

        def write(path: Path) -> None:
            is_saved = picture.save(str(path))
            show(
                self.message,
                f"{path}: {'saved' if is_saved else 'cannot be written'}",
                theme.GOOD if is_saved else theme.BAD,
            )

        choose_output(self, "Save the picture", "analysis.png", write)
