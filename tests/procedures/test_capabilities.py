"""A cell works with what it has, and says beforehand what that leaves open."""

import math
import re

import pytest

from cellctl.catalogue.cell_file import load_cell
from cellctl.config.simulation import Simulation
from cellctl.errors import InputError
from cellctl.runfile.run import Run
from cellctl.station.station import Station
from tests.procedures.drive.test_run import SAFE
from tests.procedures.electric_range.test_run import range_test, skip_recharge
from tests.procedures.own_cell import left_open, own_cell, prompts
from tests.support import FOUR_PHASES, SHORT_CYCLE, check, failed, plan_for, plant_of, simulate

ROLLERS = ("dyno", "robot")
NO_WATCHDOG = "settings.watchdog_s commands.feed_watchdog readings.watchdog_tripped"
NO_MOTORING = "settings.target_speed_kmh commands.constant_speed"
SPEED_ALONE = "settings commands " + " ".join(f"readings.{n}" for n in ("force_n", "distance_m", "mode", "brake"))
RANGES = {
    "co2_pct": [{"name": "low", "full_scale": 2, "span_gas": 1.7}, {"name": "high", "full_scale": 8, "span_gas": 7}],
    "nox_ppm": [{"name": "only", "full_scale": 100, "span_gas": 88}],
}


def readiness(cell, folder, **setup):
    plan = plan_for(**setup)
    with Station(load_cell(str(cell)), plan, Simulation(speed=math.inf)) as station:
        station.connect()
        return station.prepare(plan, folder)[1]


def foretold(cell, folder, **setup):
    lists = (re.search(r"stays? open: (.*)", item.text) for item in readiness(cell, folder, **setup))
    return {check_id for found in lists if found for check_id in found[1].split(", ")}


@pytest.mark.parametrize(
    ("without", "braked"),
    [
        (SPEED_ALONE, False),
        ("settings commands", False),  # it shows all, and takes nothing
        ("commands.brake_on commands.brake_off", False),
        ("readings.mode readings.brake readings.distance_m", True),
        (f"{NO_WATCHDOG} {NO_MOTORING} commands.standby commands.road_load readings.mode", True),
    ],
)
def test_a_drive_on_a_dynamometer_that_lacks_something(tmp_path, without, braked):
    cell = own_cell(tmp_path, only=ROLLERS, dyno=without)
    results = simulate(tmp_path / "run.h5", cell=cell, style="robot")
    assert (results["outcome"], results["alarms"]) == ("valid", [])
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE | {"braked": braked}, [])
    assert left_open(results) == foretold(cell, tmp_path)


def test_readiness_names_what_stays_open_on_the_minimal_cell(tmp_path):
    assert left_open(simulate(tmp_path / "run.h5", cell="minimal")) == foretold("minimal", tmp_path)
    assert "rename" not in str(readiness("minimal", tmp_path))


def test_the_load_is_asked_for_in_the_units_of_the_panel(tmp_path):
    cell = own_cell(tmp_path, only=ROLLERS, dyno=(SPEED_ALONE, {"panel_units": "mph"}))
    a, b, c = simulate(tmp_path / "run.h5", cell=cell)["dynamometer"]["set"]
    asked = [float(each) for each in re.findall(r"-?\d+\.?\d*", prompts(tmp_path / "run.h5")[0])]
    assert asked == pytest.approx([3308, a * 0.224809, b * 0.361795, c * 0.582253], rel=1e-3, abs=1e-4)


def test_motoring_needs_a_watchdog_or_a_waiver_in_words(tmp_path):
    def cell(**keys):
        return own_cell(tmp_path, only=ROLLERS, dyno=(NO_WATCHDOG, {"warm_up_s": 0, **keys}))

    with pytest.raises(InputError, match="no watchdog"):
        simulate(tmp_path / "run.h5", cell=cell(), procedure="dyno-check")
    assert "The driver will accelerate" in str(readiness(cell(), tmp_path, procedure="coastdown"))
    for waiver in (True, "yes"):
        with pytest.raises(InputError, match="must say in a sentence"):
            load_cell(str(cell(motoring_without_watchdog=waiver)))

    def abort(station):
        if plant_of(station).rollers.speed_kmh > 60:
            station.abort("Now")

    waived = cell(motoring_without_watchdog=(words := "An operator holds the dead man's switch"))
    assert words in str(readiness(waived, tmp_path, procedure="dyno-check"))
    results = simulate(tmp_path / "run.h5", cell=waived, procedure="dyno-check", each_tick=abort)
    assert (results["abort_reason"], results["truth"]["at_end"], results["alarms"]) == ("Now", SAFE, [])


def emission_test(folder, cell, name="run.h5", **options):
    return simulate(folder / name, cell=cell, procedure="type1", style="robot", cycle=FOUR_PHASES, **options)


