"""Importing another system's log, with a look at it first and a choice of its columns."""

import json
import re
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any

from PySide6.QtWidgets import QGridLayout, QLineEdit

from cellctl.logs.known import KEYS
from cellctl.runfile.names import in_words
from cellctl.ui import theme
from cellctl.ui.console.commands import Ended
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.tools.calculations import OWN_CYCLE, SPEED_UNITS, add_cycle_changes
from cellctl.ui.console.tools.tool import Tool
from cellctl.ui.console.widgets import Choice, Grid, label, row, show

_CYCLES = {"auto": "Find which was driven", "none": "None: only measure it"}
_ACROSS = 2


class ImportTool(Tool):
    def __init__(self, shelf: Shelf, on_imported: Callable[[str], object]) -> None:
        super().__init__(
            "import", "Another system's log becomes a run, judged as a drive. It is not changed.", "Import"
        )
        self._shelf, self._on_imported = shelf, on_imported
        self._asked: dict[str, object] = {}
        self.file = self.inputs.add_files("Log")
        self.file.on_change = self._take_file
        self._add_inputs()
        self.columns = {key: Choice({"": ""}) for key in KEYS}
        self.units = {key: QLineEdit(placeholderText="unit") for key in KEYS}
        grid = QGridLayout()
        for at, key in enumerate(KEYS):
            line, place = divmod(at, _ACROSS)
            grid.addWidget(label(in_words(key)), line, 2 * place)
            grid.addLayout(row((self.columns[key], 1), self.units[key], spacing=3), line, 2 * place + 1)
            grid.setColumnStretch(2 * place + 1, 1)
            self.units[key].setMaximumWidth(64)
            self.columns[key].activated.connect(self.look)
            self.units[key].editingFinished.connect(self.look)
        self.preview, self.findings = Grid(), label("Choose a log.", wrap=True)
        self.output.hide()
        self.look()
        self.shown.addLayout(grid)
        self.shown.addWidget(self.findings)
        self.shown.addWidget(self.preview, 1)

    def _add_inputs(self) -> None:
        inputs = self.inputs
        inputs.add_named("--cycle", "Cycle", "cycles", _CYCLES | OWN_CYCLE, "auto")
        inputs.add_named("--rules", "Rules", "rules", default="gtr15")
        inputs.add_named("--vehicle", "Vehicle", "vehicles", {"": "(none)"})
        inputs.add_text("--start", "Cycle's start", "seconds, hh:mm:ss or auto")
        inputs.add_choice("--speed-unit", "Speed's unit", SPEED_UNITS)
        inputs.add_text("--sheet", "Sheet")
        inputs.add_text("--keep", "Keep only", "as in Eng*; T_*", is_repeated=True)
        inputs.add_switch("--discharge-positive", "Discharge is positive")
        add_cycle_changes(inputs)
        for flag in ("--cycle", "--speed-unit"):
            inputs.choices[flag].activated.connect(self.look)
        for flag in ("--sheet", "--keep"):
            line = inputs.form.fields[flag].widget
            assert isinstance(line, QLineEdit)
            line.editingFinished.connect(self.look)

    def _chosen(self) -> dict[str, str]:
        chosen = {}
        for key, choice in self.columns.items():
            if column := choice.currentData():
                unit = self.units[key].text().strip()
                chosen[key] = f"{column}@{unit}" if unit and column != "none" else column
        return chosen

    def _take_file(self) -> None:
        """Another file's column numbers mean nothing here."""
        for key, choice in self.columns.items():
            choice.offer({"": ""})
            self.units[key].clear()
        self._asked = {}
        self.preview.set_headings([])
        self.findings.setText("Choose a log.")
        self.look()

    def look(self) -> None:
        for key, choice in self.columns.items():  # a unit goes with a column that is chosen
            self.units[key].setEnabled(choice.currentData() not in ("", "none"))
            if not self.units[key].isEnabled():
                self.units[key].clear()
        if not self.file.paths or (values := self.inputs.values()) is None:
            return
        glance = {
            "path": str(self.file.paths[0]),
            "columns": self._chosen(),
            "has_cycle": values.get("--cycle") != "none",
        }
        glance |= {"sheet": values.get("--sheet"), "speed_unit": values.get("--speed-unit")}
        glance["keep"] = [each.strip() for each in values.get("--keep", "").split(";") if each.strip()]
        if glance != self._asked:
            self._asked = glance
            show(self.findings, "Reading …", theme.MUTED)
            self._shelf.ask_here("preview", partial(self._show, glance), glance=glance)

    def _show(self, glance: dict[str, object], found: dict[str, Any]) -> None:
        if glance is not self._asked:
            return
        titles, used = found.get("titles", []), found.get("used", {})
        numbered = {str(number): f"{number}: {title}" for number, title in enumerate(titles, 1)}
        for key, choice in self.columns.items():
            own = (
                f"found: {used[key]['title']}" if key in used and not choice.currentData() else "(let cellctl find it)"
            )
            own = "(none found)" if used and key not in used and not choice.currentData() else own
            choice.offer({"": own, "none": "(leave it out)"} | numbered)
            self.units[key].setPlaceholderText(used[key]["unit"] if key in used else "unit")
        taken = {each["column"]: in_words(key) for key, each in used.items()}
        columns = found.get("values", [])
        self.preview.set_headings(list(numbered.values())[: len(columns)])
        roles = [(taken.get(number, ""), theme.GOOD) for number in range(1, len(columns) + 1)]
        self.preview.set_rows([roles, *zip_longest(*columns, fillvalue="")])
        refusal = found.get("error") or found["refusal"]
        text = self._in_words(refusal or " ".join(f"{note}." for note in found["notes"][:4]))
        show(
            self.findings,
            text[:700] or "It can be read. These rows are from all through it.",
            theme.BAD if refusal else theme.WARN if text else theme.GOOD,
        )

    def _in_words(self, text: str) -> str:
        text = re.sub(r"--column (\w+)=", lambda found: f"the choice “{in_words(found[1])}”: ", text)
        return self.inputs.in_words(text)

    def _go(self) -> None:
        self.run([*(f"--column={key}={column}" for key, column in self._chosen().items()), "--json"], self._imported)

    def _imported(self, ended: Ended) -> None:
        self._on_imported(json.loads(ended.output)["run_file"])
