"""The carbon in the bags against the work at the wheels and the vehicle's own count."""

import numpy as np
import pytest

from cellctl.gas.judging.fuel import check_fuel, check_work_done, on_board_fuel
from cellctl.gas.results import OnBoardFuel
from tests.made_up import phase_of, result_of
from tests.stand_in import FAIL, OPEN, PASS, StandIn, plan_of, sampled, through, verdict, with_gap

ENGINE = plan_of()
HYBRID = plan_of(powertrain="novc-hev", battery={"nominal_voltages_v": [100]})
# Petrol E10 of 0.75 kg/l and 8.64 kWh/l (GTR 15 Annex 7 §6.5, Annex 6 Table A6.App2/1)
LITRES_PER_G_CO2 = 0.1206 / 0.75 * 0.273 / 100
WH_PER_G_CO2 = 8640 * LITRES_PER_G_CO2
# From 100 s: 120 s at 10 m/s, which takes 100 Wh. Then 60 s more, 50 Wh, and 10 s of braking over 50 m with 1200 N.
SPEED = through((0, 36), (280, 36), (290, 0), (300, 0))
BRAKED_WH = 1200 * 50 / 3600


def phase(co2_g, name="low", start_s=0, end_s=120):
    carbon = {"co2_g_km": co2_g / 2, "co_g_km": 0, "thc_g_km": 0}
    return phase_of(name, start_s=start_s, end_s=end_s, distance_km=2, **carbon)


def work_check(plan, low_wh, high_wh, current_a=None, speed=SPEED):
    signals = {"dyno/speed_kmh": speed} | ({} if current_a is None else {"battery/current_a": sampled(current_a, 300)})
    phases = [phase(low_wh / WH_PER_G_CO2), phase(high_wh / WH_PER_G_CO2, "high", 120, 190)]
    return check_work_done(StandIn(signals), plan, 100, phases)


def test_an_engine_may_be_up_to_half_efficient():
    assert work_check(ENGINE, 201, 101).status == PASS


@pytest.mark.parametrize(
    ("fuel_wh", "name", "figures"), [((199, 101), "low", (199, 200)), ((201, 99), "high", (99, 100))]
)
def test_a_bag_with_too_little_carbon_for_its_phase_fails(fuel_wh, name, figures):
    check = work_check(ENGINE, *fuel_wh)
    assert verdict(check) == pytest.approx((FAIL, *figures))
    assert f"The {name} bag holds too little CO2" in check.message


def test_a_bag_below_its_background_counts_as_no_fuel():
    assert verdict(work_check(ENGINE, -5, 101)) == pytest.approx((FAIL, 0, 200))


def test_a_hybrid_is_credited_with_what_its_battery_gave_and_nine_tenths_of_its_braking():
    given_wh = 360 * 70 / 3600
    assert work_check(HYBRID, 500, 0, current_a=-3.6).limit == pytest.approx(2 * (50 - 0.9 * BRAKED_WH - given_wh))


def test_a_battery_that_was_not_measured_may_have_given_a_quarter_of_the_cycles_work():
    assert work_check(HYBRID, 0, 0).limit == pytest.approx(2 * (100 - 150 / 4))


def test_the_least_work_counts():
    crawling = sampled(0.006, 300)  # 0.5 W
    assert work_check(ENGINE, 0, 0, speed=crawling).limit == pytest.approx(2 * 0.5 * 120 / 3600)
    assert work_check(HYBRID, 0, 0, current_a=0, speed=crawling).limit == pytest.approx(2 * 0.5 * 120 / 3600)


def test_without_co2_or_the_batterys_energy_a_leak_stays_possible():
    no_co2, no_battery = work_check(ENGINE, 500, np.nan), work_check(HYBRID, 500, 500, current_a=np.nan)
    assert (no_co2.status, no_battery.status) == (OPEN, OPEN)
    assert no_co2.message.startswith("Without the carbon")
    assert no_battery.message.startswith("Without the battery's energy")


def counted(plan=ENGINE, litres=0.08, **rates):
    """Over two cycles of 50 s."""
    run = StandIn({f"obd/ecu_7e8_fuel_rate_{unit}": rate for unit, rate in rates.items()})
    return on_board_fuel(run, plan, [(0, 50), (100, 150)], [phase(litres / 2 / LITRES_PER_G_CO2)] * 2)


def test_the_vehicles_count_is_taken_by_mass_before_volume():
    found = counted(g_s=sampled(0.75, 150), l_h=sampled(99, 150))
    assert dict(found) == pytest.approx({"on_board_l": 0.1, "carbon_balance_l": 0.08, "difference_pct": 25})


@pytest.mark.parametrize(("gap_s", "litres"), [(2.0, 0.1), (2.1, 0.2)])
def test_the_volume_stands_in_for_a_mass_with_a_gap_of_over_two_seconds(gap_s, litres):
    found = counted(g_s=with_gap(sampled(0.75, 150), 20, gap_s), l_h=sampled(7.2, 150))
    assert found.on_board_l == pytest.approx(litres)


def test_litres_an_hour_say_nothing_of_natural_gas():
    assert np.isnan(counted(plan_of(fuel="natural-gas"), l_h=sampled(7.2, 150)).on_board_l)


def test_bags_without_carbon_give_no_difference():
    assert np.isnan(counted(litres=0, g_s=sampled(0.75, 150)).difference_pct)


@pytest.mark.parametrize(("off_pct", "status"), [(9.9, PASS), (-9.9, PASS), (10.1, OPEN), (-10.1, OPEN)])
def test_a_count_ten_per_cent_off_the_bags_is_a_doubt(off_pct, status):
    check = check_fuel(ENGINE, result_of(OnBoardFuel, difference_pct=off_pct))
    assert verdict(check) == (status, off_pct, 10)
    assert ("Look for a leak" in check.message) == (status == OPEN)


def test_without_a_count_a_small_leak_stays_possible():
    assert verdict(check_fuel(ENGINE, result_of(OnBoardFuel, difference_pct=np.nan))) == (OPEN, None, 10)
