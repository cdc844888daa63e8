"""The CVS, the bags and the barometer against their neighbours, at the thresholds of docs/cross-checks.md."""

import math

import numpy as np
import pytest

from cellctl.gas.judging.gases import check_gases
from cellctl.gas.judging.masses import Masses
from tests.made_up import (
    AIR,
    SAMPLE,
    START_S,
    Filled,
    changed,
    driven_of,
    exhaust_run,
    one,
    plan_of,
    sampled,
    verdict,
)


def judge(check_id, signals=(), sample=SAMPLE, background=AIR, events=None, vehicle="petrol", phases=1):
    run, plan = exhaust_run(signals, events), plan_of(vehicle, phases=phases)
    masses = Masses(run, plan)
    found = masses.phases(driven_of(plan), Filled(sample, background))
    return one(check_gases(run, plan, masses, START_S, found), check_id)


def tunnel(gas, value):
    return {f"analyser/{gas}": sampled(value)}


@pytest.mark.parametrize(("off_pct", "status"), [(1.9, "pass"), (-1.9, "pass"), (2.1, "fail"), (-2.1, "fail")])
def test_the_flow_must_add_up_to_the_volume_within_2_per_cent_in_each_phase(off_pct, status):
    flow = changed(sampled(6.0), 150, np.inf, 6 + 0.06 * off_pct)
    check = judge("cvs.volume", {"cvs/flow_m3_min": flow}, phases=2)
    assert verdict(check) == (status, pytest.approx(off_pct, abs=0.01), 2)
    assert check.message.endswith("in every phase" if status == "pass" else "off its volume in medium")


@pytest.mark.parametrize(("gap_s", "status"), [(1.0, "pass"), (1.2, "not_checked")])
def test_a_gap_of_over_a_second_in_the_flow_leaves_the_volume_open(gap_s, status):
    check = judge("cvs.volume", {"cvs/flow_m3_min": changed(sampled(6.0), 160, 160 + gap_s)}, phases=2)
    assert (check.status, check.message.endswith(": medium")) == (status, status != "pass")


def test_sound_bags_raise_no_doubt():
    assert verdict(judge("bags.background")) == verdict(judge("bags.continuous")) == ("pass", 0, 0)


@pytest.mark.parametrize(
    ("gas", "usual", "unusual", "words"),
    [
        ("co2_pct", 0.03, 0.029, "CO2 0.029 % in low"),
        ("co2_pct", 0.08, 0.081, "CO2 0.081 % in low"),
        ("co_ppm", 10, 10.1, "CO 10.1 ppm in low"),
        ("thc_ppmc", 15, 15.1, "THC 15.1 ppm in low"),
        ("ch4_ppm", 10, 10.1, "CH4 10.1 ppm in low"),
        ("nox_ppm", 0.5, 0.51, "NOx 0.51 ppm in low"),
    ],
)
def test_a_background_bag_must_hold_ordinary_air(gas, usual, unusual, words):
    inside, outside = (
        judge("bags.background", tunnel(gas, value), background=AIR._replace(**{gas: value}))
        for value in (usual, unusual)
    )
    assert (inside.status, verdict(outside)) == ("pass", ("not_checked", 1, 0))
    assert words in outside.message


@pytest.mark.parametrize(
    ("co_ppm", "status"), [(5.49, "pass"), (5.51, "not_checked"), (2.51, "pass"), (2.49, "not_checked")]
)
def test_a_background_bag_must_be_within_a_quarter_of_the_tunnel_before_the_start(co_ppm, status):
    """Of 4 ppm that is 1 ppm, and 0.1 % of the range adds 0.5 ppm. Only the last four seconds count."""
    air = changed(sampled(400.0), 95.9, 100.1, 4.0)
    check = judge("bags.background", {"analyser/co_ppm": air}, background=AIR._replace(co_ppm=co_ppm))
    assert (check.status, "the tunnel had 4 before" in check.message) == (status, status != "pass")


