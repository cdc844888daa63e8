"""How a Type 1 test is put together: which results, limits and checks each vehicle and rule set gets."""

import functools
import math

import pytest

from cellctl.gas.judging.completeness import check_complete
from cellctl.gas.judging.final import final_results
from cellctl.procedures.type1.amendments import EnteredCoefficient, Weighing
from cellctl.procedures.type1.judge import judge_type1
from cellctl.regulation.emissions import Gases
from cellctl.regulation.signal import Signal
from tests.made_up import (
    AIR,
    PHASES,
    SAMPLE,
    START_S,
    MadeUp,
    battery_giving,
    changed,
    cycle_speed,
    event,
    exhaust_run,
    one,
    phase_of,
    plan_of,
    ranges_of,
    sampled,
    segment_events,
    verdict,
)

CO2_G_KM = 5000 * 1.964 * 1.294e-2  # that is 486 Wh/km of fuel, of which 0.5 % is 2.4 Wh/km
ROOM = {"tare_temperature_c": 22, "loaded_temperature_c": 22, "tare_pressure_kpa": 100, "loaded_pressure_kpa": 100}
WEIGHED = Weighing(tare_mg=100, loaded_mg=100.03, references_mg=[(90, 90)] * 2, **ROOM)  # 1 mg/km over three phases


@functools.cache
def judged(vehicle="petrol", rules="gtr15", phases=4, wh_km=0.0, k_co2=None, variant="full", too_fast_s=(0, 0)):
    """The battery gives `wh_km`. The sample bags are read from 310 s, and the background bags from 360 s."""
    plan = plan_of(vehicle, rules, phases, setup={"variant": variant})
    speed = cycle_speed(plan, [START_S], 400)
    signals = battery_giving(Signal(speed.time_s, wh_km * speed.values))
    signals["dyno/speed_kmh"] = changed(speed, *too_fast_s, 92)
    signals["cvs/filter_volume_l"] = sampled(lambda t: t.clip(START_S, START_S + plan.cycle.duration_s))
    for gas, sample, air in zip(Gases._fields, SAMPLE, AIR, strict=True):
        signals[f"analyser/{gas}"] = changed(sampled(air), START_S, 350, sample)
    events = segment_events("", START_S, START_S + plan.cycle.duration_s)
    for pair, phase in enumerate(PHASES[:phases], 1):
        for gas, at_s in (("sample", 305 + 5 * pair), ("background", 355 + 5 * pair)):
            about = {"pair": pair, "phase": phase, "gas": gas, "stable": True, "ranges": ranges_of()}
            events.append(event(at_s + 4, "reading", start_s=at_s, **about))
    entries = [WEIGHED, *([EnteredCoefficient(k_co2=k_co2, runs=[])] if k_co2 else [])]
    return judge_type1(exhaust_run(signals, events, entries), plan)


def limits_of(**options):
    return {entry.id: entry for entry in judged(**options)[0].limits}


def completeness(check_id, plan=None, **changes):
    plan = plan or plan_of()
    return one(check_complete(plan, final_results(plan, [phase_of(**changes)])), check_id)


@pytest.mark.parametrize("events", [[], segment_events("", START_S, 300)[:1]], ids=["never began", "never ended"])
def test_a_cycle_that_was_not_driven_to_its_end_has_no_emissions(events):
    results, checks = judge_type1(MadeUp(events=events), plan_of())
    assert (results.emissions, results.limits, results.trace is None) == (None, [], not events)
    assert one(checks, "speed.complete").status == "fail"


def test_a_sound_test_has_its_results_and_limits():
    results, checks = judged()
    assert results.emissions.final.co2_g_km == round(CO2_G_KM, 2)
    assert verdict(one(checks, "emissions.complete")) == verdict(one(checks, "emissions.possible")) == ("pass", 0, 0)
    assert (limits_of()["nox_mg_km"].value, results.emissions.three_phase) == (47.3, None)


@pytest.mark.parametrize(
    ("vehicle", "rules", "expected"),
    [
        ("petrol", "gtr15", {"battery.rate", "battery.rest"}),
        ("petrol", "r83", set()),
        ("hybrid", "gtr15", {"battery.rate", "battery.rest", "battery.sustained", "battery.correction"}),
        ("hybrid", "r83", {"battery.rest", "battery.sustained", "battery.correction"}),
    ],
)
def test_the_battery_is_checked_where_the_rules_balance_it_or_it_drives_the_car(vehicle, rules, expected):
    ids = {check.id for check in judged(vehicle, rules)[1]}
    assert ids & {"battery.rate", "battery.rest", "battery.sustained", "battery.correction"} == expected


