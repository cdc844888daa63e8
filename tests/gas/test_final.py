"""Steps 3 to 5 of Table A7/1 and the limits, against figures calculated by hand."""

import math
from dataclasses import replace

import pytest

from cellctl.gas.judging.final import balance, battery_correction, final_results, possible_value
from cellctl.gas.judging.limits import against_limits, limit_entry
from cellctl.gas.results import Final, in_cubic_metres
from tests.made_up import PHASES, phase_of, plan_of, result_of
from tests.support import changed_vehicle, plan_for

FUEL_L_100KM = 0.1206 / 0.749 * (0.829 * 0.05 + 0.429 * 0.5 + 0.273 * 100)  # of `phase_of`: Annex 7 §6.5
FUEL_WH_KM = 10 * 8.64 * FUEL_L_100KM
LIMITED = ("co_mg_km", "thc_mg_km", "nmhc_mg_km", "nox_mg_km", "thc_nox_mg_km", "pm_mg_km", "pn_per_km")
FINAL = result_of(Final, **dict.fromkeys(LIMITED, 1), phases=[])


def two_phases(**changes):
    return [phase_of("low", co2_g_km=120.0, **changes), phase_of("medium", co2_g_km=80.0, **changes)]


def four_phases(change_wh):
    gases = {"co_g_km": 0.2, "thc_g_km": 0.03, "ch4_g_km": 0.004, "nmhc_g_km": 0.026, "nox_g_km": 0.04}
    alike = gases | {"pn_per_km": 1.2345e11, "distance_km": 5, "vmix_l": 1, "battery_change_wh": change_wh / 4}
    return [phase_of(name, co2_g_km=co2, **alike) for name, co2 in zip("abcd", (200, 150, 130, 120), strict=True)]


def corrected(plan, change_wh, entered=None):
    phases = two_phases(battery_change_wh=change_wh, distance_km=2.0)
    step = final_results(plan, phases, correction=battery_correction(plan.car, entered)).steps["3"]
    return [step.co2, *step.phases_co2]


def limits_of(plan):
    return {entry.id: entry.limit for entry in against_limits(plan, FINAL, plan.limits)}


def test_final_results_are_rounded_as_they_are_carried_on():
    phases = [phase_of(co2_g_km=100.126, nox_g_km=0.02346, pn_per_km=1.2346e11)]
    co2_and_fuel = {"co2_g_km": 100.13, "fuel_l_100km": 4.442}
    assert final_results(plan_of(), phases, pm_mg_km=0.456).final.to_json() == co2_and_fuel | {
        "co_mg_km": 500,
        "thc_mg_km": 50,
        "nmhc_mg_km": 40,
        "nox_mg_km": 23.5,
        "thc_nox_mg_km": 73.5,
        "pm_mg_km": 0.46,
        "pn_per_km": 1.23e11,
        "phases": [{"name": "low", **co2_and_fuel}],
    }


def test_the_criterion_is_the_batterys_change_over_the_fuels_energy():
    found = balance(plan_of().car, phase_of(distance_km=4.0, battery_change_wh=-20.0), 4)
    assert (found.fuel_energy_wh, found.criterion) == pytest.approx((4 * FUEL_WH_KM, 5 / FUEL_WH_KM))


@pytest.mark.parametrize(("share", "needed"), [(-0.0051, True), (-0.0049, False), (0.0051, False), (0.1, False)])
def test_only_a_discharge_beyond_the_threshold_needs_correcting(share, needed):
    assert balance(plan_of().car, phase_of(battery_change_wh=share * FUEL_WH_KM), 4).needed == needed


@pytest.mark.parametrize(("change_wh", "needed"), [(-0.5, True), (0.5, False)])
def test_without_fuel_any_discharge_needs_correcting(change_wh, needed):
    cycle = phase_of(co2_g_km=0.0, co_g_km=0.0, thc_g_km=0.0, battery_change_wh=change_wh)
    assert balance(plan_of().car, cycle, 4).needed == needed


