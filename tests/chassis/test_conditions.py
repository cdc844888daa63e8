"""The cooling air, the room, and devices that fall silent."""

import numpy as np
import pytest

from cellctl.chassis.judging.conditions import check_conditions, check_room, missing
from tests.stand_in import FAIL, OPEN, PASS, StandIn, by_id, changed, rules_named, sampled, verdict, with_gap

SPANS = [(10, 40), (60, 90), (110, 140)]
ZERO, ROOM = sampled(0, 150), sampled(23, 150)


def judged(signals, used=(), rules="gtr15", spans_s=SPANS, rate_hz=10, **inputs):
    run = StandIn(signals, used=used, cell={"devices": {name: {"rate_hz": rate_hz} for name in used}}, **inputs)
    return by_id(check_conditions(run, rules_named(rules), spans_s))


def fan_check(air, roller_kmh=30, **options):
    return judged({"fan/air_speed_kmh": air, "dyno/speed_kmh": sampled(roller_kmh, 150)}, **options)["fan.speed"]


def room_checks(temperature=ROOM, humidity_pct=50, used=("ambient",), **options):
    others = {"ambient/humidity_pct": sampled(humidity_pct, 150), "ambient/pressure_kpa": sampled(100, 150)}
    return judged({"ambient/temperature_c": temperature, **others}, used, **options)


def test_five_gaps_are_named():
    signal = ZERO
    for index in range(6):
        signal = with_gap(signal, 10 * index + 10, 2)
    assert missing(signal, 0, 150).endswith("2.0 s at 40.0 s, 2.0 s at 50.0 s and 1 more of run time")


@pytest.mark.parametrize(
    ("roller_kmh", "air_kmh", "beyond_kmh"), [(30, 35, 0), (30, 35.5, 0.5), (30, 24, 1), (100, 110, 0), (100, 112, 2)]
)
def test_the_air_follows_the_rollers_within_five_kmh_or_ten_per_cent(roller_kmh, air_kmh, beyond_kmh):
    check = fan_check(changed(sampled(roller_kmh, 150), 135, 135, air_kmh), roller_kmh)
    assert verdict(check) == (FAIL if beyond_kmh else PASS, beyond_kmh, 0)
    assert check.message.endswith("at 125.0 s" if beyond_kmh else "within its tolerance")


@pytest.mark.parametrize(
    ("rules", "roller_kmh", "status"),
    [("gtr15", 5, PASS), ("gtr15", 5.1, FAIL), ("r83", 10, PASS), ("r83", 50, FAIL), ("r83", 50.1, PASS)],
)
def test_the_air_is_judged_only_at_the_speeds_that_the_rules_name(rules, roller_kmh, status):
    assert fan_check(sampled(99, 150), roller_kmh, rules=rules).status == status


def test_the_air_before_and_after_the_test_does_not_count():
    assert fan_check(changed(sampled(0, 150), 10, 140, 30)).status == PASS


@pytest.mark.parametrize(("at_s", "gap_s", "expected"), [(70, 1, (PASS, 0, 0)), (70, 1.5, (FAIL, None, 0))])
def test_a_gap_in_the_air_speed_fails(at_s, gap_s, expected):
    assert verdict(fan_check(with_gap(sampled(30, 150), at_s, gap_s))) == expected


def test_the_fan_may_be_silent_between_cycles():
    assert fan_check(with_gap(sampled(30, 150), 41, 18)).status == PASS


@pytest.mark.parametrize("check_id", ["fan.speed", "room.temperature", "room.humidity"])
def test_silence_fails_only_where_the_device_was_used(check_id):
    assert judged({}, ["fan", "ambient"])[check_id].status == FAIL
    assert judged({})[check_id].status == OPEN
    assert judged({}, ["fan", "ambient"], imported={})[check_id].status == OPEN


def test_humidity_needs_all_three_readings():
    checks = judged({"ambient/temperature_c": ROOM, "ambient/humidity_pct": sampled(50, 150)})
    assert (checks["room.temperature"].status, checks["room.humidity"].status) == (PASS, OPEN)
    assert "relative humidity and pressure were not all logged" in checks["room.humidity"].message


