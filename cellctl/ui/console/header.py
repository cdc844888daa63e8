"""The bar that is always in view: cell, state, control and abort."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSizePolicy, QToolBar, QWidget

from cellctl.service.replies import RunState, State
from cellctl.ui import theme
from cellctl.ui.console.widgets import Elided, button, label, row, show
from cellctl.ui.link import Link, console_name

_STATES = {"idle": "Idle", "securing": "Reaching the safe state", "saving": "Writing the run file"}
ABORT_KEY = "F12"
_ABORT = f"ABORT  ({ABORT_KEY})"
_END_REPLAY = "End the replay"
_ARMED_MS = 4000


class Header(QToolBar):
    def __init__(self, link: Link) -> None:
        super().__init__("Header", movable=False)
        self.setObjectName("header")
        self.toggleViewAction().setVisible(False)
        self._link, self._title = link, _ABORT
        self._cell, self.marks, self.status = Elided("title"), label(role="badge"), Elided()
        self._cell.setText("cellctl")
        self.marks.hide()
        self.control = button("Take control", self._toggle_control)
        self.control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.abort = button(_ABORT, self._abort, "abort")
        self.abort.setFixedWidth(210)
        self.abort.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that no stray key presses it
        self._armed = QTimer(self, singleShot=True, interval=_ARMED_MS)
        self._armed.timeout.connect(lambda: self.abort.setText(self._title))
        self._cell.setMaximumWidth(360)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # never crowds out abort
        self.marks.setFixedHeight(26)
        content = QWidget()
        content.setLayout(row(self._cell, self.marks, (self.status, 1), self.control, self.abort, spacing=14))
        self.addWidget(content)

    def display(self, state: State) -> None:
        run, idle = state["run"] or RunState(), state["state"] == "idle"
        self._cell.setText(state["cell"])
        marks = {
            "SIMULATED": state["simulated"],
            "REPLAY": state.get("replay"),
            "PRACTICE": not idle and run["practice"],
        }
        self.marks.setText(" · ".join(mark for mark, shown in marks.items() if shown))
        self.marks.setVisible(any(marks.values()))
        status = _STATES.get(state["state"]) or run["step_name"]
        status = f"Test {run['test_number']}  ·  {status}" if not idle and run["test_number"] else status
        status += "" if idle else f"  ·  run time {theme.clock_text(run['time_s'])}"
        other = state["controller"] and not state["in_control"]
        status += f"  ·  controlled by {state['controller']}" if other else ""
        show(self.status, status, theme.MUTED if idle else theme.DRIVEN)
        self.control.setText("Release control" if state["in_control"] else "Take control")
        self.control.setEnabled(not other)
        self.abort.setEnabled(state["state"] == "running")
        if "replay" in state and self._title != _END_REPLAY:  # it must not pass for the ABORT of a real cell
            self._title = _END_REPLAY
            self.abort.setText(self._title)
            self.abort.setStyleSheet(f"background: {theme.MARK}; color: {theme.BACK}")

    def _toggle_control(self) -> None:
        if self._link.state.get("in_control"):
            self._link.send("release_control")
        else:
            self._link.send("take_control", name=console_name())

    def _abort(self) -> None:
        """Two clicks or keys, because one slip would cost a day. The emergency stop is the safety system."""
        if self._armed.isActive():
            self._armed.stop()
            self._link.send(
                "abort", lambda reply: self.abort.setText("ABORT: not sent" if "error" in reply else self._title)
            )
        else:
            self._armed.start()
            self.abort.setText("Again to abort")
