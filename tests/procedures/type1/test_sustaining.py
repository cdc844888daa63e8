"""K_CO2 from a set of runs (GTR 15 Annex 8 Appendix 2 §2), and which runs may be used."""

from dataclasses import replace

import pytest
from cellctl.evaluation.electric import sustaining

from cellctl import InputError, Run
from cellctl.procedures.electric_range.sustaining import read_sustaining
from cellctl.procedures.type1.coefficient import check_set, co2_coefficients
from tests.made_up import one, verdict
from tests.support import RUNS, plan_of_run

HYBRIDS = sorted(RUNS.glob("hybrid-*.h5"))
STEP_5 = {"co2": 100, "co": 0.5, "thc": 0.05, "nmhc": 0.04, "nox": 0.02, "pn": 1e11, "phases_co2": [120, 80]}


def results_of(change_wh_km=0.0, co2_g_km=100.0, fuel_wh=4000.0, step=STEP_5, **changes):
    """Of 10 km. Its one phase has twice the CO2."""
    cycle = {"distance_km": 10.0, "battery_change_wh": 10 * change_wh_km, "co2_g_km": co2_g_km}
    emissions = {
        "cycle": cycle,
        "phases": [cycle | {"co2_g_km": 2 * co2_g_km}],
        "battery": {"change_wh": 10 * change_wh_km, "fuel_energy_wh": fuel_wh},
        "steps": {"5": step},
        "final": {"fuel_l_100km": 4.4},
        "withheld": {},
    }
    changes = {"checks": [], "exceeded_limits": []} | changes
    return {"procedure": "type1", "outcome": "valid", "simulated": True, "emissions": emissions} | changes


@pytest.fixture
def judged_as(monkeypatch):
    """The stored runs give the plans and hashes, and these results stand in for their own."""

    def use(*results, paths=HYBRIDS):
        monkeypatch.setattr(sustaining, "evaluate", dict(zip(paths, results, strict=False)).get)

    return use


@pytest.fixture(scope="module")
def plan():
    with Run(HYBRIDS[0]) as run:
        return plan_of_run(run)


def judge(check_id, *runs):
    return one(
        check_set([dict(zip(("change_wh_km", "co2_g_km", "share"), run, strict=True)) for run in runs]), check_id
    )


def test_a_sustaining_run_gives_its_results_of_step_5(judged_as, plan):
    judged_as(results_of())
    found = read_sustaining(HYBRIDS[0], plan, simulated=True)
    assert (found.run, found.phases_co2_g_km) == (HYBRIDS[0].name, [120, 80])
    assert [found.results[key] for key in ("co2_g_km", "nox_g_km", "pn_per_km", "fuel_l_100km")] == [
        100,
        0.02,
        1e11,
        4.4,
    ]


@pytest.mark.parametrize(
    ("results", "words"),
    [
        (results_of(procedure="range"), "not a completed type1 test"),
        (results_of(emissions=None), "not a completed type1 test"),
        (results_of(emissions={"cycle": {}}), "not a completed type1 test"),
        (results_of(outcome="invalid"), "is invalid"),
        (results_of(step=STEP_5 | {"co2": None}), "still needs the battery correction"),
        (results_of(simulated=False), "another kind of cell"),
    ],
)
def test_a_run_that_nothing_may_rest_on_is_refused(judged_as, plan, results, words):
    judged_as(results)
    with pytest.raises(InputError, match=words):
        read_sustaining(HYBRIDS[0], plan, simulated=True)


def test_a_car_with_only_an_engine_is_refused(judged_as, plan):
    judged_as(results_of(), paths=[RUNS / "type1.h5"])
    with pytest.raises(InputError, match="test of a hybrid"):
        read_sustaining(RUNS / "type1.h5", plan, simulated=True)


