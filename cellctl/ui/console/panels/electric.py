"""The panels of a range test."""

from typing import Any

from cellctl.presentation import electric
from cellctl.ui.console.panels import SheetPanel


class DepletionPanel(SheetPanel):
    KEY, TITLE = "depletion", "Battery"
    SHEETS = (electric.depletion_sheet,)


class RangePanel(SheetPanel):
    KEY, TITLE = "electric", "Range"
    SHEETS = (electric.range_sheet, electric.energy_sheet, electric.weighted_sheet)

    def display(self, data: Any) -> None:
        super().display(data | {"notes": []})  # a sentence in a table would push its figures out of sight
        self.notes.setText(" ".join(data["notes"]))
        self.notes.setVisible(bool(data["notes"]))
        self.grids[-1].setVisible(self.grids[-1].rowCount() > 0)  # only a plug-in hybrid has an exhaust


class SegmentsPanel(SheetPanel):
    KEY, TITLE = "electric", "Segments"
    SHEETS = (electric.segments_sheet,)
