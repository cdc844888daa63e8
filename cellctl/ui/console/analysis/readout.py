"""Each curve's value at the cursor, and its statistics over the selection."""

from PySide6.QtCore import QTimer

from cellctl.sdk.results import figure
from cellctl.ui.console.analysis.plotted import AXES, Axis
from cellctl.ui.console.analysis.series import Statistics
from cellctl.ui.console.analysis.stack import Curve, Stack
from cellctl.ui.console.widgets import Cell, Grid

_FIGURES = ("Lowest", "Mean", "Highest", "Std. deviation", "Integral, × s")
_SUMMED_AFTER_MS = 150  # so that panning does not wait for sums over hours
_READ_EVERY_MS = 60


class Readout(Grid):
    def __init__(self, stack: Stack) -> None:
        super().__init__("", "", *_FIGURES)
        self._stack, self._span = stack, ""
        self._curves: list[Curve] = []
        self._statistics: list[Statistics] = []
        self.verticalHeader().setDefaultSectionSize(20)
        self.horizontalHeader().setSectionResizeMode(0, self.horizontalHeader().ResizeMode.Interactive)
        self.setColumnWidth(0, 330)
        self._summing = QTimer(self, singleShot=True, interval=_SUMMED_AFTER_MS)
        self._reading = QTimer(self, singleShot=True, interval=_READ_EVERY_MS)
        self._summing.timeout.connect(self._sum_up)
        self._reading.timeout.connect(self._read)
        stack.span_changed.connect(self._summing.start)
        stack.cursor_moved.connect(lambda: self._reading.isActive() or self._reading.start())

    def show_curves(self, curves: list[Curve]) -> None:
        self._curves = [curve for curve in curves if curve.is_named]
        self._sum_up()

    def _sum_up(self) -> None:
        axis, (start, end) = self._stack.axis, self._stack.marks.selection or self._stack.in_view
        unit, spec = _unit_and_spec(axis)
        kind = "Selection" if self._stack.marks.selection else "In view"
        self._span = f"{kind}: {figure(start, spec)} to {figure(end, spec)} {unit}"
        self._statistics = [
            curve.series.statistics(curve.run.time_at(axis, start), curve.run.time_at(axis, end, "right"))
            for curve in self._curves
        ]
        self._read()

    def _read(self) -> None:
        axis, marks = self._stack.axis, self._stack.marks
        unit, spec = _unit_and_spec(axis)
        self.setHorizontalHeaderLabels([self._span, f"At {figure(marks.cursor, spec)} {unit}", *_FIGURES])
        rows: list[list[Cell]] = []
        for curve, statistics in zip(self._curves, self._statistics, strict=True):
            value = None if marks.cursor is None else curve.series.at(curve.run.time_at(axis, marks.cursor))
            rows.append([(curve.title, curve.colour), *(figure(each, ".5g") for each in (value, *statistics))])
        self.update_rows(rows)


def _unit_and_spec(axis: Axis) -> tuple[str, str]:
    return AXES[axis].rpartition(", ")[2], ".3f" if axis == "distance" else ".1f"