@pytest.mark.parametrize("at_s", [10, 50, 140])
@pytest.mark.parametrize(("celsius", "status"), [(17.9, FAIL), (18, PASS), (28, PASS), (28.1, FAIL)])
def test_the_room_keeps_from_18_to_28_degrees_also_between_cycles(at_s, celsius, status):
    assert verdict(room_checks(changed(ROOM, at_s, at_s, celsius))["room.temperature"]) == (status, celsius, (18, 28))


@pytest.mark.parametrize(("celsius", "status"), [(28, PASS), (28.1, OPEN), (29.5, OPEN), (29.6, FAIL), (16.4, FAIL)])
def test_another_systems_thermometer_may_be_a_degree_and_a_half_off(celsius, status):
    check = room_checks(changed(ROOM, 50, 50, celsius), used=())["room.temperature"]
    assert (check.status, check.value) == (status, celsius)


@pytest.mark.parametrize(("humidity_pct", "status"), [(31, FAIL), (32, PASS), (68, PASS), (69, FAIL)])
def test_humidity_keeps_from_5_5_to_12_2_grams_with_no_allowance_for_the_sensor(humidity_pct, status):
    vapour_kpa = 2.811 * humidity_pct / 100  # at 23 °C, from a steam table
    check = room_checks(humidity_pct=humidity_pct, used=())["room.humidity"]
    assert verdict(check) == (status, pytest.approx(621.1 * vapour_kpa / (100 - vapour_kpa), rel=2e-3), (5.5, 12.2))


@pytest.mark.parametrize(("gap_s", "status"), [(10, PASS), (12, FAIL)])
def test_the_room_is_read_every_ten_seconds(gap_s, status):
    assert room_checks(with_gap(ROOM, 45, gap_s))["room.temperature"].status == status


def test_a_span_between_two_readings_stays_open():
    run = StandIn({"ambient/temperature_c": sampled(23, 100, 0.1)})
    check, _ = check_room(run, rules_named("gtr15").room, 11, 19)
    assert (check.status, "no reading falls within" in check.message) == (OPEN, True)


@pytest.mark.parametrize(
    ("rate_hz", "gap_s", "expected"),
    [(10, 1, (PASS, 0, 1)), (10, 1.1, (OPEN, None, 1)), (1, 2.5, (PASS, 0, 1)), (1, 2.6, (OPEN, None, 1))],
)
def test_a_device_may_miss_a_second_or_one_slow_sample(rate_hz, gap_s, expected):
    signals = {"cvs/flow_m3_min": ZERO, "cvs/volume_m3": with_gap(ZERO, 70, gap_s)}
    assert verdict(judged(signals, ["cvs"], rate_hz=rate_hz)["data.cvs"]) == expected


def test_a_device_that_reports_an_error_records_nothing():
    signals = {"analyser/co2_pct": ZERO, "analyser/error_status": changed(ZERO, 70, 72, 4)}
    assert judged(signals, ["analyser"])["data.analyser"].message.endswith("missing for 2.2 s at 69.9 s of run time")


@pytest.mark.parametrize(
    ("current", "voltage", "status"),
    [(ZERO, sampled(np.nan, 150), PASS), (ZERO, with_gap(ZERO, 70, 2), OPEN), (sampled(np.nan, 150), ZERO, OPEN)],
)
def test_a_batterys_voltage_is_measured_throughout_or_not_at_all(current, voltage, status):
    signals = {"battery/current_a": current, "battery/voltage_v": voltage}
    assert judged(signals, ["battery"])["data.battery"].status == status


@pytest.mark.parametrize(("silent", "status"), [("7e8_load_pct", PASS), ("7e9_speed_kmh", OPEN)])
def test_one_value_from_each_ecu_makes_a_sample(silent, status):
    names = ("7e8_speed_kmh", "7e8_load_pct", "7e9_speed_kmh")
    signals = {f"obd/ecu_{name}": with_gap(ZERO, 20, 5) if name == silent else ZERO for name in names}
    assert judged(signals, ["obd"])["data.obd"].status == status


@pytest.mark.parametrize(("from_s", "until_s", "status"), [(40, 71, PASS), (40, 71.2, OPEN), (0, 11.2, OPEN)])
def test_obd_has_ten_seconds_to_wake_after_a_break(from_s, until_s, status):
    signals = {"obd/ecu_7e8_speed_kmh": with_gap(ZERO, from_s, until_s - from_s)}
    assert judged(signals, ["obd"])["data.obd"].status == status
