"""Expected values are published examples, or were worked out by hand."""

import json

import numpy as np
import pytest

from cellctl.catalogue.procedures import make_plan
from cellctl.chassis.options import Setup
from cellctl.gas.judging.final import battery_correction, final_results
from cellctl.gas.judging.limits import against_limits
from cellctl.regulation import emissions as rule
from cellctl.regulation import fuels
from cellctl.regulation.air import specific_humidity_g_kg
from cellctl.regulation.emissions import Gases
from tests.support import changed_vehicle, plan_for


@pytest.fixture
def cfr(reference):
    return json.loads((reference / "emissions" / "cfr_worked_examples.json").read_text())


def test_the_bag_example_of_40_cfr_86_144(cfr):
    example = cfr["86.144-94(d)"]
    given, expected = example["cold_transient_inputs"], example["cold_transient_expected"]
    volume = rule.standard_volume_l(given["Vo_ft3_per_rev"] * given["N_rev"], given["Tp_degR"], 762 - 70, 528, 760)
    sample = Gases(given["CO2e_pct"], expected["COe_ppm"], given["HCe_ppmC"], given["CH4e_ppm"], given["NOxe_ppm"])
    air = Gases(given["CO2d_pct"], expected["COd_ppm"], given["HCd_ppmC"], given["CH4d_ppm"], given["NOxd_ppm"])
    dilution = rule.dilution_factor(13.4, sample)
    net = rule.less_background(sample, air, dilution)
    assert (volume, dilution) == pytest.approx((expected["Vmix_ft3"], expected["DF"]), rel=1e-4)
    assert net == pytest.approx([expected[k] for k in ("CO2_pct", "CO_ppm", "HC_ppm", "CH4_ppm", "NOx_ppm")], rel=5e-4)
    assert rule.nmhc_ppmc(net, 1.0) == pytest.approx(expected["NMHC_ppm"], rel=1e-4)
    assert rule.mass_g(volume, example["densities_g_per_ft3"]["HC"], net.thc_ppmc) == pytest.approx(4.027, rel=1e-3)
    # The CFR's 75 grains a pound is 10.714 g/kg, which GTR 15 rounds to 10.71.
    assert rule.nox_humidity_factor(expected["H_grains_per_lb"] / 7 - 0.004) == pytest.approx(expected["KH"], abs=1e-4)


def test_the_examples_of_40_cfr_1066(cfr):
    mass = cfr["1066.605(e)"]
    assert rule.mass_g(mass["Vmix_m3"], mass["density_NOx_g_m3"], mass["x_NOx_ppm"]) == pytest.approx(0.3177, abs=1e-4)
    for flow in cfr["1066.605(g)"]["flows"].values():
        standard_m3 = rule.standard_volume_l(flow["act_m3"], flow["T_K"], 101.7, 293.15, 101.325)
        assert standard_m3 == pytest.approx(flow["expected_std_m3"], abs=0.002)
    # 2.93 kPa is the vapour pressure at 23.70 °C. The CFR's constant is 6.2196 where GTR 15 has 6.211.
    humidity_g_kg = specific_humidity_g_kg(np.array(23.703), np.array(37.5), np.array(96.71))
    assert humidity_g_kg * 6.2196 / 6.211 == pytest.approx(cfr["1066.615(a)"]["expected_H_g_per_kg"], rel=5e-4)


def test_masses_by_hand():
    masses_g = rule.masses_g(50_000, Gases(1.2, 40, 10, 2, 3), 0.646, 0.9, 1.1)
    assert masses_g == pytest.approx(
        {"co2": 1178.4, "co": 2.5, "thc": 0.323, "ch4": 0.0716, "nmhc": 0.25194, "nox": 0.27675}
    )
    assert rule.weighted_mean([200, 100], [3, 9]) == 125
    assert rule.particles_per_km(200_000, 5000, 1.02, 20) == pytest.approx(5.1e10)


def test_particulates_by_hand():
    # Air of 100 × 28.836 / (8.3144 × 295.15) = 1.175064 kg/m³.
    assert rule.buoyancy_corrected_mg(100, 22, 100, 2300) == pytest.approx(100.036420, abs=1e-6)
    assert rule.particulates_mg_km(0.05, 250_000, 1000, True, 25) == pytest.approx(0.5)
    assert rule.particulates_mg_km(0.05, 250_000, 1000, False, 25) == pytest.approx(0.502)


@pytest.mark.parametrize(
    ("name", "hydrogen", "oxygen"),
    [
        ("petrol-e0", 1.85, 0), ("petrol-e5", 1.89, 0.016), ("petrol-e10", 1.93, 0.033), ("ethanol-e85", 2.74, 0.385),
        ("lpg", 2.525, 0), ("natural-gas", 4, 0), ("diesel-b0", 1.86, 0), ("diesel-b5", 1.86, 0.005),
        ("diesel-b7", 1.86, 0.007),
    ],
)  # fmt: skip
def test_each_fuel_agrees_with_the_general_equations(name, hydrogen, oxygen):
    """Annex 7 §3.1.3, §3.2.1.1.2 and §6.12."""
    fuel, g_mol = fuels.FUELS[name], 12.011 + 1.008 * hydrogen + 15.999 * oxygen
    general = g_mol / (12.011 * 0.75 * 10) * (12.011 / g_mol * 5 + 12.011 / 28.01 * 2 + 12.011 / 44.009 * 150)
    assert fuels.fuel_l_100km(fuel, 0.75, 5, 2, 150) == pytest.approx(general, rel=1e-3)
    assert fuel.hydrocarbon_g_l == pytest.approx(g_mol / 22.413, abs=0.001)
    stoichiometric_pct = 100 / (1 + hydrogen / 2 + 3.76 * (1 + hydrogen / 4 - oxygen / 2))
    assert fuel.stoichiometric_co2_pct == pytest.approx(stoichiometric_pct, rel=0.03)


