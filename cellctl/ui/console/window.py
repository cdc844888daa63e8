"""The console's main window. It lays the pages out and passes the cell's state on."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QDockWidget, QMainWindow, QPushButton, QSizePolicy, QSplitter, QTabWidget, QWidget

from cellctl.archive.view import View
from cellctl.service.replies import Catalogue, RunState, State
from cellctl.ui import theme
from cellctl.ui.console.analysis.page import AnalysisPage
from cellctl.ui.console.cell_page import CellPage
from cellctl.ui.console.charts import DEFAULT_CHANNELS
from cellctl.ui.console.commands import end_commands
from cellctl.ui.console.devices import DeviceList
from cellctl.ui.console.events import EventLog
from cellctl.ui.console.header import ABORT_KEY, Header
from cellctl.ui.console.live_page import LivePage
from cellctl.ui.console.manual_page import ManualPage
from cellctl.ui.console.notices import ACKNOWLEDGE_KEY, CONFIRM_KEY, AlarmBar, LostBanner, PromptBar
from cellctl.ui.console.remarks import AbortReasonBar
from cellctl.ui.console.replay_bar import ReplayBar
from cellctl.ui.console.result_page import ResultPage
from cellctl.ui.console.runs_page import RunsPage
from cellctl.ui.console.setup_page import SetupPage
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.soak_board import SoakBoard
from cellctl.ui.console.tools.page import ToolsPage
from cellctl.ui.console.vehicle_page import VehiclePage
from cellctl.ui.console.widgets import Veil, button, card, column, label, row, show
from cellctl.ui.link import STALE_S, Link, needs_emergency_stop
from cellctl.ui.memory import Memory

REFRESH_S = 0.1
_KEEP_EVERY_MS = 2000
_LOST_S = 2.0  # without the cell during a test, before that sounds
_SOUNDS_S = 30.0
_REPLAY_TITLE = "cellctl console: replay"
_CLEAR_OF_ABORT_PX = 110


class ConsoleWindow(QMainWindow):
    def __init__(self, link: Link, notice: str = "") -> None:
        super().__init__()
        self.link, self.shelf, self._memory = link, Shelf(link), Memory("console")
        self._shown = State()
        self._followed = self._reported = ""
        self._was_stale, self._knows_the_cell = True, False
        self._make_pages()
        self._make_frame(notice)
        for key, target in (
            (ABORT_KEY, self.header.abort),
            (CONFIRM_KEY, self.prompt.confirm),
            (ACKNOWLEDGE_KEY, self.alarms.acknowledge),
        ):
            self._bind(key, target)
        self.setWindowTitle("cellctl console")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.resize(self.screen().availableSize().boundedTo(QSize(1366, 768)))
        self._restore_layout()
        self.pages.currentChanged.connect(self._turn_page)
        self._timer, self._keeper = (
            QTimer(self, interval=round(1000 * REFRESH_S)),
            QTimer(self, interval=_KEEP_EVERY_MS),
        )
        for timer, action in ((self._timer, self.refresh), (self._keeper, self._keep_layout)):
            timer.timeout.connect(action)
            timer.start()
        self._turn_page()
        self.refresh()

    def _make_pages(self) -> None:
        link, shelf, memory = self.link, self.shelf, self._memory
        self.result, self.analysis = ResultPage(shelf, memory, self.analyse), AnalysisPage(shelf, memory)
        self.setup, self.live = SetupPage(link, memory), LivePage(link, shelf, memory, self.result.reopen)
        self.manual, self.cell = ManualPage(link), CellPage(link)
        self.runs, self.soaks = RunsPage(shelf, self.open_runs, self.analyse), SoakBoard(shelf)
        self.vehicles = VehiclePage(link, memory, self._ask_catalogue)
        self.tools = ToolsPage(shelf, self._open_own, self._edit_road_load)
        self.runs.buttons.insertWidget(3, button("Find K_CO2 …", self._find_coefficient))
        self.pages = QTabWidget()
        # Whatever a page holds, it cannot widen the window and push ABORT off the screen.
        self.pages.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        for number, (page, title) in enumerate(
            (
                (self.setup, "Set up"),
                (self.live, "Running"),
                (self.manual, "Manual"),
                (self.result, "Result"),
                (self.analysis, "Analysis"),
                (self.runs, "Past runs"),
                (self.soaks, "Soaks"),
                (self.vehicles, "Vehicles"),
                (self.tools, "Tools"),
                (self.cell, "Cell"),
            ),
            1,
        ):
            self.pages.addTab(page, title)
            shortcut = QShortcut(QKeySequence(f"Ctrl+{number % 10}"), self)
            shortcut.activated.connect(partial(self.pages.setCurrentWidget, page))

    def _make_frame(self, notice: str) -> None:
        link = self.link
        self.header, self.devices, self.events = Header(link), DeviceList(), EventLog()
        self.prompt, self.alarms, self.lost = PromptBar(link), AlarmBar(link), LostBanner()
        self.reason, self.replay = AbortReasonBar(link, self.shelf, self._memory, self.result.reopen), ReplayBar(link)
        self.warning = label(role="banner")
        self.emergency = label("The rollers are not known to be slowing. PRESS THE EMERGENCY STOP", "banner")
        self.notice = card(
            "", row((label(notice[:600], wrap=True), 1), button("Close", lambda: self.notice.hide())), role="alarm"
        )
        self._veils = [Veil(each) for each in (self.live, self.manual, self.cell, self.devices)]
        bars = self.emergency, self.warning, self.notice, self.lost, self.prompt, self.alarms, self.reason, self.replay
        centre = QWidget()
        centre.setLayout(column(*bars, (self.pages, 1), spacing=2))
        centre.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.emergency.hide()
        self.notice.setVisible(bool(notice))
        self.setCentralWidget(centre)
        self.addToolBar(self.header)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self._docks = [
            self._dock("Devices", self.devices, Qt.DockWidgetArea.RightDockWidgetArea),
            self._dock("Alarms and events", self.events, Qt.DockWidgetArea.BottomDockWidgetArea),
        ]
        self.resizeDocks(self._docks[1:], [125], Qt.Orientation.Vertical)

    def _bind(self, key: str, target: QPushButton) -> None:
        """From any of the console's dialogs too. A key that is held down counts once."""
        shortcut = QShortcut(QKeySequence(key), self)
        shortcut.activated.connect(target.click)
        shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
        shortcut.setAutoRepeat(False)

    def refresh(self) -> None:
        silence_s, state = self.link.silence_s(), self.link.state
        if stale := silence_s > STALE_S:
            self.warning.setText(f"NO LIVE DATA: no connection to the cell at {self.link.address}")
            show(self.header.status, f"No cell answers at {self.link.address}", theme.BAD if state else theme.MUTED)
            self.header.abort.setEnabled(True)
            self.setup.display_no_cell()
            if state and state["state"] != "idle" and state["takes_tests"] and _LOST_S < silence_s < _SOUNDS_S:
                self.alarms.sound()
        elif self._was_stale:
            self._ask_catalogue()
        self._was_stale = stale
        self.warning.setVisible(stale and bool(state))
        for veil in self._veils:
            veil.draw(stale)
        if not stale and state is not self._shown:
            self._shown = state
            self._display(state)

    def open_runs(self, paths: list[str]) -> None:
        self.result.open_runs(paths)
        self.pages.setCurrentWidget(self.result)

    def analyse(self, paths: list[str], at_s: float | None = None, check_id: str = "") -> None:
        self.analysis.open_runs(paths, at_s, check_id)
        self.pages.setCurrentWidget(self.analysis)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self._keeper.stop()
            self._keep_layout()
            self._memory.settings.sync()
            self.link.close()
            self.shelf.close()
            end_commands(self)

    def _display(self, state: State) -> None:
        self.emergency.setVisible(needs_emergency_stop(state))
        self.replay.display(state.get("replay"))
        self.result.outputs.may_replay = state["state"] == "idle" or "replay" in state
        if "replay" in state and self.windowTitle() != _REPLAY_TITLE:
            self._step_aside()
        self.devices.display(state["devices"])
        for part in (self.header, self.prompt, self.alarms, self.lost, self.reason):
            part.display(state)
        for page in (self.setup, self.live, self.manual, self.cell):
            page.display(state)
        if run := state["run"]:
            self.events.display(run)
            self._follow(state, run)

    def _step_aside(self) -> None:
        """A replay's console would come up just where the cell's is, and cover its ABORT."""
        screen = self.screen().availableGeometry()
        self.setWindowTitle(_REPLAY_TITLE)
        self.setWindowState(Qt.WindowState.WindowNoState)
        self.setGeometry(screen.adjusted(10, _CLEAR_OF_ABORT_PX, -10, -10))

    def _follow(self, state: State, run: RunState) -> None:
        """A new run brings its page to the front, and so does its result, unless the operator is at other work."""
        if state["state"] != "idle" and run["id"] != self._followed:
            self._followed = run["id"]
            self._turn_to(self.manual if run["is_manual"] else self.live)
        if "results" not in state or run["id"] == self._reported or not self._knows_the_cell:
            return
        self._reported = run["id"]
        self.runs.look_again()
        if (run["is_manual"] and state["view"]) or (self.pages.currentWidget() is self.result and self.result.runs):
            return
        if state["view"] and state["takes_tests"]:
            if self.shelf.is_here:
                self.shelf.know(run["path"])
            self.result.open_runs([run["path"]])
        elif view := state["view"]:
            self.result.display_results(state["results"], View.model_validate(view))
        else:
            self.result.display_error(state["results"]["error"])
        self._turn_to(self.result)

    def _turn_to(self, page: QWidget) -> None:
        is_typing = self.pages.currentWidget() is self.live and self.live.comment.text.text()
        if self.pages.currentWidget() in (self.setup, self.live, self.manual, self.result) and not is_typing:
            self.pages.setCurrentWidget(page)

    def _turn_page(self) -> None:
        """The docks are about the cell now, so they would mislead beside a past run."""
        page = self.pages.currentWidget()
        for dock in self._docks:
            dock.setVisible(page in (self.setup, self.live, self.manual))
        if page in (self.setup, self.manual, self.vehicles) and not self._was_stale:
            self._ask_catalogue()

    def _open_own(self, path: str) -> None:
        self.shelf.know(path)
        self.open_runs([path])

    def _edit_road_load(self, vehicle: str, load: dict[str, float]) -> str:
        """Returns why it cannot."""
        if not self.vehicles.take_road_load(vehicle, load):
            return "That takes a running cell which has this vehicle."
        self.pages.setCurrentWidget(self.vehicles)
        return ""

    def _find_coefficient(self) -> None:
        if self.shelf.is_here:
            self.tools.coefficient.inputs.files[0].take([Path(each) for each in self.runs.selected()])
        self.tools.setCurrentWidget(self.tools.coefficient)
        self.pages.setCurrentWidget(self.tools)

    def _ask_catalogue(self) -> None:
        def take(reply: Catalogue) -> None:
            if "error" not in reply:
                self._knows_the_cell = True
                self.shelf.follow(reply["runs_at"])
                self.tools.elsewhere.setVisible(not self.shelf.is_here)
                self.runs.look_again()
                self.setup.offer(reply)
                self.manual.offer(reply)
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

    def _keep_layout(self) -> None:
        """A replay's console is one of a moment."""
        if "replay" in self.link.state:
            return
        self._memory.keep_place(self)
        for key, part in self._remembered().items():
            self._memory.put(key, part.saveState())
        self._memory.put("channels", " ".join(self.live.charts.charts))

    def _restore_layout(self) -> None:
        settings = self._memory.settings
        if not self._memory.restore_place(self) and self.height() == self.screen().availableSize().height():
            self.setWindowState(Qt.WindowState.WindowMaximized)  # or its frame would push it over the edge
        for key, part in self._remembered().items():
            if isinstance(saved := settings.value(key), QByteArray):
                part.restoreState(saved)
        self.resize(self.size().boundedTo(self.screen().availableSize()))
        self.live.charts.choose(tuple(str(settings.value("channels", " ".join(DEFAULT_CHANNELS))).split()))
