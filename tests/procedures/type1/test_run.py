import hashlib
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from cellctl.archive.amending import amend
from cellctl.archive.verdict import evaluate, judge
from cellctl.catalogue.cell_file import load_cell
from cellctl.chassis.bench import Chassis
from cellctl.chassis.records import history_of
from cellctl.config.files import SHIPPED
from cellctl.errors import InputError
from cellctl.procedures.type1.amendments import Weighing
from cellctl.runfile.run import Run
from cellctl.sdk import Finished
from tests.support import (
    RUNS,
    cellctl,
    cellctl_json,
    changed_vehicle,
    check,
    doctored,
    failed,
    plan_for,
    simulate,
    site_of,
    without_counter,
)

# The plant knows no KH. Its room has 1.36 kPa of vapour in 100.6, so H = 8.51 g/kg and KH = 1 / (1 + 0.0329 × 2.20).
PLANT_KH = 0.9325


def assert_true_to_the_plant(results):
    emissions, truth = results["emissions"], results["truth"]
    cycle = emissions["cycle"]
    nox_g_km = sum(phase["mass_g"]["nox"] / PLANT_KH for phase in emissions["phases"]) / cycle["distance_km"]
    assert cycle["co2_g_km"] == pytest.approx(truth["co2_g_km"], rel=0.005)
    assert [phase["kh"] for phase in emissions["phases"]] == pytest.approx(
        [PLANT_KH] * len(emissions["phases"]), abs=0.004
    )
    measured = cycle["co_g_km"], cycle["thc_g_km"], nox_g_km, cycle["pn_per_km"]
    assert measured == pytest.approx([truth[k] for k in ("co_g_km", "thc_g_km", "nox_g_km", "pn_per_km")], rel=0.03)


@pytest.mark.parametrize(("vehicle", "rules"), [("petrol", "r154"), ("diesel", "r83"), ("petrol", "r83")])
def test_a_whole_test_against_the_plant(tmp_path, vehicle, rules):
    results = simulate(tmp_path / "run.h5", procedure="type1", vehicle=vehicle, rules=rules, cycle=None, seed=5)
    emissions = results["emissions"]
    assert results["outcome"] == "valid"
    assert_true_to_the_plant(results)
    assert {entry["status"] for entry in results["limits"] if "pm_" not in entry["id"]} == {"pass"}
    assert abs(emissions["second_by_second"]["co2"]["difference_pct"]) < 1
    assert emissions["on_board_fuel"]["difference_pct"] == pytest.approx(-1.5, abs=0.7)  # the simulated ECU reads low
    assert ("three_phase" in emissions, "battery" in emissions) == (rules == "r154",) * 2
    assert results["truth"]["hazards"] == []
    assert check(results, "cycle.applicable")["status"] == "pass"
    if vehicle == "diesel":
        clipped = doctored(
            tmp_path / "run.h5", {"analyser/thc_ppmc": lambda t, ppmc: np.where(abs(t - 50) < 9, 200, ppmc)}
        )
        assert failed(clipped) == {"analyser.continuous_hc"}
    assert evaluate(tmp_path / "run.h5") == results


@pytest.mark.parametrize(
    ("options", "check_id", "clause"),
    [
        ({"faults": ["analyser:drift@0"], "cycle": "nedc"}, "analyser.drift", "§2.14.2.6"),
        ({"faults": ["vehicle:rich@0"]}, "bags.range", "§2.14.2.3"),
        ({"faults": ["ambient:hot@0"]}, "room.start_temperature", "§2.8.1"),
        ({"faults": ["vehicle:stall@250+2"]}, "vehicle.stall", "§2.6.7"),
        ({"soak_h": 3}, "vehicle.soak", "§2.7.2"),
        ({"oil_temperature_c": 40}, "vehicle.oil", "§2.8.1"),
        ({"faults": ["battery:silent@250+3"]}, "battery.rate", "§2.1.3"),
    ],
)
def test_what_makes_a_test_invalid(tmp_path, options, check_id, clause):
    results = simulate(tmp_path / "run.h5", cell=without_counter(tmp_path), procedure="type1", style="robot", **options)
    assert results["outcome"] == "invalid"
    assert (check(results, check_id)["status"], clause in check(results, check_id)["clause"]) == ("fail", True)


def test_a_late_bag(tmp_path):
    (tmp_path / "cycle.csv").write_text("time_s,speed_kmh,phase\n0,0,a\n10,30,a\n20,0,a\n1700,0,b\n")
    options = {
        "cycle": str(tmp_path / "cycle.csv"),
        "faults": ["analyser:slow@1850+300"],
        "cell": without_counter(tmp_path),
    }
    found = check(simulate(tmp_path / "run.h5", procedure="type1", **options), "bags.deadline")
    assert (found["status"], found["clause"]) == ("fail", "GTR 15 Annex 6 §2.14.2.1")


def test_a_dirty_car_gives_a_valid_test_and_a_failed_limit(tmp_path):
    simulation = {"emissions": {"nox": 10}, "trouble_codes": ["P0420"], "battery_drain_a": 40}
    results = simulate(
        tmp_path / "run.h5", procedure="type1", style="robot", vehicle=changed_vehicle(tmp_path, simulation=simulation)
    )
    assert results["outcome"] == "valid"
    assert {entry["id"]: entry["status"] for entry in results["limits"]}["nox_mg_km"] == "fail"
    assert "P0420" in check(results, "obd.faults")["message"]
    assert results["emissions"]["battery"]["change_wh"] == pytest.approx(-12 * 40 * 90 / 3600, rel=0.05)
    assert results["emissions"]["final"]["co2_g_km"] > results["emissions"]["cycle"]["co2_g_km"] + 10


