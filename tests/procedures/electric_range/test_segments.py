"""The segments of a range test, and checks merged over them."""

import math

import numpy as np
import pytest

from cellctl.chassis.judging.trace import read_trace
from cellctl.procedures.electric_range.judge.range import judge_range
from cellctl.procedures.electric_range.judge.segments import (
    Meter,
    Segment,
    check_whole_test,
    driven_spans_s,
    rate_together,
    segments_of,
    without_indices,
    worst_of,
)
from cellctl.sdk.checks import Check
from tests.made_up import (
    MadeUp,
    battery_giving,
    changed,
    cycle_speed,
    event,
    one,
    plan_of,
    sampled,
    segment_events,
    verdict,
)


def segment(start_s, end_s):
    return Segment("Cycle", "measured", plan_of().cycle, start_s, end_s, True)


def found(status, message="said", check_id="a"):
    return Check(check_id, "", status, None, None, message)


def spans(events):
    return [(each.name, each.start_s, each.end_s, each.whole) for each in segments_of(MadeUp(events=events), plan_of())]


def test_a_whole_segment_ends_with_its_cycle_and_a_cut_one_when_it_was_cut():
    events = segment_events("One", 100, 300.2) + segment_events("Two", 310, 350, cut=True)
    assert spans(events) == [("One", 100, 300, True), ("Two", 310, 350, False)]


@pytest.mark.parametrize(("kind", "end_s"), [("aborted", 130), ("alarm", 170)])
def test_a_segment_without_an_end_lasts_until_the_abort_or_else_the_last_event(kind, end_s):
    events = [segment_events("One", 100, 300)[0], event(130, kind), event(170, "alarm")]
    assert spans(events) == [("One", 100, end_s, False)]


def test_a_range_test_in_which_no_cycle_began_fails():
    results, (check,) = judge_range(MadeUp(), plan_of("electric"))
    assert (check.id, verdict(check), results.electric) == ("range.complete", ("fail", 0, None), None)


def test_the_meter_gives_distance_and_counts_discharge_as_positive():
    run = MadeUp({"dyno/speed_kmh": sampled(36.0)} | battery_giving(sampled(7200.0)))
    assert Meter(run, plan_of("electric")).stretch(100, 200)[:2] == pytest.approx((1, 200))


@pytest.mark.parametrize(
    ("gap_s", "allowed_s", "known"), [(0.3, None, True), (0.302, None, False), (1, 1.0, True), (1.1, 1.0, False)]
)
def test_the_meter_bridges_a_gap_of_three_tenths_of_a_second_unless_told_otherwise(gap_s, allowed_s, known):
    run = MadeUp({"dyno/speed_kmh": changed(sampled(36.0, 5, 1000), 2, 2 + gap_s)})
    assert math.isfinite(Meter(run, plan_of("electric")).stretch(1, 4, allowed_s).distance_km) == known


@pytest.mark.parametrize(("end_s", "count"), [(300, 4), (200, 2), (199.9, 1)])
def test_only_phases_driven_to_their_end_are_metered(end_s, count):
    plan = plan_of("electric")
    phases = Meter(MadeUp({"dyno/speed_kmh": cycle_speed(plan, [100], 400)}), plan).phases(segment(100, end_s))
    assert [phase.distance_km for phase in phases] == pytest.approx([1] * count)


@pytest.mark.parametrize(
    ("statuses", "status", "message"),
    [
        (["pass"], "pass", "1: said"),
        (["pass", "pass", "pass"], "pass", "1: said (and 2 more pass)"),
        (["pass", "not_checked", "pass"], "not_checked", "2: said"),
        (["not_checked", "fail", "pass", "fail"], "fail", "2: said (and 1 more like it)"),
    ],
)
def test_the_first_worst_check_stands_for_all_segments(statuses, status, message):
    named = [(str(number), [found(each)]) for number, each in enumerate(statuses, 1)]
    assert worst_of(named) == [found(status, message)]


def test_the_indices_are_left_out_of_a_segments_own_checks():
    checks = [found("pass", check_id=name) for name in ("trace.iwr", "speed.rate", "trace.rmsse")]
    assert without_indices(checks) == checks[1:2]


def test_traces_are_rated_as_one_up_to_where_each_counts():
    """Speeds of 1 and 1.02 times the target give inertial work of 1 and 1.0404 times."""
    plan = plan_of("electric")
    run = MadeUp({"dyno/speed_kmh": cycle_speed(plan, [0, 200], 310, [1, 1.02])})
    first, second = (read_trace(run, plan, plan.cycle, start_s) for start_s in (0, 200))
    assert rate_together([(first, 2000), (second, 1000)]).iwr_pct == pytest.approx(4.04 / 3, abs=0.01)
    assert np.isnan(rate_together([(first, 2000), (second, 2000)])).all()


@pytest.mark.parametrize(
    ("second_s", "expected"), [(300.9, [(10, 50), (100, 500)]), (301.1, [(10, 50), (100, 300), (301.1, 500)])]
)
def test_segments_under_a_second_apart_are_one_span(second_s, expected):
    assert driven_spans_s([segment(10, 50), segment(100, 300), segment(second_s, 500)]) == expected


@pytest.mark.parametrize(("gap_s", "status"), [(50, "pass"), (150, "fail"), (450, "fail"), (550, "pass")])
def test_the_battery_is_checked_from_the_first_segment_to_the_last(gap_s, status):
    run = MadeUp(battery_giving(changed(sampled(lambda t: 1000 + t, 600, 20), gap_s, gap_s + 1)))
    checks = check_whole_test(run, plan_of("electric"), [segment(100, 300), segment(300, 500)])
    assert one(checks, "battery.rate").status == status
