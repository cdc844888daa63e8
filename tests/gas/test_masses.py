"""Masses from bags and volume (GTR 15 Annex 7 §3), against figures calculated by hand."""

import math

import numpy as np
import pytest

from cellctl.gas.judging.masses import Masses, combined
from cellctl.gas.results import Concentrations
from tests.made_up import (
    AIR,
    SAMPLE,
    START_S,
    Filled,
    changed,
    driven_of,
    exhaust_run,
    phase_of,
    plan_of,
    sampled,
)


def measured(signals=(), bags=None, distance_km=2.0, **plan):
    plan = plan_of(phases=2, **plan)
    masses = Masses(exhaust_run(signals), plan)
    return masses, masses.phases(driven_of(plan, distance_km), bags or Filled())


def first_phase(*arguments, **options):
    return measured(*arguments, **options)[1][0]


def test_each_gas_is_volume_times_density_times_what_the_car_added():
    """A DF of 10 leaves 0.9 of the background to take off. At 23 °C water's vapour pressure is 2.811 kPa."""
    phase = first_phase()
    assert (phase.vmix_l, phase.dilution_factor, phase.kh) == (pytest.approx(5000), 10, 0.94)
    assert phase.humidity_g_kg == pytest.approx(6.211 * 50 * 2.811 / (100 - 2.811 / 2), rel=1e-3)
    expected_g = {
        "co2": 5000 * 1.964 * 1.294e-2,
        "co": 5000 * 1.25 * 59.1e-6,
        "thc": 5000 * 0.646 * 37.3e-6,
        "ch4": 5000 * 0.716 * 8.2e-6,
        "nmhc": 5000 * 0.646 * (37.3 - 1.1 * 8.2) * 1e-6,
        "nox": 5000 * 2.05 * 4.91e-6 * 0.94,
    }
    assert phase.mass_g == pytest.approx(expected_g)
    assert {gas: 2 * getattr(phase, f"{gas}_g_km") for gas in expected_g} == pytest.approx(expected_g)


def test_each_phase_has_its_own_volume_and_its_own_pair_of_bags():
    class ByPair:
        def gases(self, pair, kind):
            return SAMPLE._replace(co_ppm=pair) if kind == "sample" else AIR

    volume = sampled(lambda t: np.interp(t, (0, 150, 400), (0, 15, 16.25)))
    _, phases = measured({"cvs/volume_m3": volume}, ByPair())
    assert [phase.vmix_l for phase in phases] == pytest.approx([5000, 250])
    assert [phase.sample.co_ppm for phase in phases] == [1, 2]


def test_gtr15_rounds_the_dilution_factor_to_two_decimals():
    assert first_phase(bags=Filled(SAMPLE._replace(co2_pct=0.89))).dilution_factor == 14.89  # 13.4 / 0.9


def test_r83_has_its_own_reference_conditions_and_constants_and_rounds_nothing():
    phase = first_phase(bags=Filled(SAMPLE._replace(co2_pct=0.89)), rules="r83", fuel="petrol-e0")
    assert phase.vmix_l == pytest.approx(5000 * 273.2 / 273.15 * 101.325 / 101.33)
    assert (phase.dilution_factor, phase.kh) == (pytest.approx(13.4 / 0.9), pytest.approx(0.9425, abs=5e-4))


def test_a_diesels_thc_is_the_continuous_reading_and_not_the_bags():
    phase = first_phase({"analyser/thc_ppmc": sampled(140.0)}, vehicle="diesel")
    assert (phase.sample.thc_ppmc, phase.bag_thc_ppmc) == (pytest.approx(140), 40)
    assert phase.dilution_factor == 10  # 13.5 / (1.33 + 0.014 + 0.006)
    assert phase.thc_g_km == pytest.approx(5000 * 0.625 * (140 - 0.9 * 3) * 1e-6 / 2)


def test_a_diesel_without_a_continuous_reading_has_no_thc():
    assert math.isnan(first_phase({"analyser/thc_ppmc": None}, vehicle="diesel").thc_g_km)


def test_a_petrol_cars_thc_is_the_bags():
    assert first_phase({"analyser/thc_ppmc": sampled(140.0)}).sample.thc_ppmc == 40


def test_the_tunnels_mean_is_moved_back_by_the_analysers_delay():
    masses, _ = measured({"analyser/co_ppm": sampled(lambda t: t)})
    assert masses.tunnel_mean("co_ppm", 100, 150) == pytest.approx(125 + 3)


