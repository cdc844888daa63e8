"""Whole runs with a wrong set-up or an odd device, and what their headlines say."""

import os
import shutil

import openpyxl
import pytest

from cellctl import InputError, Run, evaluate
from cellctl.archive.amending import amend
from cellctl.archive.listing import Archive
from cellctl.archive.verdict import judge, past_run
from cellctl.catalogue.summary import Summary
from cellctl.config.vehicle import load_vehicle
from cellctl.procedures.electric_range.sustaining import sustaining_for
from cellctl.report.document import write_report
from cellctl.service.library import read_vehicle, save_vehicle
from tests.support import (
    DATA,
    RUNS,
    cell_file,
    cellctl,
    cellctl_json,
    changed_vehicle,
    check,
    doctored,
    failed,
    plan_for,
    plant_of,
    simulate,
    status,
    without_counter,
)


def type1(folder, vehicle, **options):
    options = {"cell": options.get("cell") or without_counter(folder), "style": "robot"} | options
    return simulate(folder / "run.h5", procedure="type1", vehicle=vehicle, **options)


def text_of(verdict):
    rows = (row for sheet in verdict.view.sheets for row in (sheet.headings, *sheet.rows, sheet.notes))
    return " ".join(cell for row in rows for cell in row)


def combined(path, sustaining):
    return amend(path, sustaining_for(path, sustaining)).to_json()


@pytest.mark.parametrize("rules", ["gtr15", "r83"])
def test_a_plug_in_whose_engine_never_runs_has_not_sustained_its_charge(tmp_path, rules):
    car = changed_vehicle(tmp_path, "plug-in", simulation={"charge_pct": 100}, factors={"k_co2": 0.75})
    assert failed(type1(tmp_path, car, rules=rules)) == {"battery.sustained"}
    if rules == "gtr15":
        with pytest.raises(InputError, match="is invalid, so nothing may rest on it"):
            combined(shutil.copy(RUNS / "depleting.h5", tmp_path / "range.h5"), past_run(tmp_path / "run.h5"))


def test_a_clamp_that_is_read_the_wrong_way_round(tmp_path):
    cell = cell_file(tmp_path, without=("particles",), battery={"discharge_positive": True})
    assert "discharge_positive" in check(type1(tmp_path, "hybrid", cell=cell), "battery.work")["message"]
    assert "battery.work" in failed(evaluate(tmp_path / "run.h5"))


def test_a_plug_in_that_was_not_charged():
    """As if its battery held ten times what it gave, and took that from the mains afterwards."""
    refilled = dict.fromkeys(("mains/energy_wh", "mains/power_kw"), lambda t, values: 10 * values)
    results = doctored(RUNS / "depleting.h5", refilled, lambda i: i["vehicle"]["battery"].update(usable_energy_wh=7000))
    assert failed(results) == {"range.charged", "recharge.energy"}
    assert (results["electric"]["recharged_energy_wh"], results["electric"]["consumption_wh_km"]) == (None, None)


def test_coefficients_that_are_read_back_but_do_not_act(tmp_path):
    def uncommitted(station):
        rollers = plant_of(station).rollers
        if "apply" not in vars(rollers):
            apply = rollers.apply

            def with_the_old_load(*arguments):
                held, rollers.load = rollers.load, [20.0, 0.1, 0.01]
                apply(*arguments)
                rollers.load = held

            rollers.apply = with_the_old_load

    results = simulate(tmp_path / "run.h5", style="robot", each_tick=uncommitted)
    assert (status(results, "dyno.setting"), failed(results)) == ("pass", {"dyno.force"})


def test_a_speed_that_is_renewed_twice_a_second_behind_a_counting_heartbeat(tmp_path):
    def slow(station):
        device, speeds_kmh = station.simulator.cell.ports["dyno"].device, {}
        if device.source == device.measure:
            device.source = lambda: (
                (values := device.measure())
                | {"speed_kmh": speeds_kmh.setdefault(int(2 * device.now_s), values["speed_kmh"])}
            )

    rate = check(simulate(tmp_path / "run.h5", style="robot", each_tick=slow), "speed.rate")
    assert (rate["status"], rate["value"]) == ("fail", pytest.approx(2, rel=0.02))


