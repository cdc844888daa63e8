import numpy as np
import pytest

from cellctl.regulation.road_load import (
    FamilyMember,
    RoadLoad,
    default_road_load,
    default_rotating_mass_kg,
    dyno_inertia_kg,
    fit,
    initial_setting,
    matrix_road_load,
    reference_speeds_kmh,
)


@pytest.mark.parametrize(
    ("cycle", "vehicle", "top"),
    [(131.3, 200, 130), (97.4, 200, 100), (131.3, 144, 120), (64.4, 90, 70), (131.3, 144.1, 130), (160, 200, 130)],
)
def test_reference_speeds(cycle, vehicle, top):
    assert reference_speeds_kmh(cycle, vehicle).tolist() == list(range(20, top + 1, 10))


def test_calculated_road_loads_by_hand():
    assert default_road_load(1500, 1.8, 1.5) == (210, 0, 0.0501)
    heavier = matrix_road_load(RoadLoad(300, 0, 0.1), FamilyMember(3000, 8, 5), FamilyMember(3300, 9, 4))
    assert heavier == (359.3, 0, 0.084)  # 15 + 0.95 × 362.373, and 0.02 + 0.8 × 0.08
    assert RoadLoad.from_us_units(1, 1, 1) == pytest.approx((4.448221615, 2.763996768, 1.717467967))


def test_force_and_difference():
    assert RoadLoad(100, 0.5, 0.03).force_n(50.0) == pytest.approx(200)  # 100 + 25 + 75
    assert RoadLoad(100, 0.5, 0.03).minus(RoadLoad(40, 0.2, 0.01)) == pytest.approx((60, 0.3, 0.02))


def test_coefficients_keep_one_three_and_five_decimals():
    assert RoadLoad(123.456, 0.123456, 0.0123456).rounded() == (123.5, 0.123, 0.01235)


def test_us_units():
    assert RoadLoad(4.448221615, 2 * 2.763996768, 3 * 1.717467967).in_us_units() == pytest.approx([1, 2, 3])


def test_rotating_mass_and_inertia():
    assert default_rotating_mass_kg(1375) == pytest.approx(42)  # Annex 4 §2.5.1: 3 % of 1400 kg
    assert [dyno_inertia_kg(1500, 42, axles) for axles in (1, 2)] == [1521, 1500]  # §2.5.3


def test_the_first_setting_of_8_1_1():
    assert initial_setting(RoadLoad(200, 0.5, 0.03), 1) == pytest.approx((100, 0.1, 0.03))
    assert initial_setting(RoadLoad(200, 0.5, 0.03), 2) == pytest.approx((20, 0.1, 0.03))


def test_fitting():
    speeds_kmh = np.array([20.0, 50, 100])
    assert fit(speeds_kmh, np.array([122.0, 200, 450])) == pytest.approx((100, 0.5, 0.03))
    assert fit(speeds_kmh, np.array([112.0, 175, 400]), linear_term=False) == pytest.approx((100, 0, 0.03))
    assert fit(speeds_kmh, np.array([122.0, 200, 450]), linear_term=False).f1_n_per_kmh == 0


def test_a_lighter_member_with_a_larger_front():
    lighter = matrix_road_load(RoadLoad(300, 0, 0.1), FamilyMember(3000, 8, 5), FamilyMember(2500, 6, 6))
    assert lighter == (220.8, 0, 0.119)  # 60 + 0.8 × (250 − 49.05), and 0.005 + 0.95 × 0.12
