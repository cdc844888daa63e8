"""What a test has to say on every page: its prompt, its alarms, and that it is lost."""

import math
import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from cellctl.service.replies import State, UnseenAlarm
from cellctl.ui import theme
from cellctl.ui.console.sound import Sounder
from cellctl.ui.console.widgets import Elided, button, column, label, row, show
from cellctl.ui.link import Link, may_control

CONFIRM_KEY, ACKNOWLEDGE_KEY = "F9", "F8"
_SOUND_EVERY_S = 3.0
_LINES = 3
_LONGEST_PROMPT = 400


def _keyed(made: QPushButton) -> QPushButton:
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that a key that was meant for a form does not press it
    return made


class PromptBar(QFrame):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self._number = link, 0
        self.text = label(role="title", wrap=True)
        self.confirm = _keyed(button(f"Confirm  ({CONFIRM_KEY})", self._confirm, "primary"))
        self.setProperty("role", "prompt")
        self.setLayout(row((self.text, 1), self.confirm, margin=8))
        self.hide()

    def display(self, state: State) -> None:
        prompt = state["run"]["prompt"] if state["run"] else None
        self.setVisible(prompt is not None)
        self._number = prompt["number"] if prompt else 0
        self.text.setText(" ".join(prompt["text"][:_LONGEST_PROMPT].splitlines()) if prompt else "")
        self.confirm.setEnabled(prompt is not None and may_control(state))

    def _confirm(self) -> None:
        """The one that is shown, which need not be the cell's latest."""
        self._link.send("confirm", prompt=self._number)


class AlarmBar(QFrame):
    """Alarms stay, and sound, until they are acknowledged. After that, one whose cause lasts stays in silence."""

    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self._latest = link, 0
        self.sounder, self._sounded_s = Sounder(self), -math.inf
        self.lines = [Elided() for _ in range(_LINES)]
        self.acknowledge = _keyed(button("", lambda: link.send("acknowledge", up_to=self._latest)))
        self.setProperty("role", "alarm")
        self.setLayout(row((column(*self.lines, spacing=1), 1), self.acknowledge, margin=6))
        self.hide()

    def display(self, state: State) -> None:
        """The oldest come first, and only those in view are acknowledged."""
        unseen, run = state["alarms"], state["run"] if state["state"] != "idle" else None
        lasting = [text for text in (run["alarms"] if run else ()) if all(text != each["message"] for each in unseen)]
        texts = [(_in_words(each), theme.TEXT) for each in unseen] + [
            (f"Still: {each}", theme.WARN) for each in lasting
        ]
        self.setVisible(bool(texts))
        for at, line in enumerate(self.lines):
            line.setVisible(at < len(texts))
            if at < len(texts):
                show(line, *texts[at])
        self._latest = unseen[:_LINES][-1]["number"] if unseen else 0
        count = f" {_LINES} of {len(unseen)}" if len(unseen) > _LINES else ""
        self.acknowledge.setText(f"Acknowledge{count}  ({ACKNOWLEDGE_KEY})")
        self.acknowledge.setVisible(bool(unseen))
        self.acknowledge.setEnabled(bool(unseen) and may_control(state))
        if self.acknowledge.isEnabled():
            self.sound()

    def sound(self) -> None:
        if time.monotonic() - self._sounded_s >= _SOUND_EVERY_S:
            self._sounded_s = time.monotonic()
            self.sounder.sound()


def _in_words(alarm: UnseenAlarm) -> str:
    if alarm["time_s"] is None:
        return f"⚠ {alarm['message']}"
    notes = [f"{alarm['times']} times" if alarm["times"] > 1 else "", "now over" if alarm["cleared"] else ""]
    when = f"At {theme.clock_text(alarm['time_s'])} of {'the' if alarm['of_this_run'] else 'a finished'} run"
    return f"⚠ {', '.join(filter(None, (when, *notes)))}: {alarm['message']}"


class LostBanner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.text = Elided()
        self.setProperty("role", "lost")
        self.setLayout(row((self.text, 1), margin=7))
        self.hide()

    def display(self, state: State) -> None:
        reasons = state["run"]["lost"] if state["run"] and state["state"] == "running" else []
        self.setVisible(bool(reasons))
        self.text.setText(f"THIS TEST CAN NO LONGER BE VALID.  {'. '.join(reasons)}")
