"""Every expected value is worked by hand from Annex 8, in the comment beside it."""

import math

import pytest

from cellctl.regulation import electric
from cellctl.regulation.electric import Stretch


def test_european_utility_factors():
    factors = electric.utility_factors([3.095, 4.756, 7.162, 8.253, 26.734], "europe")
    assert sum(factors[:4]) == pytest.approx(0.5126, abs=5e-5)
    assert sum(factors) == pytest.approx(0.7546, abs=5e-5)


def test_the_us_curve_is_in_miles():
    # At 39.99 mi, x = 0.1: 1.052 − 0.07282 − 0.02637 + 0.007908 − 0.0007736 + 0.00002607 = 0.95997
    assert electric.utility_factors([39.99 * 1.609344], "us-fleet") == pytest.approx([1 - math.exp(-0.95997)], abs=1e-5)


def test_the_first_period_weighs_as_its_share():
    # K1 = 4000/20000; 0.2 × 200 + 0.4 × 150 + 0.4 × 160 = 164
    periods = [Stretch(20, 4000), Stretch(20, 3000), Stretch(25, 4000)]
    assert electric.weighted_consumption_wh_km(periods, 20_000) == pytest.approx(164)
    assert electric.weighted_consumption_wh_km(periods[:1], 5000) == 200
    assert math.isnan(electric.weighted_consumption_wh_km([], 5000))


def test_reec_takes_the_demand_in_watt_seconds():
    assert electric.relative_energy_change(-140, 12_600_000) == pytest.approx(0.04)  # 140 Wh of 3500 Wh


def test_weighting():
    assert electric.depleting_mean([0.3, 0.1], [0, 80]) == pytest.approx(20)  # 8/0.4
    assert electric.weighted([0.3, 0.1], [0, 80], 130) == pytest.approx(86)  # 8 + 0.6 × 130


def test_plug_in_ranges():
    cycles = [Stretch(20, 3000, 0), Stretch(20, 3000, 10), Stretch(20, 1200, 95)]
    # The mean CO2 is 35: (140 − 35)/140 × 60
    assert electric.equivalent_range_km(electric.joined(cycles), 140, 7200) == pytest.approx(45)
    # A phase at 28 g/km and 100 Wh/km: (112 − 28)/112 × 7200/100
    assert electric.equivalent_range_km(Stretch(9, 900, 28), 112, 7200) == pytest.approx(54)
    # 40 + (140 − 95)/(140 − 5) × 20
    assert electric.actual_range_km(cycles, 140) == pytest.approx(46.6667, abs=1e-4)
    # A transition in the first cycle: (140 − 105)/140 × 20
    assert electric.actual_range_km([Stretch(20, 900, 105)], 140) == pytest.approx(5)


def test_k_co2():
    # Means 0 and 100; Σxy = 43 + 0 + 23 + 18 = 84 and Σx² = 100 + 0 + 25 + 25 = 150
    assert electric.co2_coefficient([-10, 0, 5, 5], [95.7, 96.1, 104.6, 103.6]) == 0.56
    assert electric.co2_coefficient([0, 3], [0, 1]) == 0.3333
    assert electric.co2_coefficient([2, 6], [100, 102]) == 0.5


def test_tables_a8_3_and_a8_4():
    assert [electric.shortened_from_km(10, phases) for phases in (4, 3, 2)] == [30, 40, math.inf]
    assert [electric.most_breaks_s(km) / 60 for km in (100, 100.1, 200, 300, 301)] == [10, 20, 30, 60, math.inf]
    assert [electric.constant_speed_kmh(*case) for case in ((4, 150), (3, 150), (4, 90))] == [100, 80, 90]


def test_the_limits_of_annex_8():
    assert (electric.BREAK_OFF_S, electric.STOP_WITHIN_S) == (4, 60)  # §3.4.4.1.3
    assert (electric.ACCELERATE_WITHIN_S, electric.MOST_LEFT_SHARE) == (60, 0.10)  # §3.4.4.2.1.2
    assert electric.REEC_LIMIT == 0.04  # §3.2.4.5.2
    assert (electric.MOST_SOAK_S, electric.CONNECT_WITHIN_S) == (30 * 60, 120 * 60)  # §3.2.4.3.1, §3.2.4.6.1
    assert len(("low", "medium")) == electric.CITY_PHASES
    assert electric.CHARGING_KW == 0.2  # cellctl's own


@pytest.mark.parametrize(
    ("region", "normal_km", "coefficients"),
    [
        ("europe", 800, (26.25, -38.94, -631.05, 5964.83, -25095, 60380.2, -87517, 75513.8, -35749, 7154.94)),
        ("japan", 400, (11.9, -32.5, 89.5, -134, 98.9, -29.1)),
        ("us-fleet", 399.9 * 1.609344, (10.52, -7.282, -26.37, 79.08, -77.36, 26.07)),
        ("us-individual", 400 * 1.609344, (13.1, -18.7, 5.22, 8.15, 3.53, -1.34, -4.01, -3.9, -1.15, 3.88)),
    ],
)
def test_the_curves_of_table_a8_app5_1(region, normal_km, coefficients):
    half = 1 - math.exp(-sum(c / 2**power for power, c in enumerate(coefficients, 1)))
    whole = 1 - math.exp(-sum(coefficients))
    assert electric.utility_factors([normal_km / 2] * 3, region) == pytest.approx([half, whole - half, 0], abs=1e-9)


def test_both_sides_of_each_step_of_table_a8_4():
    lengths_km = (100, 100.1, 150, 150.1, 200, 200.1, 300, 300.1)
    assert [electric.most_breaks_s(km) / 60 for km in lengths_km] == [10, 20, 20, 30, 30, 60, 60, math.inf]
    assert electric.most_breaks_s() == 600


def test_two_periods():
    # 0.2 × 200 + 0.8 × 150
    assert electric.weighted_consumption_wh_km([Stretch(20, 4000), Stretch(20, 3000)], 20_000) == pytest.approx(160)