@pytest.mark.parametrize(
    ("name", "count", "threshold"), [("wltc-3b", 4, 0.005), ("wltc-3b", 3, 0.01), ("wltc-1", 3, 0.015)]
)
def test_the_threshold_goes_by_the_phases_and_class_1_has_only_low_and_medium(name, count, threshold):
    plan, phases = plan_of(), [phase_of(each, battery_change_wh=0.0) for each in PHASES[:count]]
    found = final_results(replace(plan, cycle=replace(plan.cycle, name=name)), phases)
    assert found.battery.threshold == threshold


@pytest.mark.parametrize(("changes", "willans_g_mj"), [({}, 184), ({"engine": None}, 174)])
def test_a_discharge_adds_the_co2_that_the_alternator_would_have_cost(changes, willans_g_mj):
    more_g_km = 0.0036 * 10 / 0.67 * willans_g_mj
    assert corrected(plan_of(**changes), -20.0) == pytest.approx([100 + more_g_km, 120 + more_g_km, 80 + more_g_km])


def test_an_engine_without_a_charger_has_its_own_willans_factor():
    engine = plan_of().car.engine.model_copy(update={"pressure_charged": False})
    assert corrected(plan_of(engine=engine), -20.0)[0] == pytest.approx(100 + 0.0036 * 10 / 0.67 * 174)


@pytest.mark.parametrize(
    ("factors", "entered", "expected"),
    [
        ({"k_co2": 0.5}, None, [105, 125, 85]),
        ({"k_co2": 0.5, "k_co2_phases": [0.2, 0.7]}, None, [105, 122, 87]),
        ({"k_co2": 0.5, "k_co2_phases": [0.2, 0.7]}, 0.3, [103, 123, 83]),
        ({}, None, [math.nan] * 3),
    ],
)
def test_a_hybrid_is_corrected_by_k_co2_and_one_entered_later_goes_first(factors, entered, expected):
    assert corrected(plan_of("hybrid", factors=factors), -20.0, entered) == pytest.approx(expected, nan_ok=True)


def test_a_charge_is_not_corrected():
    assert corrected(plan_of(), 20.0) == [100, 120, 80]


def test_an_unknown_change_of_charge_leaves_no_co2():
    assert corrected(plan_of(), math.nan) == pytest.approx([math.nan] * 3, nan_ok=True)


def test_without_a_correction_a_discharge_changes_nothing():
    step = final_results(plan_of(), two_phases(battery_change_wh=-20.0)).steps["3"]
    assert (step.co2, step.phases_co2) == (100, [120, 80])


@pytest.mark.parametrize(
    "factors", [{"ki": {"co2": 1.05}}, {"ki": {"co2": 5}, "ki_additive": True}, {"ki_offset": {"co2": 5}}]
)
def test_ki_moves_the_phases_in_proportion_to_the_cycle(factors):
    step = final_results(plan_of(factors=factors), two_phases()).steps["4"]
    assert [step.co2, *step.phases_co2] == pytest.approx([105, 126, 84])


@pytest.mark.parametrize(
    ("deterioration", "nox_mg_km"),
    [({"deterioration": {"nox": 1.5}}, 33), ({"deterioration": {"nox": 0.005}, "deterioration_additive": True}, 27)],
)
def test_deterioration_comes_after_run_in(deterioration, nox_mg_km):
    plan = plan_of(factors={"run_in": {"nox": 1.1}, **deterioration})
    assert final_results(plan, two_phases()).final.nox_mg_km == nox_mg_km


