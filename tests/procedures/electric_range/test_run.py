"""Range tests on a four-minute cycle, with batteries to match."""

import numpy as np
import pytest

from cellctl import InputError, Run
from cellctl.archive.verdict import past_run
from cellctl.procedures.electric_range.sustaining import read_sustaining
from cellctl.report.document import write_report
from tests.replay.test_replay import assert_same, replay
from tests.support import (
    DATA,
    cellctl,
    cellctl_json,
    changed_vehicle,
    check,
    doctored,
    failed,
    plan_for,
    plant_of,
    simulate,
    without_counter,
)

CYCLE = str(DATA / "four-phases.csv")  # 3.3 km


def range_test(folder, base, usable_wh, range_km=None, name="range.h5", **options):
    battery = {"usable_energy_wh": usable_wh} | ({"estimated_range_km": range_km} if range_km else {})
    car = changed_vehicle(folder, base, battery=battery, simulation=options.pop("simulation", {}))
    return simulate(folder / name, vehicle=car, cycle=CYCLE, style="robot", **{"procedure": "range", **options})


def operator(act):
    """Calls `act` with the run and the name of its segment."""

    def each_tick(station):
        so_far = station.run.cell.board.panel.get("depletion")
        act(station, so_far.segment if so_far else None)

    return each_tick


def skip_recharge(station):
    if station.run.cell.secured:
        station.abort("Home time")


