"""Strip charts of any channels."""

import numpy as np
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QWidget

from cellctl.runfile.channels import unit_of
from cellctl.runfile.names import in_words
from cellctl.sdk.results import figure
from cellctl.service.replies import State
from cellctl.ui import theme
from cellctl.ui.console.plots import Plot, with_gaps
from cellctl.ui.console.widgets import Elided, column, label, row, show
from cellctl.ui.link import Link

SPEED_CHANNEL = "dyno/speed_kmh"
DEFAULT_CHANNELS = ("dyno/force_n", "analyser/co2_pct")
_MOST_CHARTS = 6
_MOST_ACROSS = 3
_SHOWN_S = 120


class _Chart(QWidget):
    def __init__(self, channel: str, colour: str) -> None:
        super().__init__()
        self._channel, self._colour = channel, colour
        self._title, plot = Elided(), Plot("", "")
        plot.item.setXRange(-_SHOWN_S, 0, padding=0)
        plot.item.setMouseEnabled(x=True, y=False)
        plot.item.getViewBox().setAutoVisible(y=True)
        self._curve = plot.line([], [], colour)
        self.setLayout(column(self._title, (plot, 1), spacing=0))

    def display(self, points: list[list[float]], now_s: float) -> None:
        device, _, name = self._channel.partition("/")
        live = points and now_s - points[-1][0] < 5
        value = f"{figure(points[-1][1], '.4g')} {unit_of(name)}".removesuffix(" 1") if live else "no data"
        show(self._title, f"{value}   {in_words(name)} ({in_words(device)})", self._colour)
        time_s, values = np.array(points, dtype=float).reshape(-1, 2).T
        self._curve.setData(*with_gaps(time_s - now_s, values))


class StripCharts(QWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self.charts: dict[str, _Chart] = {}
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        chooser = QPushButton("Channels   ")
        chooser.setMenu(self.menu)
        self._charts = QGridLayout()
        self.setLayout(column(row(label("Seconds before now", "muted"), None, chooser), (self._charts, 1), margin=4))

    def choose(self, channels: tuple[str, ...]) -> None:
        for chart in self.charts.values():
            self._charts.removeWidget(chart)
            chart.deleteLater()
        channels = channels[-_MOST_CHARTS:]
        self._link.channels = (SPEED_CHANNEL, *channels)
        self.charts = {name: _Chart(name, colour) for name, colour in zip(channels, theme.SERIES, strict=False)}
        across = len(channels) if len(channels) <= _MOST_ACROSS else (len(channels) + 1) // 2
        for at, chart in enumerate(self.charts.values()):
            self._charts.addWidget(chart, *divmod(at, across))
        for at in range(_MOST_ACROSS):
            self._charts.setColumnStretch(at, int(at < across))

    def display(self, state: State) -> None:
        if self.isVisible():
            for name, chart in self.charts.items():
                chart.display(state["channels"].get(name, []), state["clock_s"])

    def _fill_menu(self) -> None:
        self.menu.clear()
        for device, details in self._link.state.get("devices", {}).items():
            submenu = self.menu.addMenu(in_words(device))
            for name in details["values"]:
                action = submenu.addAction(in_words(name, with_unit=True))
                action.setCheckable(True)
                action.setChecked(f"{device}/{name}" in self.charts)
                action.triggered.connect(lambda _=False, channel=f"{device}/{name}": self._toggle(channel))

    def _toggle(self, channel: str) -> None:
        others = tuple(name for name in self.charts if name != channel)
        self.choose(others if channel in self.charts else (*others, channel))
