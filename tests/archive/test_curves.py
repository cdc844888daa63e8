"""Derived channels, comparisons, and what people write on a run."""

import csv
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cellctl import InputError, Run, evaluate
from cellctl.archive.amending import enter
from cellctl.archive.comparison import difference, side_by_side
from cellctl.archive.curves import Curves
from cellctl.archive.remarks import comments_in
from cellctl.archive.verdict import verdict_of
from tests.support import DATA, RUNS, command, simulate


@pytest.mark.parametrize("path", [*sorted(RUNS.glob("*.h5")), DATA / "format-1/drive.h5"], ids=lambda path: path.stem)
def test_every_derived_channel_of_a_stored_run_has_values_in_order(path):
    with Run(path) as run:
        curves = Curves(run)
        for name in curves.derived:
            time_s = curves.signal("run", name).present().time_s
            assert (len(time_s) > 10, (np.diff(time_s) > 0).all()) == (True, True), name


def test_the_mass_so_far_ends_at_that_of_the_bags_and_the_distance_at_the_cycles():
    results = evaluate(RUNS / "type1.h5")
    with Run(RUNS / "type1.h5") as run:
        curves, trace = Curves(run), results["trace"]
        bags_g = sum(phase["mass_g"]["co2"] for phase in results["emissions"]["phases"])
        assert curves.signal("run", "co2_g").values[-1] == pytest.approx(bags_g, rel=0.01)
        ends_km = curves.signal("run", "distance_km").at(trace["start_s"] + np.array([0, trace["duration_s"]]), 1)
        assert ends_km == pytest.approx([0, trace["distance_km"]], abs=0.001)


def test_a_drive_has_its_masses_without_bags_and_exports_them(tmp_path):
    results = simulate(tmp_path / "a.h5", cycle="wltc-1", variant="city", style="robot")
    command("export", tmp_path / "a.h5", "--rate", "1")
    command("cycle", "wltc-1", "--variant", "city", "--out", tmp_path / "cycle.csv")
    rows = [row for row in csv.DictReader((tmp_path / "a.csv").open(encoding="utf-8-sig")) if row["run.gear [1]"]]
    assert [row["run.gear [1]"] for row in rows] == [
        row["gear"] for row in csv.DictReader((tmp_path / "cycle.csv").open())
    ]
    co2_g = sum(float(row["run.co2_g_s [g/s]"] or 0) for row in rows)
    assert co2_g / results["trace"]["distance_km"] == pytest.approx(results["truth"]["co2_g_km"], rel=0.03)


def test_a_comparison_has_every_runs_results():
    verdicts = []
    for name in ("type1", "diesel", "coastdown"):
        with Run(RUNS / f"{name}.h5") as run:
            verdicts.append(verdict_of(run))
    rows = side_by_side([(each.summary, each.view) for each in verdicts])
    row = next(row for row in rows if row.section == "CO2 and fuel, final" and row.name == "whole cycle: CO2, g/km")
    first, second = (each.sections["emissions"]["final"]["co2_g_km"] for each in verdicts[:2])
    assert row.values == [f"{first:.2f}", f"{second:.2f}", "–"]
    assert row.differences == [f"{second - first:+.2f} ({100 * (second / first - 1):+.1f} %)", ""]
    assert any(row.name == "Setting: A, N" for row in rows)


@pytest.mark.parametrize(
    ("first", "other", "shown"),
    [
        ("2.0", "2.0", "0"),
        ("0.0", "1.5", "+1.5"),
        ("+0.50", "-0.25", "-0.75"),
        ("2.00e+11", "1.00e+11", "-1.00e+11 (-50.0 %)"),
    ],
)
def test_differences(first, other, shown):
    assert difference(first, other) == shown


def test_comments_made_at_once_are_all_kept_and_change_no_result(tmp_path):
    shutil.copy(RUNS / "short-drive.h5", path := tmp_path / "a.h5")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda text: enter(path, "comment", {"text": text}, None, "Options"), "abc"))
    with Run(path) as run:
        assert sorted(comments_in(run)) == list("abc")
    assert evaluate(path) | {"amendments": []} == evaluate(RUNS / "short-drive.h5")
    with pytest.raises(InputError, match="was not aborted"):
        enter(path, "abort_reason", {"text": "none"}, None, "Options")


def test_a_range_tests_break_off_can_be_seen_against_its_band():
    at_s = evaluate(RUNS / "range.h5")["electric"]["break_off_s"] - 1
    with Run(RUNS / "range.h5") as run:
        curves = Curves(run)
        assert curves.signal("run", "band_lower_kmh").at(np.array([at_s]), 1) == pytest.approx([98])
        assert any(start_s < at_s < end_s for start_s, end_s, _ in curves.excursions())
