"""Manual control between tests. The controls are those that the cell sends."""

from functools import partial

from pydantic import TypeAdapter
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFormLayout, QFrame, QGridLayout, QWidget

from cellctl.sdk.controls import FINISH
from cellctl.sdk.sheets import Sheet
from cellctl.service.replies import Catalogue, Refusal, ShownControl, State
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.form import Form
from cellctl.ui.console.hold_button import HoldButton
from cellctl.ui.console.panel_tabs import PanelTabs
from cellctl.ui.console.widgets import Choice, Elided, button, card, column, label, row, scrolling, show
from cellctl.ui.link import Link, may_control

_ACROSS = 3
_SHEETS = TypeAdapter(list[Sheet])
_ABOUT = "Between tests, through the same interlocks as a test. It is recorded as a run, and ends in the safe state."


class ControlCard(QFrame):
    def __init__(self, link: Link, control: ShownControl) -> None:
        super().__init__()
        self._link, self._name, self._refusal = link, control["name"], ""
        self.state, self.message = Elided("state"), label(wrap=True)
        self.form, dial = Form(), QFormLayout()
        if shown := control["dial"]:
            schema = {"type": "number", "minimum": shown["minimum"], "maximum": shown["maximum"]}
            self.form.add(dial, "value", Field("value", schema, f"{shown['title']}, {shown['unit']}"))
        self.buttons = {name: button(title, partial(self._operate, name)) for name, title in control["actions"].items()}
        self.hold = HoldButton(control["hold"], lambda: self._hold(link.state["clock_s"]), lambda: self._hold(None))
        self.setProperty("role", "card")
        parts = label(control["title"], "heading"), self.state, dial, row(*self.buttons.values(), None), self.hold
        self.setLayout(column(*parts, self.message, None, margin=10, spacing=6))
        self.hold.setVisible(bool(control["hold"]))

    def display(self, control: ShownControl, is_ours: bool) -> None:
        self.state.setText(control["state"] or "ready")
        for name, each in self.buttons.items():
            _enable(each, is_ours and name in control["allowed"])
        for field in self.form.fields.values():  # it must not show another figure than the one that is in use
            _enable(field.widget, is_ours and next(iter(self.buttons)) in control["allowed"])
        was_enabled = self.hold.isEnabled()
        _enable(self.hold, is_ours and control["may_hold"])
        if self.hold.isEnabled() and not was_enabled and self.isVisible() and QApplication.focusWidget() is None:
            self.hold.setFocus()  # for the space bar
        if control["refusal"] != self._refusal:
            self._refusal = control["refusal"]
            show(self.message, self._refusal, theme.BAD)

    def _operate(self, action: str) -> None:
        if (values := self.form.values() if action == next(iter(self.buttons)) else {}) is not None:
            self._link.command("operate", self._answered, control=self._name, action=action, **values)

    def _answered(self, reply: Refusal) -> None:
        show(self.message, reply.get("error", ""), theme.BAD)

    def _hold(self, clock_s: float | None) -> None:
        self._link.send("hold", control=self._name, clock_s=clock_s)


def _enable(target: QWidget, enabled: bool) -> None:
    """Qt would hand the focus to the next button, and a key that is still down would press that."""
    if not enabled and target.hasFocus():
        target.clearFocus()
    target.setEnabled(enabled)


class ManualPage(QWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self._run = link, ""
        self.cards: dict[str, ControlCard] = {}
        self.rollers, self.vehicle = Choice(), Choice()
        self.rollers.setMinimumContentsLength(22)
        self.begin = button("Begin", self._begin, "primary")
        self.finish = button("Finish", lambda: link.command("operate", self._answered, control=FINISH, action=FINISH))
        self.finish.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.message = label(_ABOUT, "muted", wrap=True)
        self._grid, self.tabs = QGridLayout(), PanelTabs(follow=True)
        top = card("Manual control", row(self.rollers, (self.vehicle, 1), self.begin, self.finish), self.message)
        self.setLayout(column(top, (scrolling(column(self._grid, None)), 3), (self.tabs, 1), margin=8))
        self.tabs.hide()
        for each in (self.begin, self.finish):
            each.setEnabled(False)

    def offer(self, catalogue: Catalogue) -> None:
        self.rollers.offer(catalogue["by_hand"])
        self.vehicle.offer({"": "Which vehicle, if any?"} | {name: name for name in catalogue["vehicles"]})

    def display(self, state: State) -> None:
        run, is_idle = state["run"], state["state"] == "idle"
        controls = run["controls"] if run and not is_idle else []
        self.begin.setEnabled(is_idle and state["takes_tests"] and may_control(state) and self.rollers.count() > 0)
        self.finish.setEnabled(bool(controls) and may_control(state))
        for choice in (self.rollers, self.vehicle):
            choice.setEnabled(is_idle)
        shown = [each for each in controls if each["name"] != FINISH]
        if (key := run["id"] if run and controls else "") != self._run:
            self._run = key
            self._make_cards(shown)
            nothing = "None of this cell's devices takes a command. All is worked on the devices themselves."
            show(self.message, nothing if controls and not shown else _ABOUT, theme.MUTED)
        for control in shown:
            self.cards[control["name"]].display(control, may_control(state))
        self.tabs.display(_SHEETS.validate_python(run["sheets"]) if run and controls else [])
        self.tabs.setVisible(bool(self.tabs.count()))

    def _make_cards(self, controls: list[ShownControl]) -> None:
        for old in self.cards.values():
            old.hide()
            old.deleteLater()
        self.cards = {control["name"]: ControlCard(self._link, control) for control in controls}
        for at, new in enumerate(self.cards.values()):
            self._grid.addWidget(new, *divmod(at, _ACROSS))
            self._grid.setColumnStretch(at % _ACROSS, 1)

    def _begin(self) -> None:
        setup = {"procedure": self.rollers.currentData(), "vehicle": self.vehicle.currentData() or None}
        self._link.command("start", self._answered, setup=setup)

    def _answered(self, reply: Refusal) -> None:
        if "error" in reply:
            show(self.message, reply["error"], theme.BAD)
