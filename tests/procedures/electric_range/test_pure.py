"""An electric car's range and consumption (GTR 15 Annex 8 §4.4.2), against figures calculated by hand."""

import functools
import math

import numpy as np
import pytest

from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.electric_range.judge.range import judge_range
from cellctl.regulation.signal import Signal
from tests.made_up import (
    MadeUp,
    battery_giving,
    changed,
    cycle_speed,
    one,
    plan_of,
    sampled,
    segment_events,
    verdict,
)

USABLE_WH = 4 * 200 + 5.425 * 150


def judged(speed, events, test, wh_km=(200, 150), gap_s=None):
    """The first cycle takes the first consumption, and all after it the second."""
    power_w = Signal(speed.time_s, speed.values * np.where(speed.time_s < 300, *wh_km))
    signals = {"dyno/speed_kmh": changed(speed, *gap_s) if gap_s else speed} | battery_giving(power_w)
    run = MadeUp(signals, events, [Recharge(energy_wh=2000)])
    results, checks = judge_range(run, plan_of("electric", setup={"range_method": test}))
    return results.electric, checks


@functools.cache
def consecutive(cycles=3, gives_out_s=70.0, slip_s=None, **options):
    """In its last cycle the car falls to 45 km/h for 4 s: by default after 1 + 0.375 km, and so for 0.05 km more."""
    starts_s = [100.0 + 200 * index for index in range(cycles)]
    speed, events = cycle_speed(plan_of(), starts_s, starts_s[-1] + 210), []
    speed = changed(speed, slip_s, slip_s + 2, 80) if slip_s else speed
    for number, start_s in enumerate(starts_s, 1):
        cut = number == cycles and gives_out_s is not None
        events += segment_events(f"Cycle {number}", start_s, start_s + (gives_out_s + 4 if cut else 200), cut=cut)
    if gives_out_s is not None:
        at_s = starts_s[-1] + gives_out_s
        speed = changed(changed(speed, at_s - 0.1, np.inf, 45), at_s + 4, np.inf, 0)
    return judged(speed, events, "consecutive", **options)


@functools.cache
def shortened(gap_s=None):
    """CSS_M is cut at 500 s, and the car slows until 520 s. On CSS_E it stands from 900 s."""
    plan, events = plan_of(), []
    for name, role, start_s, end_s in [
        ("DS1", "measured", 100, 300),
        ("DS1", "city", 300, 400),
        ("CSS_M", "constant", 400, 500),
        ("DS2", "measured", 530, 730),
        ("DS2", "city", 730, 830),
        ("CSS_E", "constant", 830, 904),
    ]:
        events += segment_events(name, start_s, end_s, role, cut=role == "constant")
    dynamic = cycle_speed(plan, [100, 530], 920).values + cycle_speed(plan_of(phases=2), [300, 730], 920).values
    times_s, speeds_kmh = (405, 445, 500, 520, 835, 875, 899.9, 900), (0, 100, 100, 0, 0, 100, 100, 0)
    return judged(sampled(lambda t: dynamic + np.interp(t, times_s, speeds_kmh), 920), events, "shortened", gap_s=gap_s)


def range_km(first_wh):
    share = first_wh / USABLE_WH
    return USABLE_WH / (share * 200 + (1 - share) * 150)


def test_everything_up_to_the_break_off_is_usable_energy():
    section, _ = consecutive()
    assert (section.break_off_s, section.recharged_energy_wh, section.notes) == (574, 2000, [])
    assert (section.distance_km, section.usable_energy_wh) == pytest.approx((9.425, USABLE_WH), rel=1e-4)
    assert [(each.end_s, each.whole) for each in section.segments] == [(300, True), (500, True), (574, False)]


def test_the_first_period_weighs_as_its_share_of_the_usable_energy():
    section, checks = consecutive()
    periods = [section, section.city, *section.phases]
    assert [each.count for each in periods] == [2, 2, 3, 2, 2, 2]
    expected_km = [range_km(800), range_km(400), *[range_km(200)] * 4]
    assert [each.range_km for each in periods] == pytest.approx(expected_km, rel=1e-4)
    assert section.final.to_json() == {"range_km": 9, "consumption_wh_km": 217}  # 2000 Wh over 9.233 km
    assert verdict(one(checks, "range.complete")) == ("pass", 2, 1)


