"""The tools that calculate: the gear schedule, track road load, K_CO2 and a plug-in's weighted results."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QSizePolicy

from cellctl.regulation.road_load import RoadLoad
from cellctl.ui import theme
from cellctl.ui.console.commands import Ended
from cellctl.ui.console.dialogs import choose_output
from cellctl.ui.console.tools.inputs import Inputs
from cellctl.ui.console.tools.tool import Tool
from cellctl.ui.console.widgets import button, label, show

OWN_CYCLE = {"": "(the vehicle's own)"}
SPEED_UNITS = {"": "(as the file says)", "kmh": "km/h", "mph": "mph", "m/s": "m/s"}


def add_cycle_changes(inputs: Inputs) -> None:
    inputs.add_choice("--variant", "Phases", {"full": "all", "three-phase": "three phases", "city": "city cycle"})
    inputs.add_number("--downscale", "Downscaling", 0, 1)
    inputs.add_number("--cap", "Capped speed, km/h", 0, 500)
    inputs.add_choice("--cycle-unit", "Cycle's unit", SPEED_UNITS)
    inputs.add_text("--cycle-column", "Cycle's columns", "as in speed=3; grade=none", is_repeated=True)
    inputs.add_text("--cycle-sheet", "Cycle's sheet")


class GearTool(Tool):
    def __init__(self) -> None:
        super().__init__("cycle", "The cycle that applies to a vehicle, with its gears.", "Calculate")
        self.inputs.add_named("--vehicle", "Vehicle", "vehicles", default="petrol")
        self.inputs.add_named("--cycle", "Cycle", "cycles", OWN_CYCLE)
        self.inputs.add_named("--rules", "Rules", "rules", default="gtr15")
        add_cycle_changes(self.inputs)
        self._folder = tempfile.TemporaryDirectory(prefix="cellctl-", ignore_cleanup_errors=True)
        self.picture = label()
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.shown.insertWidget(0, self.picture, 2)
        self.buttons.addWidget(button("Save the table …", self._save))

    def _go(self) -> None:
        self.picture.clear()
        self.run([f"--plot={self._folder.name}/cycle.png", "--force"], self._draw)

    def _draw(self, ended: Ended) -> None:
        self.show_output(ended)
        how = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        self.picture.setPixmap(QPixmap(f"{self._folder.name}/cycle.png").scaled(self.picture.size(), *how))

    def _save(self) -> None:
        def write(path: Path) -> None:
            self.run([f"--out={path}", "--force"], lambda _: show(self.message, f"Saved {path}", theme.GOOD))

        choose_output(self, "Save the cycle", "cycle.csv", write)


class RoadLoadTool(Tool):
    def __init__(self, to_vehicle: Callable[[str, dict[str, float]], object]) -> None:
        super().__init__("roadload", "f0, f1 and f2 from track coastdowns, or by calculation.", "Calculate")
        inputs, self._to_vehicle = self.inputs, to_vehicle
        inputs.add_files("Logs or gate times", several=True)
        inputs.add_named("--vehicle", "Vehicle", "vehicles", default="petrol")
        inputs.add_named("--rules", "Rules", "rules", default="gtr15")
        inputs.add_named("--cycle", "Cycle", "cycles", OWN_CYCLE)
        methods = {"track": "track", "default": "default road load", "matrix": "matrix family", "table": "R83's table"}
        inputs.add_choice("--method", "Method", methods)
        inputs.add_number("--temperature", "Temperature, °C", -30, 60)
        inputs.add_number("--pressure", "Pressure, kPa", 50, 120)
        inputs.add_number("--wind", "Wind, m/s", 0, 30)
        inputs.add_number("--mass", "Mass on the track, kg", 200, 7500)
        inputs.add_choice("--speed-unit", "Speed's unit", SPEED_UNITS)
        inputs.add_text("--column", "Columns", "as in speed=4; direction=7", is_repeated=True)
        inputs.add_text("--sheet", "Sheets", "as in North; South", is_repeated=True)
        inputs.add_named("--representative", "Representative", "vehicles", {"": "(for a matrix family)"})
        inputs.add_switch("--family", "It represents a matrix family")
        self.use = button("Put into the vehicle's form", lambda: self.run(["--json"], self._pass_on))
        self.buttons.addWidget(self.use)

    def _pass_on(self, ended: Ended) -> None:
        found = json.loads(ended.output)
        if found["method"] == "table":
            show(self.message, "R83's table gives what the dynamometer absorbs, and no target.", theme.BAD)
        elif refusal := self._to_vehicle(
            self.inputs.choices["--vehicle"].currentData(), {key: found[key] for key in RoadLoad._fields}
        ):
            show(self.message, str(refusal), theme.BAD)


def coefficient_tool() -> Tool:
    tool = Tool("kco2", "A hybrid's CO2 correction coefficient, from a set of charge-sustaining tests.", "Calculate")
    tool.inputs.add_files("Type 1 runs", several=True, are_runs=True)
    tool.inputs.add_switch("--apply", "Add it to these runs, if the set passes")
    return tool


def weighting_tool() -> Tool:
    tool = Tool("combine", "Weights a plug-in hybrid's range test with its charge-sustaining test.", "Add to the run")
    tool.inputs.add_files("Range run", are_runs=True)
    tool.inputs.add_files("Type 1 run", are_runs=True)
    return tool


def probe_tool() -> Tool:
    tool = Tool("probe", "Tries the devices of a cell that is not running. The running one is under Cell.", "Probe")
    tool.inputs.add_named("--cell", "Cell", "cells", default="simulated")
    return tool