@pytest.mark.parametrize(
    ("changes", "what"),
    [({"vin": "OTHER"}, "vehicle"), ({"test_mass_kg": 1999.0}, "vehicle"), ({"fuel": "lpg"}, "fuel")],
)
def test_a_run_of_another_vehicle_is_refused(judged_as, plan, changes, what):
    judged_as(results_of())
    with pytest.raises(InputError, match=f"has another {what}"):
        read_sustaining(HYBRIDS[0], replace(plan, vehicle=plan.car.model_copy(update=changes)), simulated=True)


@pytest.mark.parametrize(("slope", "status"), [(0.5, "pass"), (2.1, "fail"), (-0.1, "fail")])
def test_k_co2_is_the_slope_of_co2_over_the_change_of_charge_and_lies_from_0_to_2(judged_as, slope, status):
    judged_as(*(results_of(change, 100 + slope * change) for change in (8, -8, 2)))
    found = co2_coefficients(HYBRIDS)
    assert (found["k_co2"], found["k_co2_phases"]) == (slope, [2 * slope])
    assert [(run["change_wh_km"], run["share"]) for run in found["runs"]] == [(-8, -0.02), (2, 0.005), (8, 0.02)]
    assert verdict(one(found["checks"], "kco2.value")) == (status, slope, (0, 2))


def test_the_runs_are_put_in_order_of_their_whole_cycles(judged_as):
    results = [results_of(change) for change in (8, -8, 2)]
    results[0]["emissions"]["phases"][0]["battery_change_wh"] = -500
    judged_as(*results)
    assert [run["change_wh_km"] for run in co2_coefficients(HYBRIDS)["runs"]] == [-8, 2, 8]


@pytest.mark.parametrize(
    ("paths", "words"),
    [(HYBRIDS[:2], "needs 5 runs, or 3"), ([*HYBRIDS[:2], HYBRIDS[0]], "given twice"), (HYBRIDS, "kind of cell")],
)
def test_a_set_needs_three_different_runs_of_one_kind(judged_as, paths, words):
    judged_as(results_of(), results_of(), results_of(simulated=False))
    with pytest.raises(InputError, match=words):
        co2_coefficients(paths)


@pytest.mark.parametrize(("lowest", "highest", "status"), [(0, 0.1, "pass"), (0.1, 5, "fail"), (-5, 0, "fail")])
def test_one_run_must_not_charge_the_battery_and_one_must(lowest, highest, status):
    assert judge("kco2.signs", (lowest, 95, 0), (highest, 105, 0)).status == status


@pytest.mark.parametrize(("span_g_km", "status"), [(5, "pass"), (4.9, "fail")])
def test_the_ends_differ_by_5_g_km(span_g_km, status):
    check = judge("kco2.span", (-5, 100, 0), (0, 120, 0), (5, 100 + span_g_km, 0))
    assert verdict(check) == (status, pytest.approx(span_g_km), 5)


@pytest.mark.parametrize(
    ("step_g_km", "shares", "status"),
    [
        (10, (-0.011, 0.011), "pass"),
        (10.1, (-0.011, 0.011), "fail"),
        (10, (-0.01, 0.011), "fail"),
        (10, (-0.011, 0.01), "fail"),
    ],
)
def test_three_runs_do_if_they_are_close_and_the_ends_are_clear_of_zero(step_g_km, shares, status):
    check = judge("kco2.count", (-5, 99, shares[0]), (0, 100, 0), (5, 100 + step_g_km, shares[1]))
    assert verdict(check) == (status, 3, 5)


@pytest.mark.parametrize(("count", "status"), [(4, "fail"), (5, "pass")])
def test_five_runs_need_no_more(count, status):
    assert judge("kco2.count", *((index, 20 * index, 0) for index in range(count))).status == status


def test_a_run_with_an_impossible_phase_is_refused(judged_as, plan):
    results = results_of()
    results["emissions"]["withheld"] = {"co2 (low)": -2.0}
    judged_as(results)
    with pytest.raises(InputError, match="CO2 is impossible"):
        read_sustaining(HYBRIDS[0], plan, simulated=True)