@pytest.mark.parametrize(
    ("factors", "key"),
    [
        ({"ambient": 0.02}, "ambient"),
        ({"ki_offset": {"nox": -0.5}}, "ki_offset.nox"),
        ({"k_co2": -0.75}, "k_co2"),
        ({"k_co2_phases": [0.7, -0.7]}, "k_co2_phases"),
        ({"run_in": {"co2": 0.01}}, "run_in.co2"),
        ({"ki": {"co2": 2}}, "ki.co2"),
        ({"ki": {"nox": 1.2}, "ki_additive": True}, "ki.nox"),
        ({"deterioration": {"co": 1.5}, "deterioration_additive": True}, "deterioration.co"),
    ],
)
def test_a_factor_that_cannot_be_is_refused_but_its_file_can_be_mended(tmp_path, factors, key):
    path = changed_vehicle(tmp_path, factors=factors)
    with pytest.raises(InputError, match=rf"car.toml: factors\.{key}: "):
        plan_for(vehicle=path)
    with pytest.raises(InputError, match=rf"factors\.{key}: "):
        save_vehicle("mine", read_vehicle(path)["vehicle"], replace=False)


def test_three_phases_are_named_and_have_their_own_limits(tmp_path):
    plan = plan_for(procedure="type1", rules="r154", variant="three-phase")
    assert (plan.cycle_title, plan.limits.rows[0].mg_km["nox"]) == ("wltc-3b (three phases)", 50)

    def three_phases(inputs):
        inputs["setup"]["variant"] = inputs["cycle"]["derivation"]["variant"] = "three-phase"
        cycle, end_s = inputs["cycle"], inputs["cycle"]["phases"][2]["end_s"]
        rows = sum(time_s <= end_s for time_s in cycle["time_s"])
        cycle.update(phases=cycle["phases"][:3], time_s=cycle["time_s"][:rows], speed_kmh=cycle["speed_kmh"][:rows])

    with Run(RUNS / "type1.h5") as run:
        three_phases(run.inputs)
        run.events[:] = [event for event in run.events if event.data.get("pair") != 4]
        verdict = judge(run)
    results = verdict.to_json()
    assert {entry["id"].partition(".")[0] for entry in results["limits"]} == {"three_phase"}
    assert all(entry["value"] is not None for entry in results["limits"])  # PM too
    assert (results["cycle"], results["cycle_title"]) == ("four-phases", "four-phases (three phases)")
    assert (check(results, "trace.rmsse")["limit"], "whole cycle" in text_of(verdict)) == (0.8, False)


def test_natural_gas_is_by_the_cubic_metre():
    with Run(RUNS / "type1.h5") as run:
        run.inputs["vehicle"].update(fuel="natural-gas")
        verdict = judge(run)
    emissions = verdict.to_json()["emissions"]
    final, three = emissions["final"], emissions["three_phase"]["final"]
    # Annex 7 §6.7, by the carbon alone: 0.1336 / 0.654 × 0.273 × CO2
    assert final["fuel_m3_100km"] == final["fuel_l_100km"] == pytest.approx(0.05577 * final["co2_g_km"], rel=0.02)
    assert three["fuel_efficiency_km_m3"] == three["fuel_efficiency_km_l"]
    assert final["phases"][0]["fuel_m3_100km"] > 0
    text = text_of(verdict)
    assert ("m³/100 km" in text, "km/m³" in text, "l/100" in text, "km/l" in text) == (True, True, False, False)


