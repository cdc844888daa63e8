"""A car at a steady speed, whose engine speed is that of whichever gear the driver is in."""

from types import SimpleNamespace

import numpy as np
import pytest

from cellctl.chassis.judging.shifts import judge_shifts
from cellctl.config.rules import ShiftRules
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import Trace

RATIOS = (100, 60, 40)
START_S = 100.0  # of the cycle, on the run's clock
TIME_S = np.arange(301) / 10


def judge(driven, due=((10, 2),), clutch_s=(), speed_kmh=30.0, ratios=RATIOS, voids=True, engine=lambda rpm: rpm):
    """`driven` and `due` are changes from first gear, as time and gear. In neutral the engine idles."""

    def gears(changes, time_s):
        return np.array([1, *(gear for _, gear in changes)])[np.digitize(time_s, [at_s for at_s, _ in changes])]

    seconds = np.arange(31.0)
    target_kmh = np.broadcast_to(speed_kmh, 31)
    cycle = Cycle("test", seconds, target_kmh, (Phase("all", 0, 30),), gears(due, seconds), np.isin(seconds, clutch_s))
    trace = Trace(cycle, 2.0, 1.0)
    trace.add_speed(TIME_S, trace.target_kmh)
    rpm = np.maximum(np.array([0, *RATIOS])[gears(driven, TIME_S)] * trace.target_kmh, 800)
    run = SimpleNamespace(channels={}, signal=lambda *_: Signal(TIME_S + START_S, engine(rpm)))
    plan = SimpleNamespace(car=SimpleNamespace(idle_rpm=800, gearbox=SimpleNamespace(ratios_rpm_per_kmh=ratios)))
    return judge_shifts(run, plan, ShiftRules(clause="§1", tolerance_s=1.0, voids_test=voids), trace, START_S)


def offsets(*arguments, **options):
    """None for a gear that was not engaged."""
    return [shift.to_json()["off_s"] for shift in judge(*arguments, **options)[0]]


@pytest.mark.parametrize(
    ("at_s", "off_s"),
    [(9, []), (11, []), (8.9, [-1.1]), (11.1, [1.1]), (14.9, [4.9]), (15, [None]), (5, [-3])],
)
def test_a_second_either_way_looked_for_from_three_early_to_five_late(at_s, off_s):
    assert offsets([(at_s, 2)]) == off_s


@pytest.mark.parametrize(("at_s", "off_s"), [(8.9, [-1.1]), (11, []), (13, []), (13.1, [1.1])])
def test_a_change_with_the_clutch_pressed_lasts_until_it_is_released(at_s, off_s):
    assert offsets([(at_s, 2)], clutch_s=(10, 11)) == off_s


def test_a_gear_is_looked_for_only_between_its_neighbours():
    due = ((10, 2), (12, 3))
    assert offsets([(11.9, 2), (12.5, 3)], due) == [1.9]
    assert offsets([(12, 2), (12.5, 3)], due) == [None]
    assert offsets([(8, 3)], due) == [None, -1.5]  # from half a second into the gear before


def test_an_idling_engine_is_in_no_gear():
    assert offsets([(5, 2), (10, 0)], due=((5, 2), (10, 1))) == [None]


def test_passing_through_a_ratio_is_not_engaging_it():
    assert offsets([(7.5, 2), (8, 0), (10, 2)]) == []
    assert offsets([(8, 2), (12, 0), (14.5, 2)]) == [-2]
    assert offsets([(7, 2), (7.2, 0), (10, 2), (10.3, 0)]) == []


@pytest.mark.parametrize(("factor", "off_s"), [(1.059, []), (0.941, []), (1.061, [None]), (0.939, [None])])
def test_the_ratio_may_be_six_per_cent_off(factor, off_s):
    assert offsets([(10, 2)], engine=lambda rpm: factor * rpm) == off_s


@pytest.mark.parametrize(
    ("at_s", "slow_kmh", "off_s"), [(10, 16.6, []), (10, 16.7, [None]), (11, 16.6, []), (12, 16.6, [None])]
)
def test_a_shift_near_idle_is_not_timed(at_s, slow_kmh, off_s):
    """1.25 times idle is 16.67 km/h in second gear."""
    assert offsets([(29, 2)], speed_kmh=np.where(np.arange(31) == at_s, slow_kmh, 30)) == off_s


def test_neutral_and_a_gear_that_is_never_let_in_are_not_timed():
    _, check = judge([(10, 2)], due=((10, 2), (15, 0), (20, 3)), clutch_s=range(20, 31))
    assert (check.id, check.clause, check.status, check.value, check.limit) == ("gears.shifts", "§1", "pass", 0, 0)
    assert check.message == "All 1 shifts that engine speed can show were within 1 s"


@pytest.mark.parametrize(("voids", "status"), [(True, "fail"), (False, "not_checked")])
def test_a_miss_voids_the_test_only_if_the_rules_say_so(voids, status):
    missed, check = judge([(5, 2), (12, 3)], due=((5, 2), (10, 3), (20, 2)), voids=voids)
    expected = [{"time_s": 10, "gear": 3, "off_s": 2}, {"time_s": 20, "gear": 2, "off_s": None}]
    assert [shift.to_json() for shift in missed] == expected
    assert (check.status, check.value) == (status, 2)
    assert check.message == "2 of 3 shifts were more than 1 s off: gear 3 at 10 s +2.0 s, gear 2 at 20 s not engaged"
    assert judge([(10, 2)], voids=voids)[1].status == "pass"


def test_six_misses_are_named():
    due = [(2 * n, 2 + n % 2) for n in range(1, 9)]
    assert judge([(29, 0)], due)[1].message.endswith("gear 2 at 12 s not engaged and 2 more")


@pytest.mark.parametrize(("silent_s", "status"), [(0.5, "pass"), (0.6, "not_checked")])
def test_engine_speed_may_be_silent_for_half_a_second(silent_s, status):
    silent = (TIME_S > 20) & (20 + silent_s - 0.05 > TIME_S)
    assert judge([(10, 2)], engine=lambda rpm: np.where(silent, np.nan, rpm))[1].status == status


def test_nothing_is_judged_without_the_ratios():
    missed, check = judge([(20, 2)], ratios=())
    assert (missed, check.status, check.limit) == ([], "not_checked", 1)