@pytest.mark.parametrize(
    ("gas", "bag", "reading", "status"),
    [
        ("co2_pct", 2.0, 2.063, "pass"),  # 3 % and 0.1 % of the range of 4 make 0.064
        ("co2_pct", 2.0, 2.065, "not_checked"),
        ("co2_pct", 2.0, 1.935, "not_checked"),
        ("co2_pct", 2.0, 2.203, "not_checked"),
        ("co2_pct", 2.0, 2.205, "fail"),
        ("co2_pct", 2.0, 1.795, "fail"),
        ("co_ppm", 60.0, 69.4, "pass"),  # 15 % and 0.1 % of the range of 500 make 9.5
        ("co_ppm", 60.0, 69.6, "not_checked"),
        ("co_ppm", 60.0, 200.0, "not_checked"),
    ],
)
def test_a_sample_bag_must_agree_with_the_tunnel_and_only_co2_can_fail(gas, bag, reading, status):
    check = judge("bags.continuous", tunnel(gas, reading), SAMPLE._replace(**{gas: bag}))
    assert verdict(check) == (status, status != "pass", 0)
    assert (f"is {bag:g} in the bag" in check.message) == (status != "pass")


def test_each_bag_is_held_against_the_tunnel_in_its_own_phase():
    check = judge("bags.continuous", {"analyser/co_ppm": changed(sampled(60.0), 153, np.inf, 90)}, phases=2)
    assert (check.value, check.message.endswith("medium CO is 60 in the bag and 90 in the tunnel")) == (1, True)


@pytest.mark.parametrize(("co2_pct", "status"), [(0.079, "not_checked"), (0.081, "fail")])
def test_a_bench_that_reads_only_air_contradicts_no_bag(co2_pct, status):
    assert judge("bags.continuous", tunnel("co2_pct", co2_pct)).status == status


@pytest.mark.parametrize(
    ("vehicle", "gas", "reading", "status"),
    [
        ("diesel", "thc_ppmc", 80.0, "pass"),
        ("diesel", "thc_ppmc", 20.0, "not_checked"),
        ("diesel", "co_ppm", 120.0, "not_checked"),
        ("petrol", "thc_ppmc", 80.0, "not_checked"),
    ],
)
def test_only_a_diesels_bag_may_have_lost_hydrocarbons(vehicle, gas, reading, status):
    assert judge("bags.continuous", tunnel(gas, reading), vehicle=vehicle).status == status


def test_a_continuous_reading_that_is_missing_leaves_the_bags_open():
    check = judge("bags.continuous", {"analyser/co2_pct": None})
    assert (check.status, "low CO2 is unknown" in check.message) == ("not_checked", True)


def test_a_long_list_of_doubts_is_cut_short():
    assert judge("bags.continuous", events=[]).message.endswith("low THC is unknown and 2 more")
    assert judge("bags.background", background=SAMPLE._replace(ch4_ppm=2.0)).message.endswith(" and 2 more")


@pytest.mark.parametrize(
    ("off_kpa", "status"), [(3, "pass"), (-3, "pass"), (3.1, "not_checked"), (-3.1, "not_checked")]
)
def test_the_barometer_must_be_within_3_kpa_of_the_vehicles(off_kpa, status):
    check = judge("room.pressure", {"obd/ecu_7e8_air_pressure_kpa": sampled(100.0 - off_kpa)})
    assert verdict(check) == (status, pytest.approx(off_kpa), 3)
    assert check.message.endswith("the vehicle")


@pytest.mark.parametrize(("flow_m3_min", "value"), [(0.11, 1), (0.13, None)])
def test_the_cvs_is_a_barometer_only_while_its_blower_stands(flow_m3_min, value):
    flow, pressure = changed(sampled(6.0), 0, 60, flow_m3_min), changed(sampled(95.0), 0, 60, 99.0)
    check = judge("room.pressure", {"cvs/flow_m3_min": flow, "cvs/pressure_kpa": pressure})
    assert verdict(check) == ("pass" if value else "not_checked", value, 3)


def test_one_barometer_that_agrees_is_enough():
    signals = {"cvs/flow_m3_min": changed(sampled(6.0), 0, 60, 0), "obd/ecu_7e8_air_pressure_kpa": sampled(102.0)}
    assert verdict(judge("room.pressure", signals)) == ("pass", -2, 3)


@pytest.mark.parametrize(("gap_s", "status"), [(10, "pass"), (11, "not_checked")])
def test_the_barometer_is_not_compared_across_a_gap_of_over_ten_seconds(gap_s, status):
    vehicle = changed(sampled(math.nan), 21, 25, 100.0)
    room = changed(sampled(100.0, rate_hz=1), 20, 20 + gap_s)
    check = judge("room.pressure", {"obd/ecu_7e8_air_pressure_kpa": vehicle, "ambient/pressure_kpa": room})
    assert check.status == status
