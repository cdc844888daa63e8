"""A plug-in hybrid's charge-depleting test (GTR 15 Annex 8 §3.2.4). A cycle demands 1000 Wh, so REEC is 0.04 at 40."""

import functools
import math

import numpy as np
import pytest

from cellctl.chassis.history import Sustaining
from cellctl.procedures.electric_range.judge.range import judge_range
from cellctl.regulation.signal import Signal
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


@functools.cache
def depleted(*cycles_wh, soak_s=20.0, soak_wh=0.0, iwr_pct=None, last_cut=False, sustaining=None):
    """The battery gives `cycles_wh`, and gains `soak_wh` in the first soak, which alone takes `soak_s`."""
    plan = plan_of("plug-in")
    starts_s = [10.0, *(210 + soak_s + 220 * index for index in range(len(cycles_wh) - 1))]
    until_s, scales = starts_s[-1] + 210, iwr_pct and [math.sqrt(1 + each / 100) for each in iwr_pct]
    time_s, exact_kmh = cycle_speed(plan, starts_s, until_s)
    of_cycle = np.maximum(np.searchsorted(starts_s, time_s) - 1, 0)
    power_w = changed(Signal(time_s, exact_kmh * np.array(cycles_wh)[of_cycle] / 4), 215, 225.1, -360 * soak_wh)
    events = [event(until_s, "recharge_end")]
    for number, start_s in enumerate(starts_s, 1):
        events += segment_events(f"Cycle {number}", start_s, start_s + 200, cut=last_cut and number == len(starts_s))
    signals = {"dyno/speed_kmh": cycle_speed(plan, starts_s, until_s, scales)} | battery_giving(power_w)
    signals["mains/energy_wh"] = changed(sampled(0.0, until_s, 1), until_s - 4, np.inf, 1000)
    signals["mains/power_kw"] = sampled(0.0, until_s, 1)
    entries = [Sustaining(run=sustaining, raw_sha256="", results={}, phases_co2_g_km=[])] if sustaining else []
    return judge_range(MadeUp(signals, events, entries), plan)


def judge(check_id, *cycles_wh, **options):
    return one(depleted(*cycles_wh, **options)[1], check_id)


def test_the_cycle_before_the_first_with_a_reec_under_the_limit_is_the_transition():
    results, checks = depleted(800, 41, 39, 500)
    section, check = results.electric, one(checks, "range.complete")
    assert [cycle.reec for cycle in section.cycles] == pytest.approx([0.8, 0.041, 0.039])
    assert [section.transition_cycle, section.usable_energy_wh, section.r_cdc_km] == pytest.approx([2, 841, 8])
    assert verdict(check) == ("pass", pytest.approx(0.039), 0.04)
    assert check.message.startswith("Cycle 2 is the transition, and cycle 3 confirms it")


@pytest.mark.parametrize(
    ("cycles_wh", "options", "words"),
    [
        ((800, 41), {}, "None of 2 whole cycles"),
        ((800, 0), {"last_cut": True}, "None of 1 whole cycles"),
        ((0,), {"last_cut": True}, "None of 0 whole cycles"),
        ((39,), {}, "first cycle already sustained"),
        ((math.nan, 0), {}, "Battery data is missing"),
        ((100, -100.5, 39), {}, "gained energy"),
    ],
)
def test_a_test_without_a_transition_has_no_range(cycles_wh, options, words):
    results, checks = depleted(*cycles_wh, **options)
    check = one(checks, "range.complete")
    assert (check.status, words in check.message, math.isnan(results.electric.range_km)) == ("fail", True, True)


def test_any_energy_from_the_battery_before_the_confirmation_cycle_gives_a_range():
    assert judge("range.complete", 100, -99.5, -39).status == "pass"


def test_each_cycle_is_held_to_the_limits_but_for_particulate_mass():
    results, checks = depleted(800, 0)
    keys = ("co_mg_km", "thc_mg_km", "nmhc_mg_km", "nox_mg_km", "pn_per_km")
    assert [entry.id for entry in results.limits] == [f"cycle_{n}.{key}" for n in (1, 2) for key in keys]
    assert one(checks, "pm.weighing").status == "not_checked"


@pytest.mark.parametrize(("soak_s", "status"), [(1800, "pass"), (1801, "fail")])
def test_a_soak_takes_30_minutes_at_most(soak_s, status):
    assert verdict(judge("range.soaks", 800, 500, 0, soak_s=soak_s)) == (status, soak_s, 1800)


def test_a_single_cycle_has_no_soak():
    assert (judge("range.soaks", 39).value, judge("range.no_charging", 39).value) == (0, 0)


@pytest.mark.parametrize(
    ("soak_wh", "status", "value"),
    [(39, "pass", 39), (41, "fail", 41), (-100, "pass", 0), (math.nan, "not_checked", None)],
)
def test_a_gain_in_a_soak_beyond_what_reec_allows_is_charging(soak_wh, status, value):
    check = judge("range.no_charging", 800, 0, soak_wh=soak_wh)
    assert verdict(check) == (status, pytest.approx(value), pytest.approx(40))


def test_the_time_to_the_charger_counts_from_the_end_of_the_confirmation_cycle():
    """The run ends 10 s after it, and the meter shows the charge for its last 3 s."""
    assert judge("recharge.delay", 800, 0).value == 7


def test_the_weighted_results_wait_for_a_charge_sustaining_run():
    assert judge("range.sustaining", 800, 0).status == "not_checked"
    results, checks = depleted(800, 0, sustaining="cs.h5")
    check = one(checks, "range.sustaining")
    assert (check.status, check.message) == ("pass", "Weighted with cs.h5")
    assert results.electric.sustaining.run == "cs.h5"


def test_up_to_three_cycles_each_keeps_the_limits_of_the_indices():
    check = judge("trace.iwr", 800, 500, 0, iwr_pct=(0, 4.5, 0))
    assert (verdict(check), check.message[:8]) == (("fail", pytest.approx(4.5, abs=0.01), (-2, 4)), "Cycle 2:")


def test_from_four_cycles_on_the_mean_of_any_two_keeps_them():
    """RMSSE is the share that the speed is off, of the cycle's root mean square of 77.07 km/h."""
    _, checks = depleted(800, 800, 500, 0, iwr_pct=(3.5, 4.9, 0, -2.9))
    iwr, rmsse = one(checks, "trace.iwr"), one(checks, "trace.rmsse")
    assert verdict(iwr) == ("fail", pytest.approx(4.2, abs=0.01), (-2, 4))
    assert (iwr.message.startswith("Cycles 1 and 2:"), iwr.message.endswith("is allowed")) == (True, True)
    assert rmsse.value == pytest.approx(77.07 * (0.01735 + 0.02421) / 2, abs=0.01)
    assert one(checks, "trace.iwr_single").status == "pass"


def test_a_single_one_of_four_cycles_keeps_an_iwr_of_minus_3_to_plus_5():
    check = judge("trace.iwr_single", 800, 800, 500, 0, iwr_pct=(0, -3.1, 0, 5.1))
    assert verdict(check) == ("fail", pytest.approx(-3.1, abs=0.01), (-3, 5))
    assert (check.message[:8], check.message.endswith("(and 1 more like it)")) == ("Cycle 2:", True)