def test_both_methods_agree_and_the_range_has_to_confirm_the_choice(tmp_path):
    short = range_test(tmp_path, "electric", 3500, 20)
    full = range_test(tmp_path, "electric", 3500, 20, "full.h5", range_method="consecutive", each_tick=skip_recharge)
    assert (failed(short), failed(full)) == (set(), {"range.method"})
    assert [each["name"] for each in short["electric"]["segments"]] == ["DS1", "DS1", "CSS_M", "DS2", "DS2", "CSS_E"]
    assert short["electric"]["range_km"] == pytest.approx(full["electric"]["range_km"], rel=0.03)
    for results in (short, full):
        assert results["electric"]["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.005)
    found = short["electric"]
    assert [phase["count"] for phase in found["phases"]] == [4, 4, 2, 2]
    assert found["consumption_wh_km"] == pytest.approx(found["recharged_energy_wh"] / found["range_km"])
    assert found["recharged_energy_wh"] == pytest.approx(3500 / 0.9, rel=0.03)
    assert short["truth"]["at_end"] == {
        "speed_kmh": 0,
        "braked": True,
        "engine_on": False,
        "cvs_on": False,
        "fan_on": False,
    }
    with Run(tmp_path / "range.h5") as run:
        assert not {"cvs", "analyser"} & run.channels.keys()
    for lost in (lambda wh: wh < wh[0] + 300, lambda wh: wh > wh[-1] - 300):  # the charge's beginning, and its end
        cut = doctored(
            tmp_path / "range.h5", {"mains/energy_wh": lambda _, wh, lost=lost: np.where(lost(wh), np.nan, wh)}
        )
        assert (check(cut, "recharge.energy")["status"], cut["electric"]["consumption_wh_km"]) == ("not_checked", None)
    assert check(short, "range.break_off")["status"] == "pass"
    for share, status in ((0.0, "fail"), (0.8, "not_checked"), (np.nan, "not_checked")):
        eased = doctored(tmp_path / "range.h5", {"obd/ecu_7e8_pedal_pct": lambda _, pct, share=share: share * pct})
        assert check(eased, "range.break_off")["status"] == status


def test_an_abort_while_charging_leaves_only_the_recharge_open(tmp_path):
    results = range_test(tmp_path, "electric", 1000, 6, each_tick=skip_recharge)
    assert (results["outcome"], check(results, "recharge.energy")["status"]) == ("valid", "not_checked")
    assert "Only one whole cycle" in results["electric"]["notes"][0]
    assert results["electric"]["consumption_wh_km"] is None
    _, amended = cellctl_json("recharge", tmp_path / "range.h5", "--kwh", 1.2, "--connected-after", 30)
    assert amended["electric"]["consumption_wh_km"] == pytest.approx(1200 / results["electric"]["range_km"])
    _, late = cellctl_json("recharge", tmp_path / "range.h5", "--kwh", 1.2, "--connected-after", 121)
    assert failed(late) == {"recharge.delay"}
    assert cellctl("report", tmp_path / "range.h5").returncode == 0


def test_no_whole_cycle(tmp_path):
    results = range_test(tmp_path, "electric", 300, 2, each_tick=skip_recharge)
    assert results["electric"]["range_km"] is None
    assert "No whole cycle was driven" in check(results, "range.complete")["message"]


@pytest.mark.parametrize(("length_s", "failing"), [(30, set()), (610, {"range.breaks"})])
def test_a_break_between_cycles(tmp_path, length_s, failing):
    def act(station, segment):
        cell = station.run.cell
        asked_s = [event["time_s"] for event in cell.log.events if event["kind"] == "break"]
        cell.board.break_wanted = True if segment == "Cycle 1" and not asked_s else cell.board.break_wanted
        station.console_in_control = lambda: bool(asked_s) and cell.now_s() < asked_s[0] + length_s
        skip_recharge(station)

    results = range_test(tmp_path, "electric", 1500, 9, each_tick=operator(act))
    assert failed(results) == failing
    assert check(results, "range.breaks")["value"] == pytest.approx(length_s + 5, abs=1)


def test_a_shortened_test_with_a_break_replays(tmp_path):
    def act(station, segment):
        cell = station.run.cell
        if segment == "CSS_M" and 450 < cell.now_s() < 451:
            cell.board.break_wanted = cell.board.break_wanted is not None

    results = range_test(tmp_path, "electric", 3000, 17, each_tick=operator(act))
    assert [each["name"] for each in results["electric"]["segments"]].count("CSS_M") == 2
    assert not failed(results)
    assert_same(replay(tmp_path / "range.h5")[1])


@pytest.mark.parametrize(("battery_wh", "failing"), [(2200, "range.break_off"), (3600, "range.energy_left")])
def test_a_wrong_estimate_of_the_battery(tmp_path, battery_wh, failing):
    results = range_test(tmp_path, "electric", 3000, 17, simulation={"battery_wh": battery_wh}, each_tick=skip_recharge)
    assert failing in failed(results)


def test_a_driver_who_runs_over_the_band_has_not_found_the_range(tmp_path):
    def act(station, segment):
        if segment == "Cycle 2" and station.run.cell.board.cue.instruction == "drive":
            station.run.cell.board.pedals = (0.2, 0.0)
        skip_recharge(station)

    assert "range.break_off" in failed(range_test(tmp_path, "electric", 1800, 9, each_tick=operator(act)))


def test_a_gap_in_the_battery_current_gives_no_range(tmp_path):
    results = range_test(tmp_path, "electric", 1000, 6, faults=["battery:silent@100+3"], each_tick=skip_recharge)
    assert {"battery.rate", "range.complete"} <= failed(results)


@pytest.mark.parametrize(
    ("setup", "words"),
    [({"vehicle": "hybrid"}, "no range test"), ({"vehicle": "electric", "rules": "r83"}, "gtr15 or")],
)
def test_refusals(tmp_path, setup, words):
    with pytest.raises(InputError, match=words):
        simulate(tmp_path / "a.h5", procedure="range", **setup)


def test_a_plug_in_is_weighted_with_its_sustaining_run(tmp_path):
    held = range_test(
        tmp_path,
        "plug-in",
        1500,
        name="held.h5",
        procedure="type1",
        cell=without_counter(tmp_path),
        simulation={"charge_pct": 17},
    )
    started_km = []

    def watch(station):
        plant = plant_of(station)
        started_km.extend([plant.rollers.distance_m / 1000] * (plant.car.engine.running and not started_km))
        skip_recharge(station)

    results = range_test(tmp_path, "plug-in", 1500, each_tick=watch)
    found = results["electric"]
    assert not failed(results)
    assert [cycle["reec"] < 0.04 for cycle in found["cycles"]] == [False] * found["transition_cycle"] + [True]
    assert found["usable_energy_wh"] == pytest.approx(results["truth"]["usable_energy_wh"], rel=0.005)
    assert (found["eaer_km"], check(results, "range.sustaining")["status"]) == (None, "not_checked")
    assert found["aer_km"] == pytest.approx(started_km[0], abs=0.01)

    first, second = (
        [cycle[key] - found["cycles"][0]["start_s"] for cycle in found["cycles"]] for key in ("end_s", "start_s")
    )
    changes = {
        "battery/current_a": lambda time_s, amps: amps + 10 * ((time_s > first[0] + 5) & (time_s < second[1] - 5)),
        "particles/concentration_per_cm3": lambda time_s, count: np.where(abs(time_s - 100) < 10, np.nan, count),
    }
    assert failed(doctored(tmp_path / "range.h5", changes)) == {"range.no_charging", "particles.recorded"}
    leaky = doctored(tmp_path / "range.h5", {"cvs/volume_m3": lambda _, volume_m3: 0.8 * volume_m3})
    assert [check(each, "exhaust.fuel")["status"] for each in (results, leaky)] == ["pass", "not_checked"]
    other_load = plan_for(vehicle=changed_vehicle(tmp_path, "plug-in", road_load={"f0_n": 300}), cycle=CYCLE)
    with pytest.raises(InputError, match="another road load"):
        read_sustaining(past_run(tmp_path / "held.h5"), other_load, simulated=True)

    found = cellctl_json("combine", tmp_path / "range.h5", tmp_path / "held.h5")[1]["electric"]
    held_g_km, phases = held["emissions"]["cycle"]["co2_g_km"], [p for c in found["cycles"][:-1] for p in c["phases"]]
    co2_g = sum(phase["mass_g"]["co2"] for phase in phases)
    assert found["eaer_km"] == pytest.approx(found["r_cdc_km"] - co2_g / held_g_km)
    weighted_g_km = held_g_km + sum(phase["utility_factor"] * (phase["co2_g_km"] - held_g_km) for phase in phases)
    assert found["weighted"]["co2_g_km"] == pytest.approx(weighted_g_km)
    assert found["r_cdc_km"] - 3.4 < found["r_cda_km"] < found["r_cdc_km"]
    assert "is not a completed type1" in cellctl("combine", tmp_path / "range.h5", tmp_path / "range.h5").stderr
    assert cellctl("report", tmp_path / "range.h5").returncode == 0


def test_k_co2_from_a_set_of_runs_brings_them_together(tmp_path):
    paths = [tmp_path / f"{charge_pct}.h5" for charge_pct in (59.5, 61.7, 63.9)]
    for path in paths:
        results = range_test(
            tmp_path,
            "hybrid",
            1300,
            name=path.name,
            procedure="type1",
            cell=without_counter(tmp_path),
            simulation={"charge_pct": float(path.stem)},
        )
    assert (results["outcome"], check(results, "battery.correction")["status"]) == ("valid", "not_checked")
    assert results["emissions"]["final"]["co2_g_km"] is None
    status, found = cellctl_json("kco2", *paths, "--apply")
    assert status == 0
    # A Wh at the battery takes about 1/(0.405 × 0.95 × 0.9) Wh of petrol, at 0.265 g of CO2 each.
    assert found["k_co2"] == pytest.approx(0.765, rel=0.15)
    with Run(paths[-1]) as run:
        assert run.results["emissions"]["final"]["co2_g_km"] == pytest.approx(found["runs"][1]["co2_g_km"], abs=1.5)


def test_the_real_electric_log(reference, tmp_path):
    log = reference / "logs" / "ev_61508025.txt"
    _, results = cellctl_json("import", log, "--discharge-positive", "--out", tmp_path / "a.h5")
    totals = [results["whole_log"][key] for key in ("distance_km", "energy_wh", "charge_ah")]
    assert totals == pytest.approx([31.589, 5937.9, 18.302], rel=1e-4)


@pytest.mark.parametrize(("base", "abort_s"), [("electric", 4), ("electric", 100), ("electric", 450), ("plug-in", 500)])
def test_an_aborted_test_is_still_judged(tmp_path, base, abort_s):
    def operator(station):
        if station.run.cell.now_s() > abort_s:
            station.abort("Enough")

    results = range_test(tmp_path, base, 3000, 17, each_tick=operator)
    assert (results["abort_reason"], check(results, "range.complete")["status"]) == ("Enough", "fail")
    write_report(tmp_path / "range.h5", tmp_path / "range.html")
    assert not results["truth"]["hazards"]
