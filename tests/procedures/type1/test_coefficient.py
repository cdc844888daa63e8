"""K_CO2 from a set of runs (GTR 15 Annex 8 Appendix 2 §2), and which runs may be used."""

import pytest

from cellctl import InputError
from cellctl.procedures.type1.coefficient import BalancedRun, check_set, co2_coefficients
from tests.made_up import one, verdict
from tests.procedures.hybrid_runs import HYBRIDS, judged_as, results_of


def judge(check_id, *runs):
    rows = [BalancedRun(run="", change_wh_km=change, co2_g_km=co2, share=share) for change, co2, share in runs]
    return one(check_set(rows), check_id)


@pytest.mark.parametrize(("slope", "status"), [(0.5, "pass"), (2.1, "fail"), (-0.1, "fail")])
def test_k_co2_is_the_slope_of_co2_over_the_change_of_charge_and_lies_from_0_to_2(slope, status):
    results = [results_of(change, 100 + slope * change) for change in (8, -8, 2)]
    found = co2_coefficients(map(judged_as, results, HYBRIDS))
    assert (found.k_co2, found.k_co2_phases) == (slope, [2 * slope])
    assert [(run.change_wh_km, run.share) for run in found.runs] == [(-8, -0.02), (2, 0.005), (8, 0.02)]
    assert verdict(one(found.checks, "kco2.value")) == (status, slope, (0, 2))


def test_the_runs_are_put_in_order_of_their_whole_cycles():
    results = [results_of(change) for change in (8, -8, 2)]
    results[0]["emissions"]["phases"][0]["battery_change_wh"] = -500
    assert [run.change_wh_km for run in co2_coefficients(map(judged_as, results, HYBRIDS)).runs] == [-8, 2, 8]


@pytest.mark.parametrize(
    ("paths", "words"),
    [(HYBRIDS[:2], "needs 5 runs, or 3"), ([*HYBRIDS[:2], HYBRIDS[0]], "given twice"), (HYBRIDS, "kind of cell")],
)
def test_a_set_needs_three_different_runs_of_one_kind(paths, words):
    results = dict(zip(HYBRIDS, (results_of(), results_of(), results_of(simulated=False)), strict=True))
    with pytest.raises(InputError, match=words):
        co2_coefficients([judged_as(results[path], path) for path in paths])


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


@pytest.mark.parametrize(
    ("runs", "failing"),
    [
        ([(-8, 95, -0.02), (0, 100, 0), (8, 104, 0.02)], set()),
        ([(-8, 95, -0.02), (0, 100, 0), (3, 102, 0.009)], {"kco2.count"}),
        ([(-20, 89, -0.05), (0, 100, 0), (8, 104, 0.02)], {"kco2.count"}),
        ([(-n, 100 - n / 2, -n / 400) for n in (4, 3, 2, 1, 0)], {"kco2.signs", "kco2.span"}),
    ],
)
def test_the_criteria_for_a_set_of_runs(runs, failing):
    checks = check_set([BalancedRun(run="", change_wh_km=wh, co2_g_km=g, share=share) for wh, g, share in runs])
    assert {check.id for check in checks if check.status == "fail"} == failing
