"""What a range test takes from a charge-sustaining run, and which runs may be used."""

from dataclasses import replace

import pytest

from cellctl import InputError, Run
from cellctl.procedures.electric_range.sustaining import read_sustaining
from tests.procedures.hybrid_runs import HYBRIDS, STEP_5, judged_as, results_of
from tests.support import RUNS, plan_of_run


@pytest.fixture(scope="module")
def plan():
    with Run(HYBRIDS[0]) as run:
        return plan_of_run(run)


def test_a_sustaining_run_gives_its_results_of_step_5(plan):
    past = judged_as(results_of())
    found = read_sustaining(past, plan, simulated=True)
    assert (found.run, found.phases_co2_g_km) == (HYBRIDS[0].name, [120, 80])
    assert [found.results[key] for key in ("co2_g_km", "nox_g_km", "pn_per_km", "fuel_l_100km")] == [
        100,
        0.02,
        1e11,
        4.4,
    ]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"procedure": "range"}, "not a completed type1 test"),
        ({"emissions": None}, "not a completed type1 test"),
        ({"emissions": {"cycle": {}}}, "not a completed type1 test"),
        ({"outcome": "invalid"}, "is invalid"),
        ({"step": STEP_5 | {"co2": None}}, "still needs the battery correction"),
        ({"simulated": False}, "another kind of cell"),
    ],
)
def test_a_run_that_nothing_may_rest_on_is_refused(plan, changes, words):
    past = judged_as(results_of(**changes))
    with pytest.raises(InputError, match=words):
        read_sustaining(past, plan, simulated=True)


def test_a_car_with_only_an_engine_is_refused(plan):
    past = judged_as(results_of(), RUNS / "type1.h5")
    with pytest.raises(InputError, match="test of a hybrid"):
        read_sustaining(past, plan, simulated=True)


@pytest.mark.parametrize(
    ("changes", "what"),
    [({"vin": "OTHER"}, "vehicle"), ({"test_mass_kg": 1999.0}, "vehicle"), ({"fuel": "lpg"}, "fuel")],
)
def test_a_run_of_another_vehicle_is_refused(plan, changes, what):
    past = judged_as(results_of())
    with pytest.raises(InputError, match=f"has another {what}"):
        read_sustaining(past, replace(plan, vehicle=plan.car.model_copy(update=changes)), simulated=True)


def test_a_run_with_an_impossible_phase_is_refused(plan):
    results = results_of()
    results["emissions"]["withheld"] = {"co2 (low)": -2.0}
    past = judged_as(results)
    with pytest.raises(InputError, match="CO2 is impossible"):
        read_sustaining(past, plan, simulated=True)
