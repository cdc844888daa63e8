"""From open runs and a layout to what the stack draws."""

import numpy as np
from PySide6.QtGui import QColor

from cellctl.ui import theme
from cellctl.ui.console.analysis.plotted import Axis, Plotted, channel_in_words, device_in_words
from cellctl.ui.console.analysis.stack import Curve, Marks
from cellctl.ui.console.comparison import LETTERS
from cellctl.ui.console.events import colour_of

_MARGIN = 0.02
_OWN_COLOURS = {
    "run/band_upper_kmh": theme.BAND_EDGE,
    "run/band_lower_kmh": theme.BAND_EDGE,
    "run/target_kmh": theme.TARGET,
}


def curves_of(runs: list[Plotted], keys: list[str], axis: Axis, plot_number: int) -> list[Curve]:
    """Of one run, each channel has a colour. Of several, each run has, and their channels are shades of it."""
    curves, measured = [], [key for key in keys if key not in _OWN_COLOURS]
    for key in keys:
        for at, run in enumerate(runs):
            if key not in run.series or not run.has(axis):
                continue
            title = channel_in_words(key, run.units[key])
            title = title if key.startswith("run/") else f"{device_in_words(key.partition('/')[0])}: {title}"
            if key in _OWN_COLOURS:
                colour = _OWN_COLOURS[key]
            elif len(runs) > 1:
                colour = QColor(theme.SERIES[at]).darker(100 + 45 * measured.index(key)).name()
            else:
                colour = theme.SERIES[(plot_number + measured.index(key)) % len(theme.SERIES)]
            is_named = not measured or key not in _OWN_COLOURS or (colour != theme.BAND_EDGE and len(runs) == 1)
            curves.append(
                Curve(run, run.series[key], f"{LETTERS[at]}  {title}" if len(runs) > 1 else title, colour, is_named)
            )
    return curves


def mark(marks: Marks, run: Plotted, axis: Axis) -> None:
    """With the phases, excursions and events of one run."""
    marks.phases, marks.excursions, marks.events, marks.phase_edges = [], [], {}, np.empty(0)
    if not run.has(axis):
        return

    def x_of(time_s: float) -> float:
        return float(run.x_of(axis, np.array(time_s)))

    marks.phases = [(x_of(start_s), x_of(end_s), name) for start_s, end_s, name in run.phases]
    marks.excursions = [(x_of(start_s), x_of(end_s)) for start_s, end_s, _ in run.excursions]
    marks.phase_edges = np.array([edge for *edges, _ in marks.phases for edge in edges])
    for colour in {colour_of(each.kind) for each in run.events}:
        times_s = [each.time_s for each in run.events if colour_of(each.kind) == colour]
        marks.events[colour] = run.x_of(axis, np.array(times_s))


def whole_span(runs: list[Plotted], axis: Axis) -> tuple[float, float]:
    ends = [x for run in runs if run.has(axis) and (span_s := run.span_s()) for x in run.x_of(axis, np.array(span_s))]
    return (float(min(ends)), float(max(ends))) if ends else (0.0, 1.0)


def first_view(runs: list[Plotted], axis: Axis) -> tuple[float, float]:
    """The cycles, without the minutes of preparation around them."""
    if not all(run.phases and run.has(axis) for run in runs):
        return whole_span(runs, axis)
    ends = np.array([run.x_of(axis, np.array([run.phases[0][0], run.phases[-1][1]])) for run in runs])
    margin = _MARGIN * float(np.ptp(ends))
    return float(ends.min()) - margin, float(ends.max()) + margin
