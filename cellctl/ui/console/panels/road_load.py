"""Each coastdown against the target, and the coefficients as they converge."""

from itertools import cycle
from typing import Any

from cellctl.presentation.driving import dyno_check_sheet, named_coastdowns, road_load_sheet
from cellctl.ui import theme
from cellctl.ui.console.panels import Panel, SheetPanel
from cellctl.ui.console.plots import Plot
from cellctl.ui.console.widgets import SheetGrid, row


class RoadLoadPanel(Panel):
    KEY, TITLE = "road_load", "Coastdowns"

    def __init__(self) -> None:
        super().__init__()
        self.plot, self.grid = Plot("Speed, km/h", "Force − target, N"), SheetGrid()
        self.setLayout(row((self.plot, 2), (self.grid, 3), margin=4))

    def display(self, data: Any) -> None:
        speeds_kmh, runs = data["reference_speeds_kmh"], named_coastdowns(data)
        colours = [theme.MUTED if run["rejected"] else c for (_, run), c in zip(runs, cycle(theme.SERIES))]
        self.plot.item.clear()
        self.plot.band(-data["tolerance_n"], data["tolerance_n"])
        for (_, run), colour in zip(runs, colours, strict=True):
            if not run["rejected"]:
                self.plot.line(speeds_kmh, run["errors_n"], colour, symbol="o", symbolSize=5, symbolBrush=colour)
        self.grid.show_sheet(road_load_sheet(data), [theme.TEXT, *colours])


class DynoCheckPanel(SheetPanel):
    KEY, TITLE, SHEETS = "dyno_check", "Dynamometer", (dyno_check_sheet,)