def test_every_headline_gives_the_open_checks_and_the_limit(tmp_path, home):
    car = changed_vehicle(tmp_path, simulation={"emissions": {"nox": 10}})
    results, path = type1(tmp_path, car, driving_mode="Eco", tyre_pressure_kpa=250), tmp_path / "run.h5"
    count = sum(check["status"] == "not_checked" for check in results["checks"])
    assert (results["open_checks"], "nox_mg_km" in results["exceeded_limits"]) == (count, True)
    words = Summary.from_json(results).headline
    assert words.startswith(f"VALID, {count} checks open, OVER A LIMIT: ")
    assert "NOx" in words
    done = cellctl("evaluate", path, "--strict", env=os.environ | {"COLUMNS": "200"})
    assert (done.returncode, done.stdout.startswith(words)) == (1, True)
    assert (
        f"valid, {count} checks open, OVER A LIMIT"
        in cellctl("evaluate", tmp_path, env=os.environ | {"COLUMNS": "200"}).stdout
    )
    write_report(path, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert (f'class="outcome qualified">The test is {words}' in html, "Eco" in html, "250 kPa" in html) == (True,) * 3
    cellctl("export", path, "--out", tmp_path / "run.xlsx")
    assert openpyxl.load_workbook(tmp_path / "run.xlsx")["Summary"]["B2"].value == words
    (archive := Archive()).elsewhere.extend((path, RUNS / "type1.h5"))
    listed = {run.name: (run.open_checks, run.exceeded_limits) for run in archive.listing()}
    assert (listed["run.h5"], listed["type1.h5"][0]) == ((count, results["exceeded_limits"]), 2)


@pytest.mark.parametrize(("only", "exits"), [(None, 0), (("dyno", "robot"), 1)])
def test_strict_exits_1_where_a_check_is_open(tmp_path, only, exits):
    options = ("--cell", cell_file(tmp_path, only), "--cycle", DATA / "short-cycle.csv", "--driver", "robot")
    exited, results = cellctl_json("run", "drive", *options, "--speed", "max", "--strict")
    assert (exited, results["outcome"], results["open_checks"] > 0) == (exits, "valid", bool(exits))


def test_the_weighted_pollutants_are_in_the_report(tmp_path):
    write_report(RUNS / "depleting.h5", tmp_path / "report.html")
    nox_mg_km = 1000 * evaluate(RUNS / "depleting.h5")["electric"]["weighted"]["nox_g_km"]
    weighted = (tmp_path / "report.html").read_text("utf-8").partition("Weighted emissions")[2].partition("</table>")[0]
    assert (f">{nox_mg_km:.1f}<" in weighted, "CO, mg/km" in weighted, "PN, 1/km" in weighted) == (True,) * 3


def test_an_abort_before_the_cycle_leaves_the_soak(tmp_path, home):
    simulate(tmp_path / "drive.h5", style="robot", cell=cell_file(tmp_path, only=("dyno", "robot")))
    (record,) = (home / "soaks").iterdir()
    before = record.read_bytes()
    simulate(tmp_path / "type1.h5", procedure="type1", each_tick=lambda station: station.abort("No span gas"))
    assert (record.read_bytes(), load_vehicle("petrol").vin.lower() in record.name) == (before, True)


def test_the_doubts_of_a_sustaining_run_go_with_its_results(tmp_path):
    shutil.copy(RUNS / "depleting.h5", path := tmp_path / "depleting.h5")
    sustaining = past_run(RUNS / "sustaining.h5")
    assert status(combined(path, sustaining), "range.sustaining") == "pass"
    leaking = doctored(
        RUNS / "sustaining.h5", dict.fromkeys(("cvs/volume_m3", "cvs/flow_m3_min"), lambda _, v: 0.8 * v)
    )
    found = check(combined(path, sustaining._replace(results=leaking)), "range.sustaining")
    assert (found["status"], "exhaust.fuel" in found["message"], "OVER A LIMIT" in found["message"]) == (
        "not_checked",
        True,
        True,
    )


def test_a_run_of_the_first_release_is_marked_in_the_list_and_judged_again_on_opening(home):
    (archive := Archive()).elsewhere.append(RUNS / "type1.h5")
    assert [run.older_checks for run in archive.listing()] == [True]
    assert status(archive.read("type1.h5")["results"], "dyno.force") == "pass"
    assert [run.older_checks for run in archive.listing()] == [False]
