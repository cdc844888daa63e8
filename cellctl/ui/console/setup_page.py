"""Setting up a test: the form, a preview of the cycle and what blocks the start."""

from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QWidget

from cellctl.regulation.cycle import Cycle
from cellctl.sdk.options import OF_THE_MOMENT
from cellctl.service.replies import Catalogue, Checked, Object, ReadinessItem, Refusal, State
from cellctl.ui import theme
from cellctl.ui.console.fields import Field, Schema
from cellctl.ui.console.form import Form, without_flags
from cellctl.ui.console.plots import TracePlot
from cellctl.ui.console.widgets import Choice, Grid, button, card, column, label, row, scrolling, show
from cellctl.ui.link import STALE_S, Link, may_control
from cellctl.ui.memory import Memory

_MARKS = {"ready": ("✓", theme.GOOD), "warning": ("!", theme.WARN), "blocks": ("✕", theme.BAD)}
_OWN_CYCLE = "(the vehicle's own)"
_DEFAULTS = {"vehicle": "petrol", "procedure": "drive", "cycle": "", "rules": "gtr15"}
_PEOPLE = ("operator", "driver")  # all else that is typed here is about one vehicle
_USUAL: dict[str, Schema] = {
    **{key: {"type": "string"} for key in _PEOPLE},
    "odometer_km": {"type": "number", "minimum": 0, "maximum": 10_000_000, **OF_THE_MOMENT},
}
_RECHECK_MS = 2000