@pytest.mark.parametrize(
    ("options", "three_phase", "expected"),
    [
        ({}, False, (102, 122.4)),
        ({}, True, (100, 120)),
        ({"setup": {"variant": "three-phase"}}, False, (100, 120)),
        ({"rules": "r83"}, False, (100, 120)),
    ],
)
def test_the_ambient_factor_applies_only_to_a_whole_wltc(options, three_phase, expected):
    plan = plan_of(factors={"ambient": 1.02}, **options)
    final = final_results(plan, two_phases(), three_phase=three_phase).final
    assert (final.co2_g_km, final.phases[0].co2_g_km) == expected


def test_fuel_efficiency_after_three_phases_has_a_run_in_factor_of_its_own():
    plan = plan_of(factors={"run_in": {"co2": 0.9, "fe": 1.02}})
    found = final_results(plan, two_phases(), three_phase=True).final
    assert found.fuel_efficiency_km_l == round(1.02 * 100 / FUEL_L_100KM, 3)


def test_a_cycle_without_carbon_has_no_fuel_efficiency():
    phases = [phase_of(co2_g_km=0.0, co_g_km=0.0, thc_g_km=0.0)]
    final = final_results(plan_of(), phases, three_phase=True).final
    assert (final.co2_g_km, math.isnan(final.fuel_efficiency_km_l)) == (0, True)


@pytest.mark.parametrize(
    ("value", "expected"), [(-1.1, math.nan), (-1, 0), (0.5, 0.5), (2000, 2000), (2000.1, math.nan)]
)
def test_noise_below_zero_is_zero_and_beyond_the_bounds_there_is_no_value(value, expected):
    assert possible_value(value, (-1, 2000)) == pytest.approx(expected, nan_ok=True)


def test_an_impossible_result_is_withheld_and_an_unknown_one_is_not():
    found = final_results(plan_of(), [phase_of(nox_g_km=-0.0011, co_g_km=math.nan, pn_per_km=-1.0)])
    assert found.withheld == {"nox": -0.0011, "pn": -1}
    assert math.isnan(found.final.nox_mg_km)


def test_no_particles_at_all_is_a_possible_result():
    assert final_results(plan_of(), [phase_of(pn_per_km=0.0)]).final.pn_per_km == 0


def test_natural_gas_gets_a_twin_in_cubic_metres_of_each_figure_in_litres():
    section = {"phases": [{"fuel_l_100km": 5, "name": "low"}], "weighted_fuel_l_100km": 2}
    assert in_cubic_metres(section) == {
        "phases": [{"fuel_l_100km": 5, "fuel_m3_100km": 5, "name": "low"}],
        "weighted_fuel_l_100km": 2,
        "weighted_fuel_m3_100km": 2,
    }


def test_petrol_and_diesel_cars_have_their_own_limits():
    both = {"pm_mg_km": 4.5, "pn_per_km": 6e11}
    assert limits_of(plan_of()) == {"co_mg_km": 1000, "thc_mg_km": 100, "nmhc_mg_km": 68, "nox_mg_km": 60} | both
    assert limits_of(plan_of("diesel")) == {"co_mg_km": 500, "nox_mg_km": 80, "thc_nox_mg_km": 170} | both


@pytest.mark.parametrize(("reference_kg", "nox_mg_km"), [(1305, 60), (1306, 75), (1760, 75), (1761, 82)])
def test_a_vans_limits_go_by_its_reference_mass(reference_kg, nox_mg_km):
    assert limits_of(plan_of(category="N1", running_order_mass_kg=reference_kg - 25))["nox_mg_km"] == nox_mg_km


@pytest.mark.parametrize(("vehicle", "bound"), [("petrol", False), ("diesel", True)])
def test_without_direct_injection_only_a_diesel_has_limits_on_particles(vehicle, bound):
    engine = plan_of(vehicle).car.engine.model_copy(update={"direct_injection": False})
    found = limits_of(plan_of(vehicle, engine=engine))
    assert ("pm_mg_km" in found, "pn_per_km" in found, "nox_mg_km" in found) == (bound, bound, True)


def test_an_engine_that_is_not_described_has_limits_on_particles():
    assert "pn_per_km" in limits_of(plan_of(engine=None))


