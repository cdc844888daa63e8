"""One sound emission test, judged again as if one thing had gone wrong."""

import shutil

import numpy as np
import pytest

from cellctl import InputError
from cellctl.gas.judging.limits import limit_entry
from cellctl.procedures.type1.amendments import Weighing
from tests.procedures.type1.test_run import AIR
from tests.support import SHORT_CYCLE, changed_vehicle, check, doctored, failed, plan_for

RPM = "obd/ecu_7e8_engine_speed_rpm"


def weighing(references_ug=(0, 0), hours=None):
    references_mg = [(90, 90 + change_ug / 1000) for change_ug in references_ug]
    return [Weighing(tare_mg=100, loaded_mg=100.01, references_mg=references_mg, hours_after_test=hours, **AIR)]


def test_as_recorded(type1_run):
    results = doctored(type1_run, amendments=weighing())
    assert not failed(results)
    assert {
        check(results, name)["status"] for name in ("vehicle.start", "exhaust.work", "exhaust.fuel", "pm.sampling")
    } == {"pass"}


@pytest.mark.parametrize(
    ("channel", "change", "check_id", "status"),
    [
        (RPM, lambda t, rpm: np.where((t > -30) & (t < -20), 900, rpm), "vehicle.start", "fail"),
        (RPM, lambda t, rpm: np.where(t < 10.5, 0, rpm), "vehicle.start", "fail"),
        (RPM, lambda t, rpm: np.where(abs(t) < 2, np.nan, rpm), "vehicle.start", "not_checked"),
        ("analyser/co2_pct", lambda t, pct: np.minimum(pct, 0.05), "exhaust.work", "fail"),
        ("obd/ecu_7e8_fuel_rate_g_s", lambda t, g_s: 1.2 * g_s, "exhaust.fuel", "not_checked"),
        ("obd/ecu_7e8_fuel_rate_g_s", lambda t, g_s: np.nan * g_s, "exhaust.fuel", "not_checked"),
        (RPM, lambda t, rpm: np.where(abs(t + 30) < 0.06, 900, rpm), "vehicle.start", "pass"),
        ("cvs/bag_pair", lambda t, pair: np.where(t < 0.8, 0, pair), "bags.switching", "fail"),
        ("cvs/filter_volume_l", lambda t, litres: np.minimum(litres, 0.3 * litres[-1]), "pm.sampling", "fail"),
        ("cvs/filter_volume_l", lambda t, litres: np.nan * litres, "pm.sampling", "not_checked"),
    ],
)
def test_signals(type1_run, channel, change, check_id, status):
    assert check(doctored(type1_run, {channel: change}, amendments=weighing()), check_id)["status"] == status


def test_a_battery_that_was_not_measured(type1_run):
    results = doctored(
        type1_run, inputs=lambda inputs: inputs["vehicle"]["battery"].update(nominal_voltages_v=[12, 48])
    )
    assert (failed(results), results["emissions"]["final"]["co2_g_km"]) == ({"emissions.complete"}, None)


def test_an_entered_temperature_that_obd_contradicts(type1_run):
    hot = {"obd/ecu_7e8_coolant_temperature_c": lambda t, celsius: celsius + 60}
    results = doctored(type1_run, hot, lambda inputs: inputs["setup"].update(coolant_temperature_c=23))
    assert check(results, "vehicle.coolant")["status"] == "not_checked"


@pytest.mark.parametrize(("others", "status"), [({}, "not_checked"), ({"cvs": "2999-01-01"}, "pass")])
def test_the_dynamometers_checks_are_not_all_the_calibrations(type1_run, others, status):
    due = dict.fromkeys(("parasitic_losses", "unloaded_coastdown"), "2999-01-01") | others
    results = doctored(type1_run, inputs=lambda inputs: inputs["history"].update(due=due))
    assert check(results, "cell.calibrations")["status"] == status


@pytest.mark.parametrize(
    ("references_ug", "hours", "status"), [((50, 1), 20, "not_checked"), ((50, 1), 80, "fail"), ((7, 2), 80, "pass")]
)
def test_one_of_two_reference_filters_has_changed(type1_run, references_ug, hours, status):
    results = doctored(type1_run, amendments=weighing(references_ug, hours))
    assert check(results, "pm.filters")["status"] == status
    assert (results["emissions"]["final"]["pm_mg_km"] is None) == (status == "not_checked")


@pytest.mark.parametrize(
    ("setup", "may_be_agreed"),
    [
        ({}, None),
        ({"variant": "three-phase"}, None),
        ({"rules": "r83"}, None),
        ({"variant": "city", "procedure": "range"}, None),
        ({"variant": "city"}, False),
        ({"cycle": "wltc-2"}, False),
        ({"cycle": "wltc-3a"}, False),
        ({"cycle": "nedc"}, False),
        ({"cycle": "wltc-3b", "rules": "r83"}, False),
        ({"downscale": 0.3}, False),
        ({"cap_kmh": 100}, True),
        ({"cycle": SHORT_CYCLE}, True),
    ],
)
def test_departures_from_the_applicable_cycle(setup, may_be_agreed):
    departure = plan_for(**{"procedure": "type1", **setup}).departure
    assert (departure and departure.may_be_agreed) is may_be_agreed


def test_a_file_is_not_the_nedc_by_its_name(tmp_path):
    path = shutil.copy(SHORT_CYCLE, tmp_path / "nedc.csv")
    assert plan_for(procedure="type1", rules="r83", cycle=str(path)).departure.may_be_agreed


def test_a_weak_vehicle_may_drive_a_harder_cycle_than_its_own(tmp_path):
    car = changed_vehicle(tmp_path, rated_power_kw=29, max_speed_kmh=135, gearbox={"kind": "automatic"})
    own, undownscaled, higher, wrong = (
        plan_for(vehicle=car, **setup) for setup in ({}, {"downscale": 0}, {"cycle": "wltc-3b"}, {"cycle": "wltc-3a"})
    )
    assert (own.cycle.name, own.departure) == ("wltc-2", None)
    assert (higher.departure.may_be_agreed, wrong.departure.may_be_agreed) == (True, False)
    assert undownscaled.departure.may_be_agreed


def test_the_wrong_cycle_fails_and_a_labs_own_stays_open(type1_run):
    assert check(doctored(type1_run), "cycle.applicable")["status"] == "not_checked"

    def as_nedc(inputs):
        inputs["cycle"]["name"] = inputs["setup"]["cycle"] = "nedc"

    assert failed(doctored(type1_run, inputs=as_nedc)) == {"cycle.applicable"}


@pytest.mark.parametrize(
    "factors", [{"ki": {"nox": 0.002}}, {"deterioration": {"co": 0}}, {"ki": {"co": 1}, "ki_offset": {"co": 1}}]
)
def test_an_offset_is_not_taken_for_a_factor(tmp_path, factors):
    with pytest.raises(InputError, match=r"factors: (ki|deterioration)"):
        plan_for(vehicle=changed_vehicle(tmp_path, factors=factors))


def test_weights_in_grams_are_refused():
    with pytest.raises(ValueError, match="tare_mg"):
        Weighing(tare_mg=0.095, loaded_mg=0.0951, references_mg=[(90, 90)] * 2, **AIR)


def test_a_result_on_its_limit_meets_it():
    assert [limit_entry("", value, 60, "").status for value in (60.0, 60.1)] == ["pass", "fail"]
