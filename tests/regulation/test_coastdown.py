"""GTR 15 Annex 4 §8.1. A mass of 1440 kg takes 4000/F seconds to lose 10 km/h against F newtons."""

import numpy as np
import pytest

from cellctl.regulation import coastdown
from cellctl.regulation.coastdown import Coast, Coastdown
from cellctl.regulation.road_load import RoadLoad
from cellctl.regulation.signal import Signal

SPEEDS_KMH = np.array([20.0, 40, 60, 80, 100])
SETTING, TARGET = RoadLoad(50, 0, 0), RoadLoad(200, 1, 0.03)
NONE = Signal.empty()


def falling(*forces_n):
    """From 110 to 10 km/h at 10 Hz, against a force that is constant for 10 km/h either side of each speed."""
    knots_s = np.cumsum([0, *(8000 / force_n for force_n in reversed(forces_n))])
    time_s = np.arange(int(10 * knots_s[-1]) + 1) / 10
    return Signal(time_s, np.interp(time_s, knots_s, [110, 90, 70, 50, 30, 10]))


STEADY = falling(*[200] * 5)  # 0.5 km/h a second: 105 km/h at 10 s, and 15 km/h at 190 s


def analysed(speed=STEADY, engine=NONE, brake=NONE, earlier=()):
    return coastdown.analyse(Coast(SETTING, speed, engine, brake), SPEEDS_KMH, 1440, 800, earlier)


def run_of(setting, measured, rejected=None):
    return Coastdown(RoadLoad(*setting), np.array([1.0, 2.0]), measured and RoadLoad(*measured), rejected)


def test_the_intervals_of_annex_5():
    assert coastdown.DYNO_CHECK_DAYS == {"parasitic_losses": 35, "unloaded_coastdown": 7}  # §2.4.2, §2.4.3


def test_a_crossing_is_interpolated():
    line = Signal(np.arange(100) / 10, 50 - 0.7 * np.arange(100) / 10)
    for drop_kmh in (0.01, 3, 6.9):
        assert coastdown.crossing_s(line, 50 - drop_kmh) == pytest.approx(drop_kmh / 0.7)
    assert np.isnan(coastdown.crossing_s(line, 40))


@pytest.mark.parametrize(
    ("step_s", "values", "expected_s"),
    [
        # Two samples either side: their mean of 49.75 km/h is at 2.25 s, and the slope is −11.5/5 km/h a sample.
        (0.5, [90, 80, 70, 53, 51, 49, 46, 30, 20, 10], 2.25 - 0.25 / 4.6),
        (0.5, [53, 51, 49, 46, 30, 20, 10], 0.75 - 0.25 / 4.6),
        (0.5, [90, 80, 70, 53, 51, 49, 46], 2.25 - 0.25 / 4.6),
        # Only one either side, at an end of the record or where samples are far apart.
        (0.5, [51, 47, 30, 20], 0.125),
        (0.5, [90, 80, 51, 47], 1.125),
        (4.0, [90, 51, 47, 20], 5),
        # Of three crossings, the middle one.
        (1.0, [51, 49, 51, 49, 51, 49], 2.5),
        # A dip in a rise is no coastdown.
        (0.5, [10, 51, 49, 90], np.nan),
        (0.5, [49, 50.1, 49.9, 50], np.nan),
    ],
)
def test_a_crossing_is_fitted_over_a_second_either_side(step_s, values, expected_s):
    speed = Signal(step_s * np.arange(len(values)), np.array(values, dtype=float))
    assert coastdown.crossing_s(speed, 50) == pytest.approx(expected_s, nan_ok=True)


def test_forces_and_their_curve():
    run = analysed(falling(232, 288, 368, 472, 600))  # 200 + v + 0.03 v²
    assert coastdown.gate_times_s(STEADY, SPEEDS_KMH) == pytest.approx([20] * 5)
    assert (run.rejected, run.forces_n) == (None, pytest.approx([232, 288, 368, 472, 600]))
    assert (run.measured, run.loss) == (pytest.approx(TARGET), pytest.approx((150, 1, 0.03)))
    assert run.errors_n(RoadLoad(200, 0.9, 0.03), SPEEDS_KMH) == pytest.approx([2, 4, 6, 8, 10])