def test_one_whole_cycle_counts_unweighted():
    section, _ = consecutive(cycles=2)
    assert section.dc_consumption_wh_km == pytest.approx(200)
    assert "Only one whole cycle" in section.notes[0]


def test_without_a_whole_cycle_only_the_city_and_whole_phases_have_a_range():
    section, checks = consecutive(cycles=1, gives_out_s=120.0)
    check = one(checks, "range.complete")
    assert (verdict(check), "went 2.4 km" in check.message) == (("fail", 0, 1), True)
    found_km = [each.range_km for each in (section.city, *section.phases)]
    assert found_km == pytest.approx([2.425] * 3 + [math.nan] * 2, rel=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gives_out_s": None}, "ended before the break-off"),
        ({"wh_km": (-200, -150)}, "the battery gave nothing"),
        ({"wh_km": (-10, 150)}, "the battery gave nothing"),
        ({"gap_s": (120, 121)}, "data is missing"),
    ],
)
def test_a_test_that_gives_no_range_fails_and_says_why(options, words):
    section, checks = consecutive(cycles=2, **options)
    check = one(checks, "range.complete")
    assert (math.isnan(section.range_km), check.status, words in check.message) == (True, "fail", True)


def test_a_battery_that_gained_energy_has_none_usable():
    assert math.isnan(consecutive(cycles=2, wh_km=(-200, -150))[0].usable_energy_wh)


@pytest.mark.parametrize(("slip_s", "failing"), [(None, []), (320, ["Cycle 2"]), (520, ["Cycle 3"]), (562, [])])
def test_the_band_holds_in_every_whole_phase_but_not_where_the_car_gives_out(slip_s, failing):
    checks = [check for check in consecutive(slip_s=slip_s)[1] if check.id.startswith("trace.excursion")]
    assert checks
    assert [check.message.partition(":")[0] for check in checks if check.status == "fail"] == failing


@pytest.mark.parametrize(
    ("options", "ending"),
    [({}, "(and 1 more pass)"), ({"cycles": 2}, "km/h"), ({"cycles": 2, "gives_out_s": None}, "(and 1 more pass)")],
)
def test_a_cut_cycle_is_rated_with_the_one_before_and_without_its_last_four_seconds(options, ending):
    check = one(consecutive(**options)[1], "trace.rmsse")
    assert (check.status, check.message.endswith(ending)) == ("pass", True)


def test_the_indices_cover_the_cut_cycle_up_to_where_the_car_gives_out():
    """10 km/h too slow for 1.9 s of 200 + 70. Smoothing takes a little off."""
    check = one(consecutive(cycles=2, slip_s=362)[1], "trace.rmsse")
    assert check.value == pytest.approx(10 * math.sqrt(1.9 / 270), rel=0.1)


def test_only_the_shortened_test_has_constant_segments_to_check():
    ids = {"range.constant_speed", "range.energy_left"}
    assert [ids & {check.id for check in checks} for _, checks in (consecutive(), shortened())] == [set(), ids]


def test_slowing_down_belongs_to_the_constant_segment():
    """At 100 km/h: half of 40 s, then 55 s, then half of 20 s."""
    section, _ = shortened()
    expected_km = [4, 2, 85 / 36, 4, 2, 44.95 / 36]
    assert [each.distance_km for each in section.segments] == pytest.approx(expected_km)


def test_each_dynamic_segment_gives_a_cycle_and_two_city_cycles_and_is_rated_as_one():
    section, checks = shortened()
    assert [each.count for each in (section, section.city, *section.phases)] == [2, 4, 4, 4, 2, 2]
    assert one(checks, "trace.iwr").message.endswith("(and 1 more pass)")


@pytest.mark.parametrize(("gap_s", "known"), [((460, 461), True), ((460, 461.2), False)])
def test_at_constant_speed_a_gap_of_a_second_is_bridged(gap_s, known):
    assert math.isfinite(shortened(gap_s)[0].distance_km) == known