def test_an_emission_test_with_everything_done_by_hand(tmp_path):
    ideal = emission_test(tmp_path, own_cell(tmp_path, particles=None), "ideal.h5")
    lacks = " ".join(f"readings.{name}" for name in ("bag_pair", "pumping", "blower", "volume_m3", "remote"))
    cell = own_cell(
        tmp_path,
        particles=None,
        fan=None,
        cvs=f"commands queries {lacks}",
        analyser=("commands queries readings.co_ppm readings.thc_ppmc readings.ch4_ppm", {"ranges": RANGES}),
    )
    results = emission_test(tmp_path, cell)
    assert (results["outcome"], results["alarms"]) == ("valid", [])
    assert left_open(results) - left_open(ideal) == foretold(cell, tmp_path, procedure="type1") - left_open(ideal)
    cycle, final = results["emissions"]["cycle"], results["emissions"]["final"]
    for gas, share in (("co2_g_km", 0.005), ("nox_g_km", 0.03)):
        assert cycle[gas] == pytest.approx(ideal["emissions"]["cycle"][gas], rel=share)
    assert (final["co_mg_km"], final["fuel_l_100km"], final["co2_g_km"] > 0) == (None, None, True)
    assert {limit["status"] for limit in results["limits"] if limit["id"] != "nox_mg_km"} == {"not_checked"}
    asked = prompts(tmp_path / "run.h5")
    assert {"Select these ranges: CO2 low (to 2), then confirm", "NOW stop filling the bags"} <= set(asked)
    assert any(text.startswith("Switch the cooling fan on") for text in asked)


def test_readiness_names_what_stays_open_without_obd_or_hydrocarbons(tmp_path):
    cell = own_cell(tmp_path, particles=None, obd=None, analyser="readings.thc_ppmc")
    results = emission_test(tmp_path, cell, vehicle="diesel")
    later = {"cycle.applicable", "pm.filters"}  # the cycle has a warning of its own, and the filter is weighed later
    assert left_open(results) - later == foretold(cell, tmp_path, procedure="type1", vehicle="diesel")


def test_bags_that_nobody_switched_do_not_pass(tmp_path):
    def dawdle(station):
        tunnel = plant_of(station).tunnel
        tunnel.filling = 2 if tunnel.filling == 3 else tunnel.filling

    cell = own_cell(tmp_path, particles=None, cvs="commands readings.bag_pair readings.remote")
    assert "bags.continuous" in failed(emission_test(tmp_path, cell, each_tick=dawdle))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"analyser": "queries"}, "Give ranges.co2_pct"),
        ({"analyser": "readings.co2_pct"}, "lacks co2_pct"),
        ({"ambient": "readings.humidity_pct"}, "lacks humidity_pct"),
        ({"battery": ("", {"profile": "battery-obd"})}, "no ECU offers PID 9A"),
        ({"analyser": ("readings.nox_ppm", {"ranges": RANGES})}, "ranges.nox_ppm: its profile has no such gas"),
        ({"particles": ("", {"reduction_factor": 100})}, "applies its own"),
        ({"particles": ("", {"profile": "particles-tsi"})}, "reduction_factor: is missing"),
        ({"dyno": ("", {"profile": "dyno-labjack-t4"})}, "roller_diameter_mm: is missing"),
        ({"dyno": ("", {"pulses_per_turn": 60})}, "only for a profile that counts pulses"),
    ],
)
def test_what_a_result_cannot_do_without_stops_the_start(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        emission_test(tmp_path, own_cell(tmp_path, **changes))
    assert not (tmp_path / "run.h5").exists()


def test_a_power_analyser_that_is_too_slow_is_announced_and_fails(tmp_path):
    cell = own_cell(tmp_path, particles=None, battery=("", {"profile": "battery-yokogawa-wt310e-modbus"}))
    assert "will be invalid" in str(readiness(cell, tmp_path, procedure="type1"))
    assert failed(emission_test(tmp_path, cell)) == {"battery.rate"}


@pytest.mark.parametrize("base", ["simulated", "awkward"])
def test_a_range_from_the_vehicles_own_current_leaves_its_accuracy_open(tmp_path, base):
    cell = own_cell(tmp_path, base, battery=("", {"profile": "battery-obd"}))
    results = range_test(tmp_path, "electric", 3500, 20, cell=cell, each_tick=skip_recharge)
    assert (failed(results), check(results, "battery.accuracy")["status"]) == (set(), "not_checked")
    assert results["electric"]["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.005)
    with Run(tmp_path / "range.h5") as run:
        assert run.signal("battery", "current_a").mean() < 0


def test_a_setting_that_falls_short_of_the_cycle_is_announced(tmp_path):
    cell = own_cell(tmp_path, only=ROLLERS)
    short = {"procedure": "coastdown", "cycle": SHORT_CYCLE, "warm": True}
    assert "will replace a setting that reaches 130 km/h" in str(readiness(cell, tmp_path, **short))
    assert simulate(tmp_path / "run.h5", cell=cell, **short)["outcome"] == "valid"
    assert "needs 130, so the test will be invalid" in str(readiness(cell, tmp_path))