def test_a_run_that_ends_early_names_the_lowest_speed_missed():
    run = analysed(STEADY.between(0, 130))
    assert (run.rejected, run.measured) == ("it did not coast through 20 km/h", None)
    assert analysed(STEADY.between(70, 200)).rejected == "it did not coast through 80 km/h"


@pytest.mark.parametrize(("at_s", "inside"), [(9, False), (11, True), (189, True), (191, False)])
def test_a_gap_or_the_brake_spoils_a_run_only_between_its_gates(at_s, inside):
    then = STEADY.time_s == at_s
    gap = analysed(Signal(STEADY.time_s, np.where(then, np.nan, STEADY.values)))
    assert gap.rejected == ("there is a gap in the speed" if inside else None)
    braked = analysed(brake=Signal(STEADY.time_s, then.astype(float)))
    assert braked.rejected == ("the brake pedal was pressed" if inside else None)


@pytest.mark.parametrize(("rpm", "seconds", "in_gear"), [(1199, 100, False), (1201, 8, False), (1201, 10, True)])
def test_an_engine_at_one_and_a_half_times_idle_for_a_twentieth_of_the_run(rpm, seconds, in_gear):
    engine = Signal(STEADY.time_s, np.where(np.abs(STEADY.time_s - 100) < seconds / 2, rpm, 800.0))
    expected = "the engine turned at up to 1201 rpm, so a gear was left in" if in_gear else None
    assert analysed(engine=engine).rejected == expected


@pytest.mark.parametrize(
    ("base_n", "bump_n", "kinked"), [(100, 9, False), (100, 10, True), (500, 20, False), (500, 21, True)]
)
def test_a_force_five_newtons_and_two_per_cent_off_its_curve(base_n, bump_n, kinked):
    """A parabola through five even points leaves 18/35 of a bump in the middle: 4.6, 5.1, 10.3 and 10.8 N."""
    rejected = analysed(falling(base_n, base_n, base_n + bump_n, base_n, base_n)).rejected
    assert rejected == ("the force near 60 km/h is off its own curve, as from braking or a gear" if kinked else None)


@pytest.mark.parametrize(("f1", "jumped"), [(0.29, False), (0.31, True)])
def test_losses_that_jump_by_30_newtons_from_the_last_good_run(f1, jumped):
    earlier = [run_of(SETTING, (900, 0, 0)), run_of(SETTING, (200, f1, 0)), run_of(SETTING, None, "braked")]
    message = "the vehicle's losses differ by 31 N from the run before, as from braking or a gear"
    assert analysed(earlier=earlier).rejected == (message if jumped else None)


def test_fixed_runs_take_the_mean_loss_of_runs_two_to_four():
    runs = [run_of((100, 0.5, 0.02), (100 + loss_n, 0.7, 0.021)) for loss_n in (90, 50, 52, 57, 80)]
    runs.insert(2, run_of(SETTING, None, "braked"))
    assert coastdown.final_setting("fixed", TARGET, SPEEDS_KMH, 10, runs[:4]) is None
    for count in (5, 6):
        assert coastdown.final_setting("fixed", TARGET, SPEEDS_KMH, 10, runs[:count]) == (147, 0.8, 0.029)


@pytest.mark.parametrize(
    ("errors_n", "final"), [((30, 9, -9), 2), ((9, 9, 9), 2), ((9,), None), ((9, 11), None), ((9, None, 9), None)]
)
def test_iteration_ends_with_two_runs_in_a_row_within_the_tolerance(errors_n, final):
    runs = [
        run_of((index, 0, 0), error_n and (200, 1 + error_n / 100, 0.03), None if error_n else "braked")
        for index, error_n in enumerate(errors_n)
    ]
    assert coastdown.final_setting("iterative", TARGET, SPEEDS_KMH, 10, runs) == (final and (final, 0, 0))


def test_the_force_on_free_rollers_needs_ten_samples():
    assert coastdown.residual_force_n(STEADY.between(5, 5.9), 1440) == pytest.approx(200)
    assert np.isnan(coastdown.residual_force_n(STEADY.between(5, 5.8), 1440))


def test_the_force_on_free_rollers_is_the_mean_of_the_record():
    time_s = np.arange(101) / 10  # 50 − 0.05 t² loses 0.5 km/h a second at its middle
    assert coastdown.residual_force_n(Signal(time_s, 50 - 0.05 * time_s**2), 1440) == pytest.approx(200)