def test_the_tunnels_mean_is_weighted_by_the_flow():
    """The second half has three times the flow."""
    volume = sampled(lambda t: np.interp(t, (0, 125, 400), (0, 12.5, 95)))
    masses, _ = measured({"cvs/volume_m3": volume, "analyser/co_ppm": changed(sampled(0.0), 128, np.inf, 100)})
    assert masses.tunnel_mean("co_ppm", 100, 150) == pytest.approx(75, abs=0.2)


def test_a_slow_analyser_is_read_up_to_both_ends_of_a_phase():
    run = exhaust_run({"analyser/co_ppm": sampled(lambda t: t, rate_hz=0.25)})
    run.inputs["cell"] = {"devices": {"analyser": {"rate_hz": 0.25, "delay_s": 3.0, "methane_response": 1.0}}}
    assert Masses(run, plan_of()).tunnel_mean("co_ppm", 100, 150) == pytest.approx(128)


@pytest.mark.parametrize("from_s", [99.5, 120.0, 149.5])
def test_the_volume_bridges_a_gap_of_a_second_and_no_more(from_s):
    short, long = (changed(sampled(lambda t: t / 10), from_s, from_s + gap_s) for gap_s in (1.0, 1.2))
    assert first_phase({"cvs/volume_m3": short}).vmix_l == pytest.approx(5000)
    assert math.isnan(first_phase({"cvs/volume_m3": long}).vmix_l)


@pytest.mark.parametrize("volume", [None, sampled(5.0), sampled(lambda t: -t / 10)])
def test_a_counter_that_is_missing_stands_or_runs_backwards_gives_no_mass(volume):
    masses, (phase, _) = measured({"cvs/volume_m3": volume})
    assert np.isnan([phase.vmix_l, phase.co2_g_km, masses.tunnel_mean("co_ppm", 100, 150)]).all()


@pytest.mark.parametrize(("gap_s", "known"), [(10, True), (11, False)])
def test_nox_needs_the_humidity_every_ten_seconds(gap_s, known):
    phase = first_phase({"ambient/humidity_pct": changed(sampled(50.0, rate_hz=1), 110, 110 + gap_s)})
    assert (math.isfinite(phase.nox_g_km), math.isfinite(phase.co_g_km)) == (known, True)


def test_a_phase_without_distance_has_masses_but_nothing_a_kilometre():
    phase = first_phase(distance_km=0.0)
    assert (math.isfinite(phase.mass_g["co2"]), math.isnan(phase.co2_g_km)) == (True, True)


def test_particles_take_the_counters_own_delay_and_factor():
    phase = first_phase({"particles/concentration_per_cm3": sampled(lambda t: t)})
    assert phase.pn_per_km == pytest.approx(5e6 * (125 + 2) * 1.05 / 2)
    assert math.isnan(first_phase().pn_per_km)


def test_second_by_second_a_steady_exhaust_gives_a_fiftieth_of_its_phase():
    masses, phases = measured()
    found = masses.second_by_second(START_S, phases)
    assert found["time_s"].tolist() == [second + 0.5 for second in range(100)]
    assert found["co2_g_s"] == pytest.approx([100 * 1.964 * 1.294e-2] * 100)
    assert found["nox_g_s"] == pytest.approx([100 * 2.05 * 4.91e-6 * 0.94] * 100)


def test_second_by_second_each_phase_has_its_own_background():
    masses, phases = measured()
    phases[1].background = Concentrations(**AIR._replace(co_ppm=11.0)._asdict())
    co_g_s = masses.second_by_second(START_S, phases)["co_g_s"]
    assert co_g_s[49:51] == pytest.approx([125 * 59.1e-6, 125 * 50.1e-6])


def test_the_seconds_are_summed_against_the_bags():
    masses, phases = measured()
    for phase in phases:
        phase.mass_g |= {"co": 0.25, "thc": 0.0}
    found = masses.against_bags(START_S, phases)
    assert list(found) == ["co2", "co", "thc", "nox"]
    assert dict(found["co"]) == pytest.approx({"total_g": 0.73875, "bags_g": 0.5, "difference_pct": 47.75})
    assert math.isnan(found["thc"].difference_pct)


def test_the_cycle_weighs_its_phases_by_distance():
    cycle = combined([phase_of(co2_g_km=200.0), phase_of(distance_km=3.0)])
    assert (cycle.co2_g_km, cycle.distance_km, cycle.vmix_l) == (125, 4, 10_000)
