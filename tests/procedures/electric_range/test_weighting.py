"""A plug-in hybrid's ranges and weighted results (GTR 15 Annex 8 §4.1.2 to §4.4.5), calculated by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cellctl.chassis.history import Sustaining
from cellctl.procedures.electric_range.judge.segments import Meter, Segment
from cellctl.procedures.electric_range.judge.weighting import (
    WEIGHTED,
    AllElectric,
    all_electric_ranges,
    check_withheld,
    weighted_results,
)
from cellctl.procedures.electric_range.results import DepletingCycle, DepletingPhase
from cellctl.regulation.signal import Signal
from tests.made_up import (
    PHASES,
    MadeUp,
    battery_giving,
    changed,
    cycle_speed,
    phase_of,
    plan_of,
    result_of,
    sampled,
    verdict,
)
from tests.support import plan_for

STARTS_S = (100.0, 360.0, 620.0)
SUSTAINING = Sustaining(
    run="", raw_sha256="", results={"co2_g_km": 150, "fuel_l_100km": 7.5, "nox_g_km": None}, phases_co2_g_km=[150] * 4
)
FIRST, SECOND = 0.5126, 0.7546 - 0.5126  # Europe's utility factors up to 23.266 km, and from there to 50 km


def fuel_from(start_s):
    return changed(sampled(0.0, 900), start_s - 0.1, np.inf, 0.4)


def depleting_phase(**figures):
    return result_of(DepletingPhase, **dict(phase_of()) | figures)


def electric_ranges(fuel, co2_g_km=(0, 0, 0, 0)):
    """The first cycle takes 200 Wh/km, and the others 150. `co2_g_km` is that of the second cycle's phases."""
    plan = plan_of("plug-in")
    speed = cycle_speed(plan, STARTS_S, 900)
    power_w = Signal(speed.time_s, speed.values * np.where(speed.time_s < 300, 200, 150))
    run = MadeUp({"dyno/speed_kmh": speed, "obd/ecu_7e8_fuel_rate_g_s": fuel} | battery_giving(power_w))
    segments = [Segment("", "measured", plan.cycle, start_s, start_s + 200, True) for start_s in STARTS_S]
    phases = [
        depleting_phase(**phase._asdict(), co2_g_km=each)
        for phase, each in zip(plan.cycle.phases, co2_g_km, strict=True)
    ]
    cycles = [result_of(DepletingCycle, name="Cycle 2", start_s=STARTS_S[1], phases=phases)]
    return all_electric_ranges(run, plan, Meter(run, plan), segments, cycles)


def cycle(distance_km, wh_km, co2_g_km, **changes):
    """Of four phases that are alike."""
    own = {"distance_km": distance_km / 4, "energy_wh": wh_km * distance_km / 4, "co2_g_km": co2_g_km}
    phases = [depleting_phase(name=name, fuel_l_100km=co2_g_km / 20, **own, **changes) for name in PHASES]
    whole = {"distance_km": distance_km, "energy_wh": wh_km * distance_km, "co2_g_km": co2_g_km}
    return result_of(DepletingCycle, name="", phases=phases, **whole)


def weighted(*cycles, sustaining=SUSTAINING):
    """The mains give a quarter more than the battery."""
    cycles = cycles or (cycle(23.266, 200, 0), cycle(26.734, 100, 50))
    mains_wh = 1.25 * sum(each.energy_wh for each in cycles)
    return weighted_results(plan_of("plug-in"), list(cycles), mains_wh, sustaining, AllElectric(30.5, 35))


def test_the_electric_range_ends_where_the_engine_first_burns_fuel():
    """That is half way through the third phase of cycle 2, after 800 + 375 Wh. The first city cycle took 400."""
    ranges, check = electric_ranges(fuel_from(485))
    city_wh_km = (400 * 200 + 775 * 150) / 1175
    assert ranges._asdict() == pytest.approx({"aer_km": 6.5, "aer_city_km": 1175 / city_wh_km})
    assert (verdict(check), check.message) == (("pass", 485, None), "The engine first ran in cycle 2, after 6.5 km")


