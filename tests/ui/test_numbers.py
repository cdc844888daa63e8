"""Numbers as people type them, and curves as they are drawn."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from cellctl.ui.console.analysis.series import Series
from cellctl.ui.console.numbers import UnclearError, read_number, words_of
from cellctl.ui.console.plots import with_gaps
from cellctl.ui.console.soak_board import soak_cells

WEIGHT, RATIO, ODOMETER, MASS = (5, 5000), (0.1, 50), (0, 1e7), (200, 7500)


@pytest.mark.parametrize(
    ("typed", "limits", "value"),
    [
        ("95,012", WEIGHT, 95.012),
        ("3,769", RATIO, 3.769),
        ("3233,5", ODOMETER, 3233.5),
        ("12 345,5", ODOMETER, 12345.5),
        ("12'345", ODOMETER, 12345),
        ("1.234.567", ODOMETER, 1234567),
        ("1,234.5", ODOMETER, 1234.5),
        ("1.234,5", ODOMETER, 1234.5),
        ("1,500", MASS, 1500),
        ("1.500", MASS, 1500),
        ("1500 kg", MASS, 1500),
        ("0,095", WEIGHT, 0.095),
        ("−,35", (-20, 20), -0.35),
        ("3,2e-2", (0, 1), 0.032),
    ],
)
def test_what_is_meant(typed, limits, value):
    assert read_number(typed, *limits, unit="kg").value == value


@pytest.mark.parametrize("typed", ["12,345", "1,2,3", "12 34", "nan", "inf", "1500 lb", "1_000", "1.2.3", "-"])
def test_what_is_unclear_is_not_guessed(typed):
    with pytest.raises(UnclearError):
        read_number(typed, *ODOMETER, unit="kg")


@pytest.mark.parametrize(
    ("typed", "words"),
    [("3,769 2,08", ["3,769", "2,08"]), ("3.7, 2.1;1.4", ["3.7", "2.1", "1.4"]), ("800,9.4", ["800", "9.4"])],
)
def test_lists(typed, words):
    assert words_of(typed) == words


def test_thinning_keeps_every_peak_and_every_gap():
    time_s = np.delete(np.arange(720_000) / 20, slice(300_000, 300_040))
    values = np.sin(time_s / 50)
    values[[123_457, 600_001]] = 9, -7
    series = Series(time_s, values)
    for span_s in ((0, 36_000), (6000, 31_000)):
        shown_s, shown, joined = series.shown(*span_s, most=2000)
        assert (len(shown) <= 2000, shown.max(), shown.min()) == (True, 9, -7)
        assert shown_s[~joined][:-1].tolist() == [299_999 / 20]
    assert np.isnan(series.at(15_001.0))


def test_statistics_leave_out_a_gap():
    series = Series(np.array([0.0, 1, 2, 3, 50, 51]), np.array([2.0, 2, 2, 2, 6, 6]))
    assert series.statistics(0, 60)._replace(deviation=0) == (2, 3, 6, 0, 12)
    assert np.isnan(with_gaps(series.time_s, series.values)[1]).tolist() == [False] * 4 + [True] + [False] * 2


@pytest.mark.parametrize(
    ("hours", "state"), [(1.5, "Ready in 4 h 30 min"), (10, "Ready, for 26 h 00 min more"), (37, "Too late")]
)
def test_a_soaks_window(hours, state):
    ended = datetime.fromisoformat("2030-01-01T20:00:00+01:00")
    soak = {
        "vehicle": "A",
        "record": "a",
        "cycle": "",
        "ended": ended.isoformat(),
        "soak_h": (6, 36),
        "simulated": False,
    }
    assert soak_cells(soak, ended + timedelta(hours=hours))[2][0].startswith(state)
