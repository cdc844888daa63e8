"""Setting up a test: the form, a preview of the cycle and what blocks the start."""

import getpass
import socket

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from cellctl.regulation.cycle import Cycle
from cellctl.service.replies import Catalogue, Checked, Object, ReadinessItem, State
from cellctl.ui import theme
from cellctl.ui.console.fields import Field
from cellctl.ui.console.names import in_words
from cellctl.ui.console.plots import TracePlot
from cellctl.ui.console.widgets import Grid, button, card, column, label, row, scrolling, show
from cellctl.ui.link import STALE_S, Link

_MARKS = {"ready": ("✓", theme.GOOD), "warning": ("!", theme.WARN), "blocks": ("✕", theme.BAD)}
_OWN_CYCLE = "(the vehicle's own)"
_RECHECK_MS = 2000


def console_name() -> str:
    try:
        return f"{getpass.getuser()} on {socket.gethostname()}"
    except (OSError, KeyError):
        return socket.gethostname()


class SetupPage(QWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self._checking = self._ready = False
        self._cycle: Object | None = None
        self.choices = {key: QComboBox() for key in ("vehicle", "procedure", "cycle", "rules")}
        self.texts = {key: QLineEdit(maxLength=200) for key in ("operator", "driver", "odometer_km")}
        self.practice = QCheckBox("Practice: show the driver the band")
        self.start = button("Start test", self._start, "primary")
        self.refusal = label(wrap=True)
        self.readiness = Grid("", "", wide=1)
        self.readiness.horizontalHeader().hide()
        self.readiness.wrap_rows()
        self._preview, self._about = TracePlot(), label(role="muted", wrap=True)
        self._form = QFormLayout()
        for key, widget in (self.choices | self.texts).items():
            self._form.addRow("Odometer, km" if key == "odometer_km" else key.capitalize(), widget)
        self._form.addRow(self.practice)
        self.options: dict[str, Field] = {}
        self._schemas: dict[str, dict[str, Object]] = {}
        self._bench_options: dict[str, list[str]] = {}
        self._trouble: list[str] = []
        self.choices["procedure"].currentIndexChanged.connect(self._offer_options)
        for choice in self.choices.values():
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            choice.currentIndexChanged.connect(self._check)
        form = card("Test", (scrolling(column(self._form, None)), 1), self.refusal, self.start)
        form.setFixedWidth(400)
        self.cycle_card = card("Cycle", self._about, (self._preview, 1))
        self.setLayout(row(form, (column((self.cycle_card, 1), (card("Readiness", self.readiness), 1)), 1), margin=8))
        self._timer = QTimer(self, interval=_RECHECK_MS)
        self._timer.timeout.connect(self._check)
        self._timer.start()

    def offer(self, catalogue: Catalogue) -> None:
        lists = {
            "vehicle": ({name: name for name in catalogue["vehicles"]}, "petrol"),
            "procedure": (catalogue["procedures"], "drive"),
            "cycle": ({"": _OWN_CYCLE} | {name: name for name in catalogue["cycles"]}, ""),
            "rules": ({name: name for name in catalogue["rules"]}, "gtr15"),
        }
        for key, (titles, default) in lists.items():
            choice = self.choices[key]
            chosen = default if choice.currentData() is None else choice.currentData()
            choice.blockSignals(True)
            choice.clear()
            for name, title in titles.items():
                choice.addItem(title, name)
            choice.setCurrentIndex(max(choice.findData(chosen), 0))
            choice.blockSignals(False)
        self._trouble = catalogue["trouble"]
        if (catalogue["options"], catalogue["bench_options"]) != (self._schemas, self._bench_options):
            self._schemas, self._bench_options = catalogue["options"], catalogue["bench_options"]
            self._offer_options()
        self._check()

    def _offer_options(self) -> None:
        for field in self.options.values():
            self._form.removeRow(field.widget)
        schemas = self._schemas.get(self.choices["procedure"].currentData(), {})
        self.options = {key: Field(key, schema) for key, schema in schemas.items()}
        for key, field in self.options.items():
            title = str(schemas[key]["title"])
            if title in (key, key.replace("_", " ").title()):
                title = in_words(key, with_unit=True)
            self._form.addRow(label(title), field.widget)
        for key, widget in (*self.choices.items(), *self.texts.items(), ("practice", self.practice)):
            self._form.setRowVisible(widget, self._is_asked(key))

    def _is_asked(self, key: str) -> bool:
        """Whether the procedure's bench has one of the usual options."""
        return key in self._bench_options.get(self.choices["procedure"].currentData(), [key])

    def display(self, state: State) -> None:
        free = state["state"] == "idle" and state["takes_tests"] and (state["in_control"] or not state["controller"])
        self.start.setEnabled(self._ready and free)

    def setup(self) -> dict[str, object]:
        setup = {key: choice.currentData() for key, choice in self.choices.items()}
        setup |= {key: text.text().strip() for key, text in self.texts.items()}
        setup["odometer_km"] = setup["odometer_km"].replace(" ", "")
        setup["practice"] = self.practice.isChecked()
        setup = {key: value for key, value in setup.items() if self._is_asked(key)}
        setup |= {key: field.get() for key, field in self.options.items()}
        return {key: value for key, value in setup.items() if value not in ("", None)}

    def _check(self) -> None:
        if not self._checking and self.isVisible() and self._link.silence_s() < STALE_S:
            self._checking, asked = True, self.setup()
            self._link.send("check", lambda reply: self._show_check(asked, reply), setup=asked)

    def _show_check(self, asked: dict[str, object], reply: Checked) -> None:
        self._checking = False
        if asked != self.setup():
            self._check()
            return
        state = self._link.state
        items = reply.get("readiness") or [{"state": "blocks", "text": reply["error"]}]
        self._ready = all(item["state"] != "blocks" for item in items)
        for blocked, text in (
            (state["state"] != "idle", "A test is running"),
            (not state["takes_tests"], "This cell process runs one test only"),
            (state["controller"] and not state["in_control"], f"Another console has control: {state['controller']}"),
        ):
            items = [{"state": "blocks", "text": text}, *items] if blocked else items
        items += [ReadinessItem(state="warning", text=text) for text in self._trouble]
        items.sort(key=lambda item: -list(_MARKS).index(item["state"]))
        self.readiness.set_rows((_MARKS[item["state"]], item["text"]) for item in items)
        if "with_cycle" in reply:
            self.cycle_card.setVisible(reply["with_cycle"])
        if reply.get("cycle") != self._cycle:
            self._cycle = reply.get("cycle")
            cycle = Cycle.from_dict(self._cycle) if self._cycle else None
            self._preview.show_cycle(cycle)
            self._about.setText(_describe(cycle) if cycle else "")

    def _start(self) -> None:
        self.refusal.clear()
        self._link.send("take_control", name=console_name())
        self._link.send(
            "start", lambda reply: show(self.refusal, reply.get("error", ""), theme.BAD), setup=self.setup()
        )


def _describe(cycle: Cycle) -> str:
    phases = ", ".join(phase.name for phase in cycle.phases[:8])
    phases = "  ·  ".join([phases, *cycle.changes])
    return (
        f"{cycle.name}  ·  {theme.clock_text(cycle.duration_s)}  ·  {cycle.distance_km:.3f} km  ·  "
        f"up to {cycle.speed_kmh.max():.1f} km/h  ·  {phases}"
    )
