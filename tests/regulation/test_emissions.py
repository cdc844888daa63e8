"""Expected values are published examples, or were worked out by hand."""

import json

import numpy as np
import pytest

from cellctl.regulation import emissions as rule
from cellctl.regulation import fuels
from cellctl.regulation.air import specific_humidity_g_kg
from cellctl.regulation.emissions import Gases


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
