"""A cycle's gradient is applied, refused or noted."""

import numpy as np
import openpyxl
import pytest

from cellctl import InputError, Run
from tests.support import DATA, cellctl_json, check, judge_speed, plan_for, plant_of, simulate, status

UPHILL = str(DATA / "files" / "cycle_with_grade.csv")


def cycle_with(folder, heading, *grades):
    rows = zip((0, 5, 25, 60, 80, 110, 130, 135), (0, 0, 50, 50, 70, 30, 0, 0), np.resize(grades, 8), strict=True)
    (folder / "hill.csv").write_text(f"time_s,speed_kmh,{heading}\n" + "".join(f"{t},{v},{g}\n" for t, v, g in rows))
    return str(folder / "hill.csv")


def test_the_rollers_take_the_weight_along_the_slope(tmp_path):
    forces_n = []
    for name, columns in (("hill", {}), ("level", {"grade": "none"})):
        results = simulate(tmp_path / name, cell="hilly", cycle=UPHILL, cycle_columns=columns, style="robot")
        with Run(tmp_path / name) as run:
            start_s = results["trace"]["start_s"]
            forces_n.append(run.signal("dyno", "force_n").between(start_s + 26, start_s + 38).mean())
        assert (results["outcome"], status(results, "dyno.force")) == ("valid", "pass")
    weight_n = results["dynamometer"]["inertia_kg"] * 9.81
    assert forces_n[0] - forces_n[1] == pytest.approx(weight_n * 0.05989, rel=0.02)


def test_a_changing_gradient_is_confirmed_and_replayed(tmp_path):
    results = simulate(
        tmp_path / "a.h5", cell="hilly", cycle=cycle_with(tmp_path, "Steigung [%]", 0, 2, 5, -4, -3), style="robot"
    )
    assert (results["outcome"], status(results, "dyno.gradient")) == ("valid", "pass")
    _, replayed = cellctl_json("replay", tmp_path / "a.h5", "--speed", "max", "--out", tmp_path / "b.h5")
    assert replayed["trace"]["rmsse_kmh"] == pytest.approx(results["trace"]["rmsse_kmh"], rel=1e-4)


def test_a_dynamometer_that_takes_the_gradient_and_ignores_it_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("simulators.plant.rollers.math.hypot", lambda *_: 1e9)
    monkeypatch.setattr(
        "simulators.plant.driver.Driver.hill_pct", property(lambda _: 0, lambda *_: None), raising=False
    )
    results = simulate(tmp_path / "a.h5", cell="hilly", cycle=UPHILL)
    assert (status(results, "dyno.force"), status(results, "dyno.gradient")) == ("fail", "not_checked")


@pytest.mark.parametrize("fault", ["fan:trip@40", "dyno:silent@40+30"])
def test_an_abort_downhill_leaves_the_rollers_level_and_at_rest(tmp_path, fault):
    seen = []

    def watch(station):
        rollers = plant_of(station).rollers
        seen.append((rollers.grade_pct, rollers.speed_kmh))

    cycle = cycle_with(tmp_path, "grade [%]", -8)
    assert (
        simulate(tmp_path / "a.h5", cell="hilly", cycle=cycle, faults=[fault], each_tick=watch)["outcome"] == "aborted"
    )
    assert (min(seen)[0], seen[-1]) == (-8, (0, 0))


def test_a_gradient_that_cannot_be_taken_off_is_an_alarm(tmp_path):
    results = simulate(tmp_path / "a.h5", cell="hilly", cycle=UPHILL, faults=["dyno:local@40+99"])
    assert any("could not take the gradient off" in alarm["message"] for alarm in results["alarms"])


@pytest.mark.parametrize(
    ("setup", "message"),
    [({}, "profile has no setting grade_pct"), ({"procedure": "coastdown", "cell": "hilly"}, "this test cannot have")],
)
def test_what_cannot_apply_it_does_not_start(tmp_path, setup, message):
    with pytest.raises(InputError, match=f"{message}. For a level road, add --cycle-column grade=none"):
        simulate(tmp_path / "a.h5", cycle=UPHILL, **setup)


def test_a_log_leaves_it_open(tmp_path):
    time_s = np.arange(1201) / 10
    results = judge_speed(tmp_path, time_s, np.zeros(1201), cycle=UPHILL)
    assert check(results, "dyno.gradient")["message"] == "No force confirms the cycle's gradient"


@pytest.mark.parametrize(
    ("heading", "value", "columns", "grade_pct"),
    [
        ("Gefälle [%]", 5, {}, -5),
        ("Slope [‰]", 25, {}, 2.5),
        ("Grade [%]", "5%", {}, 5),
        ("Pente (°)", 5, {}, 8.7489),
        ("cycGrade", 0.03, {"grade": "3@ratio"}, 3),
        ("hill", 2, {"grade": "hill@%"}, 2),
    ],
)
def test_its_units(tmp_path, heading, value, columns, grade_pct):
    cycle = plan_for(cycle=cycle_with(tmp_path, heading, value), cycle_columns=columns).cycle
    assert cycle.grade_pct == pytest.approx(grade_pct, abs=1e-4)


@pytest.mark.parametrize(
    ("heading", "note"), [("cycGrade", "has no known unit"), ("hill", "Not used: column 3 (hill)")]
)
def test_one_that_cannot_be_read_is_noted(tmp_path, heading, note):
    cycle = plan_for(cycle=cycle_with(tmp_path, heading, 0.03)).cycle
    assert (cycle.grade_pct, note in cycle.derivation["notes"][0]) == (None, True)


def test_cells_that_excel_shows_in_per_cent(tmp_path):
    book = openpyxl.Workbook()
    for row in (("time_s", "speed_kmh", "Grade [%]"), (0, 0, 0.05), (10, 30, 5)):
        book.active.append(row)
    book.active["C2"].number_format, book.active["C3"].number_format = "0.0%", '0.0"%"'
    book.save(tmp_path / "a.xlsx")
    assert plan_for(cycle=str(tmp_path / "a.xlsx")).cycle.grade_pct.tolist() == [5, 5]


def test_of_cycles_side_by_side_each_has_its_own(tmp_path):
    (tmp_path / "a.csv").write_text("t,Hill speed [km/h],Hill grade [%],Flat speed [km/h]\n0,0,5,0\n9,30,5,30\n")
    hill, flat = (plan_for(cycle=str(tmp_path / "a.csv"), cycle_columns={"speed": each}).cycle for each in "24")
    assert (hill.grade_pct.tolist(), flat.grade_pct) == ([5, 5], None)


def test_it_is_driven_again_with_its_gradient(tmp_path):
    simulate(tmp_path / "a.h5", cell="hilly", cycle=UPHILL)
    _, results = cellctl_json("replay", tmp_path / "a.h5", "--redrive", "--speed", "max", "--out", tmp_path / "b.h5")
    assert (results["procedure"], status(results, "dyno.gradient")) == ("drive", "pass")
