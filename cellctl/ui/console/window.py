"""The console's main window. It lays the pages out and passes the cell's state on."""

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QSplitter, QTabWidget, QWidget

from cellctl.archive.view import View
from cellctl.config.folders import home
from cellctl.service.replies import Catalogue, OpenedRun, State
from cellctl.ui import theme
from cellctl.ui.console.charts import DEFAULT_CHANNELS
from cellctl.ui.console.devices import DeviceList
from cellctl.ui.console.events import EventLog
from cellctl.ui.console.header import Header
from cellctl.ui.console.live_page import LivePage
from cellctl.ui.console.replay_bar import ReplayBar
from cellctl.ui.console.result_page import ResultPage
from cellctl.ui.console.runs_page import RunsPage
from cellctl.ui.console.setup_page import SetupPage
from cellctl.ui.console.vehicle_page import VehiclePage
from cellctl.ui.console.widgets import Veil, column, label, show
from cellctl.ui.link import STALE_S, Link, needs_emergency_stop

REFRESH_S = 0.1


class ConsoleWindow(QMainWindow):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self.link = link
        self._shown = State()
        self._followed = self._reported = ""
        self._opening: list[str] = []
        self.header, self.devices, self.events = Header(link), DeviceList(), EventLog()
        self.setup, self.live, self.result = SetupPage(link), LivePage(link), ResultPage(link, self.open_runs)
        self.runs, self.vehicles = RunsPage(link, self.open_runs), VehiclePage(link, self._ask_catalogue)
        self.warning, self.replay = label(role="banner"), ReplayBar(link)
        self.emergency = label("The rollers are not known to be slowing. PRESS THE EMERGENCY STOP", "banner")
        self.emergency.hide()
        self._veils = [Veil(self.live), Veil(self.devices)]
        self.pages = QTabWidget()
        titles = ("Set up", "Running", "Result", "Past runs", "Vehicles")
        for page, title in zip((self.setup, self.live, self.result, self.runs, self.vehicles), titles, strict=True):
            self.pages.addTab(page, title)
        centre = QWidget()
        centre.setLayout(column(self.emergency, self.warning, self.replay, (self.pages, 1), spacing=0))
        self.setCentralWidget(centre)
        self.addToolBar(self.header)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self._dock("Devices", self.devices, Qt.DockWidgetArea.RightDockWidgetArea)
        log = self._dock("Alarms and events", self.events, Qt.DockWidgetArea.BottomDockWidgetArea)
        self.resizeDocks([log], [125], Qt.Orientation.Vertical)
        self.setWindowTitle("cellctl console")
        self.resize(1366, 768)
        self._settings = QSettings(str(home() / "console.ini"), QSettings.Format.IniFormat)
        self._restore_layout()
        self._timer = QTimer(self, interval=round(1000 * REFRESH_S))
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.refresh()

    def refresh(self) -> None:
        stale, state = self.link.silence_s() > STALE_S, self.link.state
        if stale:
            self.warning.setText(f"NO LIVE DATA: no connection to the cell at {self.link.address}")
            show(self.header.status, "Not connected", theme.BAD)
            self.header.abort.setEnabled(True)
            self.setup.start.setEnabled(False)
        elif not self.warning.isHidden():
            self._ask_catalogue()
        self.warning.setVisible(stale)
        for veil in self._veils:
            veil.draw(stale)
        if not stale and state is not self._shown:
            self._shown = state
            self._display(state)

    def open_runs(self, names: list[str]) -> None:
        self._opening = names
        runs: list[OpenedRun] = []

        def take(reply: OpenedRun) -> None:
            runs.append(reply)
            if self._opening is names and "error" in reply:
                self._opening = []
                self.result.display_error(reply["error"])
            elif self._opening is names and len(runs) == len(names):
                self.result.display_runs(runs)

        for name in names:
            self.link.send("run", take, name=name)
        self.pages.setCurrentWidget(self.result)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._settings.setValue("geometry", self.saveGeometry())
        for key, part in self._remembered().items():
            self._settings.setValue(key, part.saveState())
        self._settings.setValue("channels", " ".join(self.live.charts.charts))
        self._settings.sync()
        self.link.close()

    def _display(self, state: State) -> None:
        self.header.display(state)
        self.emergency.setVisible(needs_emergency_stop(state))
        self.replay.display(state.get("replay"))
        self.devices.display(state["devices"])
        self.setup.display(state)
        self.live.display(state)
        if not (run := state["run"]):
            return
        self.events.display(run)
        # A new test, and each of its prompts, brings its page to the front.
        if state["state"] != "idle" and (news := f"{run['id']} {run['prompt'] or ''}".strip()) not in self._followed:
            self._followed = news
            self.pages.setCurrentWidget(self.live)
        if "results" in state and run["id"] != self._reported:
            self._reported = run["id"]
            if view := state["view"]:
                self.result.display_results(state["results"], View.model_validate(view))
            else:
                self.result.display_error(state["results"]["error"])
            self.pages.setCurrentWidget(self.result)
            if state["takes_tests"] and "outcome" in state["results"]:
                self.open_runs([run["file"]])

    def _ask_catalogue(self) -> None:
        def take(reply: Catalogue) -> None:
            if "error" not in reply:
                self.setup.offer(reply)
                self.vehicles.offer(reply["vehicles"])

        self.link.send("catalogue", take)

    def _dock(self, title: str, widget: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(title)
        dock.setObjectName(title)
        dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetMovable)
        dock.setWidget(widget)
        self.addDockWidget(area, dock)
        return dock

    def _remembered(self) -> dict[str, QMainWindow | QSplitter]:
        return {"docks": self, "live": self.live.splitter, "result": self.result.splitter}

    def _restore_layout(self) -> None:
        if isinstance(geometry := self._settings.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        for key, part in self._remembered().items():
            if isinstance(saved := self._settings.value(key), QByteArray):
                part.restoreState(saved)
        self.live.charts.choose(tuple(str(self._settings.value("channels", " ".join(DEFAULT_CHANNELS))).split()))
