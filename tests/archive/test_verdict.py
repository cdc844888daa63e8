"""From checks and events to a run's outcome."""

import shutil

import h5py
import pytest

from cellctl.archive import verdict
from cellctl.errors import InputError
from cellctl.procedures.type1.judge import judge_type1
from cellctl.procedures.type1.results import Type1Results
from cellctl.sdk.checks import Check
from cellctl.sdk.results import Result
from tests.stand_in import FAIL, OPEN, PASS, StandIn, event, for_a_log, plan_of, rules_named
from tests.support import RUNS, change_procedure

END = event(99, "end")
DRIVE = plan_of(setup={"procedure": "drive"})


def run_of(plan=DRIVE, events=(END,)):
    run = StandIn(events=events, **plan.to_inputs())
    run.path, run.attributes, run.amendments = "a.h5", {"simulated": 0}, []
    return run


@pytest.fixture
def finds(monkeypatch):
    """Makes the judge of a drive find checks with these statuses."""

    def install(*statuses):
        checks = [Check("a", "b", status, None, None, "c") for status in statuses]
        change_procedure(monkeypatch, "drive", judge=lambda run, plan: (Result(), checks), results=Result, sheets=None)

    return install


@pytest.mark.parametrize(
    ("statuses", "outcome", "open_checks"),
    [([PASS], "valid", 0), ([PASS, OPEN, OPEN], "valid", 2), ([PASS, FAIL, OPEN], "invalid", 1)],
)
def test_one_failed_check_makes_a_run_invalid_and_open_ones_are_counted(finds, statuses, outcome, open_checks):
    finds(*statuses)
    results = verdict.judge(run_of()).to_json()
    assert (results["outcome"], results["open_checks"]) == (outcome, open_checks)


@pytest.mark.parametrize(
    ("events", "outcome", "reason"),
    [
        ([event(5, "aborted", "Fire"), event(6, "aborted", "Smoke"), END], "aborted", "Fire"),
        ([], "aborted", verdict.CUT_OFF),
        ([event(4, "test_complete"), event(5, "aborted", "No mains")], "invalid", None),
    ],
)
def test_a_run_is_aborted_if_it_stopped_before_its_test_was_complete(finds, events, outcome, reason):
    finds(FAIL)
    results = verdict.judge(run_of(events=events)).to_json()
    assert (results["outcome"], results["abort_reason"]) == (outcome, reason)


@pytest.mark.parametrize(
    ("plan", "names"),
    [
        (DRIVE, ["test", "test", "Round figures"]),
        (for_a_log(DRIVE), ["test", "test", None]),
        (plan_of(setup={"procedure": "dyno-check"}), [None] * 3),
    ],
)
def test_the_cycle_and_the_vehicle_are_named_where_there_were_any(plan, names):
    results = verdict.judge(run_of(plan)).to_json()
    assert [results[key] for key in ("cycle", "cycle_title", "vehicle")] == names


@pytest.mark.parametrize(("fuel", "m3_100km"), [("petrol-e10", None), ("natural-gas", 5)])
def test_natural_gas_is_given_in_cubic_metres(monkeypatch, fuel, m3_100km):
    class WithFuel(Type1Results):
        used: dict[str, float]

    def judge(run, plan):
        results, checks = judge_type1(run, plan)
        return WithFuel(**dict(results), used={"fuel_l_100km": 5.0}), checks

    change_procedure(monkeypatch, "type1", judge=judge)
    assert (
        verdict.judge(run_of(plan_of(setup={"procedure": "type1"}, fuel=fuel))).to_json()["used"].get("fuel_m3_100km")
        == m3_100km
    )


def test_other_rules_may_be_given():
    assert [verdict.judge(run_of(), rules).summary.rules for rules in (None, rules_named("r83"))] == ["gtr15", "r83"]


def test_an_unknown_procedure_is_refused_but_does_not_cost_a_run_that_is_being_saved():
    run = run_of()
    run.inputs["setup"]["procedure"] = "type9"
    with pytest.raises(InputError, match="'type9', which is not installed here"):
        verdict.judge(run)
    results = verdict.judge_or_explain(run).to_json()
    assert (results["outcome"], [check["id"] for check in results["checks"]]) == ("invalid", ["evaluation"])


def test_a_file_whose_data_was_changed_is_refused(tmp_path):
    path = shutil.copy(RUNS / "imported.h5", tmp_path)
    assert verdict.evaluate(path)["procedure"] == "drive"
    with h5py.File(path, "r+") as file:
        file["channels/dyno/speed_kmh"][5] += 1
    with pytest.raises(InputError, match="does not match its hash"):
        verdict.evaluate(path)