def test_a_hybrids_change_of_charge_is_taken_by_phase_and_held_against_the_cycles_demand():
    results, checks = judged("hybrid", wh_km=10.0)
    assert [phase.battery_change_wh for phase in results.emissions.phases] == pytest.approx([-10] * 4)
    assert one(checks, "battery.sustained").value == pytest.approx(10 / 250)


@pytest.mark.parametrize(
    ("options", "status", "words", "co2_g_km", "complete"),
    [
        ({"wh_km": 2.0}, "pass", "needs no battery correction", CO2_G_KM, "pass"),
        ({"wh_km": 10.0, "k_co2": 0.5}, "pass", "corrected by K_CO2", CO2_G_KM + 5, "pass"),
        ({"wh_km": 10.0}, "not_checked", "Give factors.k_co2", math.nan, "pass"),
        ({"wh_km": math.nan}, "not_checked", "energy is not known", math.nan, "fail"),
        ({"wh_km": 10.0, "rules": "r83"}, "not_checked", "leave that out", CO2_G_KM, "pass"),
    ],
)
def test_a_hybrid_is_complete_without_k_co2_but_not_without_its_batterys_energy(
    options, status, words, co2_g_km, complete
):
    results, checks = judged("hybrid", **options)
    check = one(checks, "battery.correction")
    assert (check.status, words in check.message, one(checks, "emissions.complete").status) == (status, True, complete)
    assert results.emissions.final.co2_g_km == pytest.approx(co2_g_km, abs=0.02, nan_ok=True)


def test_r154_judges_again_after_three_phases_without_the_fourth():
    emissions = judged(rules="r154", too_fast_s=(260, 290))[0].emissions.three_phase
    limits = limits_of(rules="r154", too_fast_s=(260, 290))
    assert (emissions.cycle.distance_km, emissions.rmsse_kmh) == pytest.approx((3, 0), abs=1e-6)
    assert [limits[key].limit for key in ("nox_mg_km", "three_phase.nox_mg_km")] == [60, 50]
    assert (limits["three_phase.rmsse_kmh"].status, limits["three_phase.rmsse_kmh"].limit) == ("pass", 0.8)
    assert limits["three_phase.pm_mg_km"].status == "not_checked"  # one filter took all four phases


def test_rmsse_after_three_phases_must_be_under_its_own_limit():
    """2 km/h too fast for 28 s of 150."""
    entry = limits_of(rules="r154", too_fast_s=(211, 239.1))["three_phase.rmsse_kmh"]
    assert (entry.status, entry.value) == ("fail", pytest.approx(2 * math.sqrt(28 / 150), abs=0.01))


def test_a_test_of_three_phases_has_only_their_limits_and_its_filter_counts_for_them():
    limits = limits_of(rules="r154", phases=3, variant="three-phase")
    assert (limits["three_phase.pm_mg_km"].value, "pm_mg_km" in limits) == (1, False)


def test_two_phases_have_no_result_after_three():
    assert judged(rules="r154", phases=2)[0].emissions.three_phase is None


@pytest.mark.parametrize(
    ("changes", "count", "message"),
    [
        ({"nox_g_km": math.nan, "co_g_km": math.nan}, 2, "Data is missing for CO, NOX"),
        ({"co2_g_km": math.nan, "vmix_l": math.nan}, 1, "Data is missing for CO2, because the CVS gave no volume"),
        ({"battery_change_wh": math.nan}, 1, "Data is missing for corrected CO2"),
    ],
)
def test_a_gas_without_a_result_fails_and_is_named(changes, count, message):
    check = completeness("emissions.complete", **changes)
    assert (verdict(check), check.message) == (("fail", count, 0), message)


def test_particle_number_is_not_needed_for_a_complete_result():
    assert completeness("emissions.complete", pn_per_km=math.nan).status == "pass"


def test_an_impossible_result_leaves_a_check_open():
    check = completeness("emissions.possible", nox_g_km=-0.002)
    assert (verdict(check), check.message.endswith("NOX at -0.002 g/km")) == (("not_checked", 1, 0), True)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({}, "pass", "takes a density of 0.749"),
        ({"fuel_density_kg_l": None}, "not_checked", "assumes 0.7495 kg/l"),
        ({"fuel_density_kg_l": None, "fuel": "lpg"}, "pass", "takes a density of 0.538"),
    ],
)
def test_a_liquid_fuel_needs_its_measured_density(changes, status, words):
    check = completeness("fuel.density", plan_of(**changes))
    assert (check.status, words in check.message) == (status, True)