def test_a_city_cycle_in_which_the_engine_starts_does_not_count():
    assert electric_ranges(fuel_from(435))[0]._asdict() == pytest.approx(
        {"aer_km": 5.5, "aer_city_km": (800 + 225) / 200}
    )


@pytest.mark.parametrize(("last_s", "start_s"), [(120.4, 485), (120.5, 120)])
def test_fuel_for_under_half_a_second_is_no_start(last_s, start_s):
    assert electric_ranges(changed(fuel_from(485), 119.9, last_s + 0.1, 0.4))[1].value == start_s


def test_an_engine_that_starts_only_in_the_last_cycle_is_found():
    assert electric_ranges(fuel_from(795))[0].aer_km == pytest.approx(11.5)


@pytest.mark.parametrize(
    ("gap_s", "status"),
    [
        ((120, 122), "pass"),
        ((120, 122.2), "not_checked"),
        ((90, 105), "not_checked"),
        ((300, 372), "pass"),  # the ignition is off in a soak, and the buses have 10 s to wake
        ((300, 372.2), "not_checked"),
        ((400, 405), "not_checked"),
        ((490, 900), "pass"),
        ((0, 901), "not_checked"),
    ],
    ids=str,
)
def test_obd_must_show_the_engine_every_two_seconds_until_it_starts(gap_s, status):
    ranges, check = electric_ranges(changed(fuel_from(485), *gap_s))
    assert (check.status, math.isnan(ranges.aer_km)) == (status, status != "pass")


@pytest.mark.parametrize(("co2_g_km", "status"), [((2, 2, 90, 90), "pass"), ((0, 2.1, 0, 0), "not_checked")])
def test_co2_in_a_phase_before_the_start_leaves_no_electric_range(co2_g_km, status):
    ranges, check = electric_ranges(fuel_from(485), co2_g_km)
    assert check.status == status
    assert math.isnan(ranges.aer_km) == ("CO2 in medium" in check.message) == (status != "pass")


def test_results_are_weighted_by_the_utility_factors():
    found, rest = weighted(), 1 - FIRST - SECOND
    assert found.utility_factor == pytest.approx(FIRST + SECOND, abs=1e-4)
    assert found.weighted.co2_g_km == pytest.approx(SECOND * 50 + rest * 150, abs=0.02)
    assert found.weighted.consumption_wh_km == pytest.approx(FIRST * 250 + SECOND * 125, abs=0.02)
    assert found.depleting.co2_g_km == pytest.approx(SECOND * 50 / (FIRST + SECOND), abs=0.02)
    assert math.isnan(found.weighted.nox_g_km)


def test_table_a8_2_rounds_fuel_to_one_decimal_and_the_rest_to_none():
    """EAER is 50 km × (150 − 26.734) / 150, and R_CDA is 23.266 + 26.734 × 100 / 150. The mains gave 9158 Wh."""
    found = weighted()
    assert (found.eaer_km, found.r_cda_km) == pytest.approx((41.0887, 41.0887), abs=1e-4)
    assert found.final.to_json() == {
        "range_km": 31,
        "aer_km": 31,
        "aer_city_km": 35,
        "eaer_km": 41,
        "consumption_wh_km": 223,
        "r_cdc_km": 50,
        "r_cda_km": 41,
        "depleting_co2_g_km": 16,
        "depleting_fuel_l_100km": 0.8,
        "depleting_consumption_wh_km": 210,
        "weighted_co2_g_km": 49,
        "weighted_fuel_l_100km": 2.4,
        "weighted_consumption_wh_km": 158,
    }
    assert (found.notes, verdict(check_withheld(found.withheld))) == ([], ("pass", 0, 0))


def test_each_phase_has_its_own_equivalent_range():
    found = weighted(
        cycle(20, 200, 30), sustaining=SUSTAINING.model_copy(update={"phases_co2_g_km": [60, 100, 150, 300]})
    )
    assert [phase.eaer_km for phase in found.phases] == pytest.approx([10, 14, 16, 18])
    assert "first cycle is the transition" in found.notes[0]


def test_without_a_sustaining_run_ranges_are_unknown_and_not_withheld():
    found = weighted(sustaining=None)
    assert np.isnan([found.eaer_km, found.r_cda_km, found.phases[0].eaer_km]).all()
    assert (found.withheld, found.r_cdc_km) == ([], 50)