def test_the_wrong_car_a_leak_and_an_overdue_calibration(tmp_path):
    cell = tmp_path / "cell.toml"
    cell.write_text((SHIPPED / "cells" / "simulated.toml").read_text() + "\n[calibration_due]\ncvs = 2020-01-31\n")

    def leak(station):
        station.simulator.cell.ports["particles"].device.leak_per_cm3 = 0.7

    vehicle = changed_vehicle(tmp_path, simulation={"vin": "SMLCELLCTL0000009"})
    results = simulate(
        tmp_path / "run.h5", cell=cell, procedure="type1", style="robot", vehicle=vehicle, each_tick=leak
    )
    assert failed(results) == {"obd.vin", "particles.leak", "cell.calibrations"}


def test_an_emission_test_needs_a_setting(tmp_path):
    with pytest.raises(InputError, match="Run a coastdown first"):
        simulate(tmp_path / "run.h5", procedure="type1", vehicle=changed_vehicle(tmp_path, test_mass_kg=1500))


def test_the_soak_runs_from_the_last_valid_cycle(tmp_path):
    file, plan = load_cell("simulated").file.model_copy(update={"simulator": None}), plan_for()
    site = site_of(file, simulated=False)
    with Run(RUNS / "type1.h5") as run:
        driven = judge(run).results

    def remember(plan, outcome):
        Chassis().remember(plan, driven, Finished(tmp_path / "pre.h5", outcome, []), site)

    assert history_of(plan, site).soak_h is None
    for outcome, known in (("valid", True), ("aborted", False)):
        remember(plan, outcome)
        history = history_of(plan, site)
        assert (history.soak_h is not None, "pre.h5" in history.soak_source) == (known, True)
    for other in ({"cycle": "wltc-1"}, {"downscale": 0.2}, {"rules": "epa-1066"}):
        remember(plan_for(**other), "valid")
        assert history_of(plan, site).soak_h is None


AIR = {
    f"{when}_{key}": value
    for when in ("tare", "loaded")
    for key, value in (("temperature_c", 22), ("pressure_kpa", 100))
}


def test_filter_weights_are_a_recorded_amendment(type1_run, tmp_path):
    path = shutil.copy(type1_run, tmp_path)
    before = evaluate(path)
    # The air is thinner at the second weighing, so each 100 mg shows 0.364 µg more for each kPa less.
    loaded_mg = 100 + before["truth"]["filter_mg"] + 3 * 0.000364
    options = ("--tare", 100, "--loaded", loaded_mg, "--temperature", 22, "--pressure", "100:97")
    status, after = cellctl_json("weigh", path, *options, "--reference", "90:90.002", "--reference", "91:91")
    assert (status, after["outcome"], check(after, "pm.filters")["status"]) == (0, "valid", "pass")
    assert after["emissions"]["particulates"]["pm_mg_km"] == pytest.approx(before["truth"]["pm_mg_km"], rel=0.02)
    weights = Weighing(tare_mg=100, loaded_mg=100.01, references_mg=[(90, 90.006), (91, 90.99)], **AIR)
    again = amend(Path(path), weights).to_json()
    assert (again["outcome"], failed(again), len(again["amendments"])) == ("invalid", {"pm.filters"}, 2)
    assert evaluate(path) == again
    with Run(path) as amended, Run(type1_run) as original:
        assert amended.raw_sha256() == original.raw_sha256()


def test_html_report_is_self_contained_and_keeps_text_as_text(type1_run, tmp_path):
    assert cellctl("report", type1_run, "--out", tmp_path / "report.html").returncode == 0
    html, tags, texts = (tmp_path / "report.html").read_text("utf-8"), [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), texts.append
    parser.feed(html)
    assert "<script>alert(1)</script>" in texts
    assert not {name for name, _ in tags} & {"script", "link", "a"}
    assert {dict(attributes)["src"][:5] for name, attributes in tags if name == "img"} == {"data:"}
    assert hashlib.sha256(type1_run.read_bytes()).hexdigest() in texts
    assert html.index("The test is VALID") < html.index("Emission limits") < html.index("GTR 15 Annex 6 §2.14.2.1")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_every_page_of_the_pdf_is_marked_simulated(type1_run, tmp_path):
    assert cellctl("report", type1_run, "--out", tmp_path / "report.pdf").returncode == 0
    text = subprocess.run(
        ["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    pages = text.split("\f")[:-1]
    assert len(pages) > 2
    assert all("SIMULATED" in page for page in pages)


def test_the_driver_is_told_to_stop_after_a_cycle_that_ends_at_speed(tmp_path):
    def watch(station):
        assert station.clock.now_s() < 3000

    (tmp_path / "a.csv").write_text("time_s,speed_kmh\n0,0\n10,0\n30,50\n60,50\n")
    results = simulate(tmp_path / "a.h5", procedure="type1", cycle=str(tmp_path / "a.csv"), each_tick=watch)
    assert results["emissions"]["cycle"]["co2_g_km"] > 0
