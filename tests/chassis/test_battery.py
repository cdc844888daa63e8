"""The batteries' power and energy, and how often their current is measured."""

import numpy as np
import pytest

from cellctl.chassis.judging.battery import battery_power, check_battery_rate, energy_wh
from tests.stand_in import FAIL, PASS, StandIn, plan_of, sampled, verdict, with_gap

TWO = {"current_a": -2, "voltage_v": 110, "current_2_a": -3, "voltage_2_v": 14}


@pytest.mark.parametrize(
    ("powertrain", "nominal_v", "channels", "power_w"),
    [
        ("ice", [48, 12], TWO, -2 * 48 - 3 * 12),
        ("ice", [48], TWO, np.nan),
        ("ice", [48, 12], {"current_a": -2}, np.nan),
        ("novc-hev", [100, 12], TWO, -2 * 110 - 3 * 14),
        ("novc-hev", [100, 12], TWO | {"voltage_2_v": np.nan}, -2 * 110 - 3 * 12),
        ("novc-hev", [100, 12], {"current_a": -2}, -2 * 100),
        ("pev", [100], {"current_a": -2}, np.nan),
    ],
)
def test_which_voltage_each_current_is_multiplied_by(powertrain, nominal_v, channels, power_w):
    run = StandIn({f"battery/{name}": sampled(value, 0.1) for name, value in channels.items()})
    car = plan_of(powertrain=powertrain, battery={"nominal_voltages_v": nominal_v}).car
    assert battery_power(run, car).values == pytest.approx([power_w] * 2, nan_ok=True)


def test_no_current_gives_no_power():
    assert len(battery_power(StandIn(), plan_of().car).time_s) == 0


@pytest.mark.parametrize(("gap_s", "expected_wh"), [(0.5, -10), (0.6, np.nan)])
def test_energy_is_not_known_across_more_than_half_a_second(gap_s, expected_wh):
    assert energy_wh(with_gap(sampled(-3600, 20), 8, gap_s), 5, 15) == pytest.approx(expected_wh, nan_ok=True)


def rate_check(current, start_s=100, end_s=200, **car):
    return check_battery_rate(StandIn({"battery/current_a": current}), plan_of(**car), start_s, end_s)


@pytest.mark.parametrize(("rate_hz", "status"), [(19.85, PASS), (19.75, FAIL)])
def test_the_current_is_logged_at_twenty_hertz_less_one_per_cent(rate_hz, status):
    assert verdict(rate_check(sampled(-5, 210, rate_hz))) == pytest.approx((status, rate_hz, 20), abs=0.015)


def test_one_second_is_enough_to_show_the_rate():
    assert verdict(rate_check(sampled(-5, 3, 20), 1.01, 2.01)) == pytest.approx((PASS, 20, 20))


def test_a_gap_in_the_current_fails_at_any_rate():
    check = rate_check(with_gap(sampled(-5, 210, 50), 150, 0.6))
    assert (check.status, "with gaps" in check.message) == (FAIL, True)


@pytest.mark.parametrize(
    ("logged_hz", "renewed_hz", "status", "shown_hz"),
    [(100, 18.2, PASS, 100), (100, 17.8, FAIL, 17.8), (10, 5, FAIL, 10)],
)
def test_the_current_is_new_at_nine_tenths_of_that_rate(logged_hz, renewed_hz, status, shown_hz):
    current = sampled(lambda time_s: np.floor(renewed_hz * time_s) ** 2, 101, logged_hz)
    assert verdict(rate_check(current, 0, 100)) == pytest.approx((status, shown_hz, 20), abs=0.02)


@pytest.mark.parametrize(("powertrain", "annex"), [("ice", "Annex 6 Appendix 2"), ("pev", "Annex 8 Appendix 3")])
def test_the_clause_is_that_of_the_powertrain(powertrain, annex):
    assert annex in rate_check(sampled(-5, 210), powertrain=powertrain).clause