@pytest.mark.parametrize(
    ("wh_km", "co2_g_km", "has_range"),
    [(10.1, 140, True), (9.9, 140, False), (101, 0, True), (99, 0, False), (200, 149.9, True), (200, 150.1, False)],
)
def test_a_range_needs_a_depleting_battery_saved_co2_and_a_credible_consumption(wh_km, co2_g_km, has_range):
    """The demand is 250 Wh/km. Under 4 % of it the charge is sustained, and no car drives on under 40 %."""
    found = weighted(cycle(20, wh_km, co2_g_km))
    assert [math.isfinite(each.eaer_km) for each in (found, *found.phases)] == [has_range] * 5
    assert ("EAER" in found.withheld) == ("EAER low" in found.withheld) == (not has_range)


@pytest.mark.parametrize(("co2_g_km", "r_cda_km"), [(147, 0.4), (153, math.nan)])
def test_an_actual_range_below_zero_is_withheld(co2_g_km, r_cda_km):
    found = weighted(cycle(20, 200, co2_g_km))
    assert found.r_cda_km == pytest.approx(r_cda_km, nan_ok=True)
    assert ("R_CDA" in found.withheld) == math.isnan(r_cda_km)


def test_what_was_withheld_is_named_in_an_open_check():
    check = check_withheld(["EAER low", "R_CDA"])
    assert (verdict(check), check.message.startswith("There is no EAER low, R_CDA:")) == (("not_checked", 2, 0), True)


def test_a_mean_that_noise_has_made_negative_is_zero():
    assert weighted(cycle(20, 200, -0.5)).depleting.co2_g_km == 0


def test_a_phase_is_held_against_its_own_energy_demand():
    """At half the speed, the last phase demands (440 N × 437.5 m + 128 750 J) / 0.5 km, or 178 Wh/km."""
    plan = plan_of("plug-in")
    speed_kmh = np.where(plan.cycle.time_s > 150, 0.5, 1) * plan.cycle.speed_kmh
    plan = replace(plan, cycle=replace(plan.cycle, speed_kmh=speed_kmh))
    found = weighted_results(plan, [cycle(20, 95, 0)], 2400, SUSTAINING, AllElectric(20, math.nan))
    assert found.withheld == ["EAER", "EAER low", "EAER medium", "EAER high"]


def test_results_with_a_transition_in_the_first_cycle():
    plan = plan_for(vehicle="plug-in", variant="city")
    clean = dict(phase_of()) | dict.fromkeys(WEIGHTED, 0.0)
    phases = [
        DepletingPhase(**clean | {"distance_km": 3.266, "energy_wh": 500.0}),
        DepletingPhase(**clean | {"distance_km": 20.0, "energy_wh": 1000.0, "co2_g_km": 58.165}),
    ]
    cycle = result_of(DepletingCycle, name="", distance_km=23.266, energy_wh=1500.0, co2_g_km=50.0, phases=phases)
    source = {"run": "a.h5", "raw_sha256": "", "doubts": [], "exceeded_limits": []}
    sustaining = Sustaining(**source, results={"co2_g_km": 125.0}, phases_co2_g_km=[150.0, 116.33])
    found = weighted_results(plan, [cycle], 1800.0, sustaining, AllElectric(aer_km=9.0, aer_city_km=math.nan))
    assert found.r_cda_km == found.eaer_km == pytest.approx(13.9596)  # 0.6 × 23.266
    assert found.consumption_wh_km == pytest.approx(128.94, abs=0.01)  # 1800/13.9596
    assert [phase.eaer_km for phase in found.phases] == pytest.approx([9.798, 15.0])  # 1500/153.09; 0.5 × 1500/50
    # At 3.266 km the exponent is 0.10648, so the factors are 0.1010 and 0.5126 − 0.1010.
    assert found.weighted.co2_g_km == pytest.approx(0.4116 * 58.165 + 0.4874 * 125, abs=0.02)
    assert found.weighted.consumption_wh_km == pytest.approx(1.2 * (0.1010 * 153.09 + 0.4116 * 50), abs=0.02)
    assert "first cycle is the transition" in found.notes[0]