class SetupPage(QWidget):
    def __init__(self, link: Link, memory: Memory) -> None:
        super().__init__()
        self._link, self._memory = link, memory
        self._checking = self._ready = False
        self._cycle: Object | None = None
        self._schemas: dict[str, dict[str, Object]] = {}
        self._bench_options: dict[str, list[str]] = {}
        self._trouble: list[str] = []
        self._typed: dict[str, dict[str, Any]] = {}  # by vehicle, so that none gets another's figures
        self._vehicle = ""
        self.choices = {key: Choice() for key in _DEFAULTS}
        self.form, self._rows = Form(), QFormLayout()
        self.options: dict[str, Field] = {}
        self.practice = QCheckBox("Practice: show the driver the band")
        self.start, self.refusal = button("Start test", self._start, "primary"), label(wrap=True)
        self.readiness = Grid("", "", wide=1)
        self.readiness.horizontalHeader().hide()
        self.readiness.wrap_rows()
        self._preview, self._about = TracePlot(), label(role="muted", wrap=True)
        self._fill_form()
        form = card("Test", (scrolling(column(self._rows, None)), 1), self.refusal, self.start)
        form.setFixedWidth(400)
        self.cycle_card = card("Cycle", self._about, (self._preview, 1))
        self.setLayout(row(form, (column((self.cycle_card, 1), (card("Readiness", self.readiness), 1)), 1), margin=8))
        self._timer = QTimer(self, interval=_RECHECK_MS)
        self._timer.timeout.connect(self._check)
        self._timer.start()

    def _fill_form(self) -> None:
        for key, choice in self.choices.items():
            self._rows.addRow(key.capitalize(), choice)
        for key, schema in _USUAL.items():
            self.form.add(self._rows, key, Field(key, schema))
        self._rows.addRow(self.practice)
        for key in _PEOPLE:
            self.form.fields[key].typed = self._memory.recall("setup", dict[str, str]()).get(key)
            self.form.fields[key].on_change(self._remember)
        self.choices["vehicle"].currentIndexChanged.connect(self._offer_options)
        self.choices["procedure"].currentIndexChanged.connect(self._offer_options)
        for choice in self.choices.values():
            choice.currentIndexChanged.connect(self._changed)

    def offer(self, catalogue: Catalogue) -> None:
        lists = {
            "vehicle": {name: name for name in catalogue["vehicles"]},
            "procedure": catalogue["procedures"],
            "cycle": {"": _OWN_CYCLE} | {name: name for name in catalogue["cycles"]},
            "rules": {name: name for name in catalogue["rules"]},
        }
        remembered = self._memory.recall("setup", dict[str, str]())
        for key, titles in lists.items():
            self.choices[key].offer(titles, remembered[key] if remembered.get(key) in titles else _DEFAULTS[key])
        self._trouble = catalogue["trouble"]
        offered = catalogue["options"], catalogue["bench_options"], self.choices["vehicle"].currentData()
        if offered != (self._schemas, self._bench_options, self._vehicle):
            self._schemas, self._bench_options, _ = offered
            self._offer_options()
        self._check()

    def _offer_options(self) -> None:
        """What was typed comes back with its vehicle and its field."""
        own = {key: field.typed for key, field in self.form.fields.items() if key not in _PEOPLE}
        self._typed[self._vehicle] = self._typed.get(self._vehicle, {}) | own
        self._vehicle = self.choices["vehicle"].currentData()
        self.form.clear_marks()
        for key, field in self.options.items():
            del self.form.fields[key]
            self._rows.removeRow(field.box)
        schemas = self._schemas.get(self.choices["procedure"].currentData(), {})
        self.options = {key: Field(key, schema) for key, schema in schemas.items() if key not in _USUAL}
        for key, field in self.options.items():
            self.form.add(self._rows, key, field)
        for key in self.form.fields.keys() - set(_PEOPLE):
            self.form.fields[key].typed = self._typed.get(self._vehicle, {}).get(key)
        usual = {key: self.form.fields[key].box for key in _USUAL}
        for key, widget in (*self.choices.items(), *usual.items(), ("practice", self.practice)):
            self._rows.setRowVisible(widget, self._is_asked(key))

    def _is_asked(self, key: str) -> bool:
        """Whether the procedure, or its bench, has one of the usual options."""
        procedure = self.choices["procedure"].currentData()
        return key in self._bench_options.get(procedure, [key]) or key in self._schemas.get(procedure, {})

    def display(self, state: State) -> None:
        self.start.setEnabled(self._ready and state["state"] == "idle" and state["takes_tests"] and may_control(state))

    def display_no_cell(self) -> None:
        self._ready = False
        self.start.setEnabled(False)
        self.readiness.set_rows([(_MARKS["blocks"], "No cell answers. Past runs, Analysis and Tools work without one")])

    def setup(self) -> dict[str, object] | None:
        """None if a field cannot be read."""
        setup = {key: choice.currentData() for key, choice in self.choices.items()}
        setup = {
            key: value
            for key, value in (setup | {"practice": self.practice.isChecked()}).items()
            if self._is_asked(key)
        }
        typed = self.form.values([key for key in self.form.fields if self._is_asked(key)])
        return (
            None if typed is None else {key: value for key, value in (setup | typed).items() if value not in ("", None)}
        )

    def _remember(self) -> None:
        chosen = {
            key: choice.currentData() for key, choice in self.choices.items() if choice.count() and key != "cycle"
        }
        people = {key: self.form.fields[key].typed for key in _PEOPLE}
        self._memory.keep("setup", self._memory.recall("setup", dict[str, str]()) | chosen | people)

    def _changed(self) -> None:
        self._remember()
        self._check()

    def _check(self) -> None:
        if self._checking or not self.isVisible() or self._link.silence_s() > STALE_S:
            return
        if (asked := self.setup()) is None:
            self._show_readiness([ReadinessItem(state="blocks", text=text) for text in self.form.faults()])
        else:
            self._checking = True
            self._link.send("check", lambda reply: self._show_check(asked, reply), setup=asked)

    def _show_check(self, asked: dict[str, object], reply: Checked) -> None:
        self._checking = False
        if asked != self.setup():
            self._check()
            return
        faults = [ReadinessItem(state="blocks", text=text) for text in self.form.blame(reply.get("error", ""))]
        self._show_readiness(faults or reply["readiness"])
        if "with_cycle" in reply:
            self.cycle_card.setVisible(reply["with_cycle"])
        if reply.get("cycle") != self._cycle:
            self._cycle = reply.get("cycle")
            cycle = Cycle.from_dict(self._cycle) if self._cycle else None
            self._preview.show_cycle(cycle)
            self._about.setText(_describe(cycle) if cycle else "")

    def _show_readiness(self, items: list[ReadinessItem]) -> None:
        state = self._link.state
        self._ready = all(item["state"] != "blocks" for item in items)
        is_manual = state["run"] and state["run"]["is_manual"]
        for blocked, text in (
            (state["state"] != "idle", "Manual control is on. Finish it first" if is_manual else "A test is running"),
            (not state["takes_tests"], "This cell process runs one test only"),
            (not may_control(state), f"Another console has control: {state['controller']}"),
        ):
            items = [{"state": "blocks", "text": text}, *items] if blocked else items
        items = items + [ReadinessItem(state="warning", text=text) for text in self._trouble]
        items.sort(key=lambda item: -list(_MARKS).index(item["state"]))
        self.readiness.set_rows((_MARKS[item["state"]], without_flags(item["text"])) for item in items)

    def _start(self) -> None:
        if (setup := self.setup()) is None:
            self._refuse(self.form.faults())
        else:
            self._link.command("start", partial(self._started, self._vehicle), setup=setup)

    def _started(self, vehicle: str, reply: Refusal) -> None:
        """A soak or a temperature that was left in the form would pass the next test."""
        self._refuse(self.form.blame(reply.get("error", "")))
        schemas = (*_USUAL.items(), *(pair for each in self._schemas.values() for pair in each.items()))
        for key in () if "error" in reply else [key for key, schema in schemas if schema.get("once")]:
            self._typed.get(vehicle, {}).pop(key, None)
            if key in self.form.fields and vehicle == self._vehicle:
                self.form.fields[key].typed = ""

    def _refuse(self, lines: list[str]) -> None:
        show(self.refusal, "\n".join(lines[:3]), theme.BAD)


def _describe(cycle: Cycle) -> str:
    phases = ", ".join(phase.name for phase in cycle.phases[:8])
    phases = "  ·  ".join([phases, *cycle.changes])
    return (
        f"{cycle.name}  ·  {theme.clock_text(cycle.duration_s)}  ·  {cycle.distance_km:.3f} km  ·  "
        f"up to {cycle.speed_kmh.max():.1f} km/h  ·  {phases}"
    )
