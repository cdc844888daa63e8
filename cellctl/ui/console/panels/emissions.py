"""Bags, analysers and the results of an emission test."""

from cellctl.presentation import emissions
from cellctl.ui.console.panels import SheetPanel


class CalibrationPanel(SheetPanel):
    KEY, TITLE, SHEETS = "calibration", "Zero and span", (emissions.readings_sheet,)


class BagPanel(SheetPanel):
    KEY, TITLE, SHEETS = "bags", "Bags", (emissions.readings_sheet,)


class LimitsPanel(SheetPanel):
    KEY, TITLE, SHEETS = "limits", "Limits", (emissions.limits_sheet,)


class ResultsPanel(SheetPanel):
    KEY, TITLE, SHEETS = "emissions", "Emissions", (emissions.phases_sheet,)


class FuelPanel(SheetPanel):
    KEY, TITLE, SHEETS = "emissions", "CO2 and fuel", (emissions.final_sheet, emissions.cross_check_sheet)


class WorkingPanel(SheetPanel):
    KEY, TITLE, SHEETS = "emissions", "Bags and analysers", (emissions.working_sheet, emissions.drift_sheet)


class DiagnosticsPanel(SheetPanel):
    KEY, TITLE, SHEETS = "obd", "OBD", (emissions.diagnostics_sheet,)
