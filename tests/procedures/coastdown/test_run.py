import datetime
import random

import pytest

from cellctl.archive.verdict import evaluate
from cellctl.catalogue.cell_file import load_cell
from cellctl.chassis.records import history_of
from cellctl.errors import InputError
from tests.real_vehicles import rollers_only, set_by_coastdown, true_error_n, usable_vehicles
from tests.support import check, doctored, failed, plan_for, plant_of, simulate, site_of


def coast(tmp_path, name="coast.h5", **options):
    defaults = {"cell": rollers_only(tmp_path), "procedure": "coastdown", "cycle": None, "warm": True}
    return simulate(tmp_path / name, **defaults | options)


def coasts_begun(station):
    return sum(event["kind"] == "coast_start" for event in station.run.cell.log.events)


@pytest.mark.parametrize(("method", "by"), [("fixed", None), ("fixed", "driver"), ("iterative", None)])
def test_the_setting_and_the_true_losses_make_the_target(tmp_path, method, by):
    results = coast(tmp_path, method=method, accelerate_by=by)
    load = results["road_load"]
    assert results["outcome"] == "valid"
    assert true_error_n(results) < 10
    assert load["reference_speeds_kmh"] == list(range(20, 131, 10))
    assert load["runs"][0]["set"] == pytest.approx([59, 0.124, 0.0298])  # §8.1.1 for one axle
    assert (load["inertia_kg"], load["effective_mass_kg"]) == (1480 + 41.25 / 2, 1480 + 41.25)
    assert len(load["runs"]) in ((4,) if method == "fixed" else (2, 3))
    assert load["verification"][0]["set"] == load["set"]
    assert results["truth"]["hazards"] == []
    assert evaluate(tmp_path / "coast.h5") == results
    standing = {"dyno/speed_kmh": lambda time_s, speed_kmh: speed_kmh * (time_s > 200)}
    assert failed(doctored(tmp_path / "coast.h5", standing)) == {"coastdown.warm_up", "dyno.distance", "dyno.force"}


@pytest.mark.parametrize("method", ["fixed", "iterative"])
def test_real_vehicles(reference, tmp_path, method):
    vehicles = list(usable_vehicles(reference))
    assert len(vehicles) == 197
    for seed, vehicle in enumerate(random.Random(method).sample(vehicles, 2)):
        results = set_by_coastdown(tmp_path, vehicle, method, seed)
        assert (results["outcome"], true_error_n(results) < 10) == ("valid", True), vehicle["name"]


def test_a_later_drive_uses_the_setting_but_a_real_cell_never_does(tmp_path):
    cell = rollers_only(tmp_path)
    assert check(simulate(tmp_path / "before.h5", cell=cell), "dyno.setting")["status"] == "not_checked"
    setting = coast(tmp_path)["road_load"]["set"]
    after = simulate(tmp_path / "after.h5", cell=cell)
    assert after["dynamometer"]["set"] == pytest.approx(setting)
    assert (after["dynamometer"]["setting"]["run"], check(after, "dyno.setting")["status"]) == ("coast.h5", "pass")
    file, plan = load_cell(str(cell)).file, plan_for()
    assert history_of(plan, site_of(file, simulated=True)).setting
    assert history_of(plan, site_of(file, simulated=False)).setting is None


@pytest.mark.parametrize("vehicle", ["petrol", "diesel"])
@pytest.mark.parametrize("rules", ["gtr15", "r83"])
def test_shipped_vehicles_have_settings(vehicle, rules):
    plan = plan_for(vehicle=vehicle, rules=rules)
    assert history_of(plan, site_of(load_cell("simulated").file)).setting


@pytest.mark.parametrize(("slip", "reason"), [("brake", "brake pedal"), ("hidden brake", "braking"), ("gear", "gear")])
def test_a_spoilt_run_is_rejected_and_repeated(tmp_path, slip, reason):
    def spoil(station):
        plant = plant_of(station)
        speed_kmh, second = plant.rollers.speed_kmh, coasts_begun(station) == 2 and plant.rollers.mode == 1
        plant.driver.slip = None
        if second and slip == "gear" and speed_kmh > 40:
            plant.driver.slip = (0.0, 6)
        elif second and slip == "brake" and 60 < speed_kmh < 64:
            plant.driver.slip = (0.1, 0)
        elif second and 60 < speed_kmh < 64:
            plant.rollers.speed_kmh -= 0.1  # a brake that no signal shows

    results = coast(tmp_path, each_tick=spoil)
    rejections = [run["rejected"] for run in results["road_load"]["runs"]]
    assert [bool(rejection) for rejection in rejections] == [False, True, False, False, False]
    assert reason in rejections[1]
    assert (results["outcome"], true_error_n(results) < 10) == ("valid", True)


@pytest.mark.parametrize(("method", "failure"), [("iterative", "coastdown.converged"), ("fixed", "coastdown.verified")])
def test_losses_that_never_settle_leave_the_stored_setting(tmp_path, home, method, failure):
    coast(tmp_path)
    (stored,) = (home / "settings").iterdir()
    before = stored.read_bytes()

    def wander(station):
        plant_of(station).rollers.warm_loss = (19 + 20 * (coasts_begun(station) % 2), 0.228)

    results = coast(tmp_path, "again.h5", method=method, max_runs=3, each_tick=wander)
    assert (results["outcome"], failed(results)) == ("invalid", {failure})
    assert "N from the target at" in check(results, failure)["message"]
    assert stored.read_bytes() == before


def test_r83_sets_the_dynamometer_within_its_own_tolerance(tmp_path):
    results = coast(tmp_path, rules="r83")
    verified = check(results, "coastdown.verified")
    # 5 % of 118 + 0.62 × 40 + 0.0298 × 40² N
    assert (verified["status"], verified["limit"], verified["clause"][:3]) == ("pass", 9.5, "R83")


def test_iteration_may_not_be_motored(tmp_path):
    with pytest.raises(InputError, match=r"§8\.1\.3\.4"):
        coast(tmp_path, method="iterative", accelerate_by="dyno")


def test_r83_table_load(tmp_path):
    section = simulate(tmp_path / "run.h5", cell=rollers_only(tmp_path), rules="r83", table_load=True)["dynamometer"]
    assert (section["inertia_kg"], section["set"]) == (1360, pytest.approx([7.1, 0, 0.0481]))


@pytest.mark.parametrize(
    ("extra_n", "failures", "days"),
    [(0, set(), (35, 7)), (14, {"dyno.parasitic_losses", "dyno.unloaded_coastdown"}, (-1, -1))],
)
def test_dyno_check_and_its_due_dates(tmp_path, extra_n, failures, days):
    def wear(station):
        plant_of(station).rollers.warm_loss = (19.2 + extra_n, 0.228)

    results = simulate(tmp_path / "check.h5", procedure="dyno-check", each_tick=wear)
    assert failed(results) == failures
    assert results["dyno_check"]["parasitic_losses"][3]["error_n"] == pytest.approx(1.84 + extra_n, abs=0.8)
    assert results["truth"]["at_end"]["braked"]
    history = history_of(plan_for(), site_of(load_cell("simulated").file))
    assert [due - history.today for due in history.due.values()] == [datetime.timedelta(count) for count in days]