def test_a_vehicle_that_no_table_covers_has_no_limits():
    van = plan_of(rules="r154", category="N1")
    assert against_limits(van, FINAL, None) == against_limits(van, FINAL, van.type1.three_phase_limits) == []


@pytest.mark.parametrize(
    ("value", "strictly", "status"),
    [
        (59.9, False, "pass"),
        (60, False, "pass"),
        (60.1, False, "fail"),
        (59.9, True, "pass"),
        (60, True, "fail"),
        (math.nan, False, "not_checked"),
    ],
)
def test_a_result_on_its_limit_passes_unless_it_must_be_below(value, strictly, status):
    assert limit_entry("nox_mg_km", value, 60, "", strictly).status == status


@pytest.mark.parametrize(("change_wh", "co2_g_km"), [(-50, 150), (-67, 153.31), (200, 150)])
def test_battery_balance_by_hand(change_wh, co2_g_km):
    """6.611 l/100 km over 20 km is 11 424 Wh, so the threshold is 57 Wh. 0.0036 × 67 / 0.67 × 184 / 20 is 3.312."""
    plan = plan_for()
    found = final_results(plan, four_phases(change_wh), pm_mg_km=0.3, correction=battery_correction(plan.car, None))
    assert found.battery.fuel_energy_wh == pytest.approx(11424, abs=1)
    assert found.final.co2_g_km == co2_g_km


def test_steps_4_and_5_by_hand(tmp_path):
    factors = {
        "ki": {"co2": 3, "nox": 0.005},
        "ki_additive": True,
        "run_in": {"co2": 0.98, "fe": 1.02},
        "ambient": 1.02,
    }
    plan = plan_for(vehicle=changed_vehicle(tmp_path, factors=factors | {"deterioration": {"nox": 1.6}}))
    four, three = (
        final_results(plan, four_phases(0), pm_mg_km=0.304, three_phase=three_phase).final
        for three_phase in (False, True)
    )
    assert (four.co2_g_km, three.co2_g_km) == (152.94, 149.94)  # 153 × 0.98, and × 1.02 after four phases only
    assert four.phases[0].co2_g_km == 208.08  # 200 × 153/150 × 1.02
    assert (four.nox_mg_km, four.pm_mg_km, four.pn_per_km) == (72, 0.3, 1.23e11)
    assert three.fuel_efficiency_km_l == pytest.approx(1.02 * 100 / 6.74324, abs=0.001)
    verdicts = {entry.id: entry.status for entry in against_limits(plan, four, plan.type1.limits)}
    assert [key for key, status in verdicts.items() if status == "fail"] == ["nox_mg_km"]


@pytest.mark.parametrize("setup", [{"rules": "r83"}, {"variant": "three-phase"}])
def test_ki_of_both_kinds_and_no_ambient_factor(tmp_path, setup):
    factors = {"ki": {"co2": 1.02}, "ki_offset": {"nox": 0.005}, "ambient": 1.03}
    plan = plan_for(vehicle=changed_vehicle(tmp_path, factors=factors), **setup)
    final = final_results(plan, four_phases(0), pm_mg_km=0.3).final
    assert (final.co2_g_km, final.nox_mg_km) == (153, 45)


@pytest.mark.parametrize(
    ("category", "mass_kg", "limit"), [("M", 1900, 60), ("N1", 1280, 60), ("N1", 1281, 75), ("N1", 1900, 82)]
)
def test_limits_by_category_and_mass(tmp_path, category, mass_kg, limit):
    vehicle = changed_vehicle(tmp_path, category=category, running_order_mass_kg=mass_kg, test_mass_kg=2000)
    plan = plan_for(vehicle=vehicle)
    final = final_results(plan, four_phases(0), pm_mg_km=0.3).final
    assert {entry.id: entry.limit for entry in against_limits(plan, final, plan.type1.limits)}["nox_mg_km"] == limit
