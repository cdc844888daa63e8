"""The panels of a range test."""

from cellctl.presentation import electric
from cellctl.ui.console.panels import SheetPanel


class DepletionPanel(SheetPanel):
    KEY, TITLE = "depletion", "Battery"
    SHEETS = (electric.depletion_sheet,)


class RangePanel(SheetPanel):
    KEY, TITLE = "electric", "Range"
    SHEETS = (electric.range_sheet, electric.energy_sheet)


class SegmentsPanel(SheetPanel):
    KEY, TITLE = "electric", "Segments"
    SHEETS = (electric.segments_sheet,)