def phases(change_wh):
    gases = {
        "co_g_km": 0.2,
        "thc_g_km": 0.03,
        "ch4_g_km": 0.004,
        "nmhc_g_km": 0.026,
        "nox_g_km": 0.04,
        "pn_per_km": 1.2345e11,
    }
    rows = (("a", 5, 200), ("b", 5, 150), ("c", 5, 130), ("d", 5, 120))
    return [
        {"name": n, "distance_km": d, "vmix_l": 1, "co2_g_km": c, "battery_change_wh": change_wh / 4, **gases}
        for n, d, c in rows
    ]


@pytest.mark.parametrize(("change_wh", "co2_g_km"), [(-50, 150), (-67, 153.31), (200, 150)])
def test_battery_balance_by_hand(change_wh, co2_g_km):
    """6.611 l/100 km over 20 km is 11 424 Wh, so the threshold is 57 Wh. 0.0036 × 67 / 0.67 × 184 / 20 is 3.312."""
    plan = plan_for()
    found = final_results(plan, phases(change_wh), 0.3, battery_correction(plan.car, None), False)
    assert found["battery"]["fuel_energy_wh"] == pytest.approx(11424, abs=1)
    assert found["final"]["co2_g_km"] == co2_g_km


def test_steps_4_and_5_by_hand(tmp_path):
    factors = {
        "ki": {"co2": 3, "nox": 0.005},
        "ki_additive": True,
        "run_in": {"co2": 0.98, "fe": 1.02},
        "ambient": 1.02,
    }
    plan = plan_for(vehicle=changed_vehicle(tmp_path, factors=factors | {"deterioration": {"nox": 1.6}}))
    four, three = (final_results(plan, phases(0), 0.304, None, three_phase)["final"] for three_phase in (False, True))
    assert (four["co2_g_km"], three["co2_g_km"]) == (152.94, 149.94)  # 153 × 0.98, and × 1.02 after four phases only
    assert four["phases"][0]["co2_g_km"] == 208.08  # 200 × 153/150 × 1.02
    assert (four["nox_mg_km"], four["pm_mg_km"], four["pn_per_km"]) == (72, 0.3, 1.23e11)
    assert three["fuel_efficiency_km_l"] == pytest.approx(1.02 * 100 / 6.74324, abs=0.001)
    verdicts = {entry["id"]: entry["status"] for entry in against_limits(plan, four, plan.type1.limits)}
    assert [key for key, status in verdicts.items() if status == "fail"] == ["nox_mg_km"]


@pytest.mark.parametrize("setup", [{"rules": "r83"}, {"variant": "three-phase"}])
def test_ki_of_both_kinds_and_no_ambient_factor(tmp_path, setup):
    factors = {"ki": {"co2": 1.02}, "ki_offset": {"nox": 0.005}, "ambient": 1.03}
    plan = plan_for(vehicle=changed_vehicle(tmp_path, factors=factors), **setup)
    final = final_results(plan, phases(0), 0.3, None, False)["final"]
    assert (final["co2_g_km"], final["nox_mg_km"]) == (153, 45)


@pytest.mark.parametrize(
    ("category", "mass_kg", "limit"), [("M", 1900, 60), ("N1", 1280, 60), ("N1", 1281, 75), ("N1", 1900, 82)]
)
def test_limits_by_category_and_mass(tmp_path, category, mass_kg, limit):
    plan = make_plan(
        Setup(vehicle=changed_vehicle(tmp_path, category=category, running_order_mass_kg=mass_kg, test_mass_kg=2000))
    )
    final = final_results(plan, phases(0), 0.3, None, False)["final"]
    assert {entry["id"]: entry["limit"] for entry in against_limits(plan, final, plan.type1.limits)}[
        "nox_mg_km"
    ] == limit


def test_volume_at_standard_conditions():
    # 1000 l at twice 273.15 K and 0.8 times 101.325 kPa
    assert rule.standard_volume_l(1000, 546.3, 81.06, 273.15, 101.325) == pytest.approx(400)


def test_dilution_and_background():
    sample, air = Gases(0.64, 200, 100, 10, 20), Gases(0.04, 1, 3, 2, 0.2)
    assert rule.dilution_factor(13.4, sample) == pytest.approx(20)  # 13.4/(0.64 + 0.03)
    assert np.isnan(rule.dilution_factor(13.4, Gases(0, 0, 0, 0, 0)))
    assert rule.less_background(sample, air, 20) == pytest.approx((0.602, 199.05, 97.15, 8.1, 19.81))  # 0.95 of air's


@pytest.mark.parametrize(("humidity_g_kg", "divisor"), [(10.71, 1), (5.71, 1.1645), (11.71, 0.9671)])
def test_kh_has_the_slope_of_annex_7(humidity_g_kg, divisor):
    """§3.2.1.2: 0.0329 for each g/kg from 10.71."""
    assert rule.nox_humidity_factor(humidity_g_kg) == pytest.approx(1 / divisor, rel=1e-9)


def test_a_factor_multiplies_unless_it_is_additive():
    assert (rule.with_factor(10, None), rule.with_factor(10, 1.5), rule.with_factor(10, 1.5, True)) == (10, 15, 11.5)


def test_final_figures_have_one_place_more_than_the_limits():
    cases = (("nox", 0.012345), ("pm", 0.0012345), ("pn", 1.2345e11))
    assert [rule.final_figure(*case) for case in cases] == [12.3, 1.23, 1.23e11]
