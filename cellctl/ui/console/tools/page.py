"""The tools, one at a time."""

from collections.abc import Callable

from PySide6.QtWidgets import QTabWidget

from cellctl.ui import theme
from cellctl.ui.console.shelf import Shelf
from cellctl.ui.console.tools.calculations import GearTool, RoadLoadTool, coefficient_tool, probe_tool, weighting_tool
from cellctl.ui.console.tools.importing import ImportTool
from cellctl.ui.console.tools.lab import LabTool
from cellctl.ui.console.widgets import label

_ELSEWHERE = (
    "The cell keeps its files elsewhere. These tools see only this machine's vehicles, runs and settings, "
    "and an import is not in the cell's list."
)


class ToolsPage(QTabWidget):
    def __init__(
        self, shelf: Shelf, on_imported: Callable[[str], object], to_vehicle: Callable[[str, dict[str, float]], object]
    ) -> None:
        super().__init__()
        self.importing = ImportTool(shelf, on_imported)
        self.gears = GearTool()
        self.road_load = RoadLoadTool(to_vehicle)
        self.coefficient = coefficient_tool()
        self.weighting = weighting_tool()
        self.probe = probe_tool()
        self.lab = LabTool()
        for tool, title in (
            (self.importing, "Import a log"),
            (self.gears, "Cycle and gears"),
            (self.road_load, "Track road load"),
            (self.coefficient, "K_CO2"),
            (self.weighting, "Plug-in weighting"),
            (self.probe, "Probe a cell file"),
            (self.lab, "Lab"),
        ):
            tool.setContentsMargins(8, 8, 8, 8)
            self.addTab(tool, title)
        self.elsewhere = label(_ELSEWHERE, wrap=True)
        self.elsewhere.setStyleSheet(f"color: {theme.WARN}")
        self.elsewhere.setFixedWidth(520)
        self.setCornerWidget(self.elsewhere)
        self.elsewhere.hide()
