"""Whether the analysers' readings count (GTR 15 Annex 6 §2.12, §2.14)."""

import math

import numpy as np
import pytest

from cellctl.gas.events import AnalysersRead
from cellctl.gas.judging.bags import Bags, Reading, readings
from cellctl.regulation.emissions import Gases
from tests.made_up import (
    AIR,
    FULL_SCALE,
    SAMPLE,
    MadeUp,
    changed,
    driven_of,
    event,
    one,
    plan_of,
    ranges_of,
    sampled,
    verdict,
)

EDGES_S = (100.0, 150.0, 200.0)  # of two phases
ZERO, SPAN = Gases(0.0, 0.0, 0.0, 0.0, 0.0), Gases(3.6, 450.0, 180.0, 45.0, 45.0)
HIGH_SCALE = Gases(*(10 * top for top in FULL_SCALE))


def reading(time_s, gases, stable=True, **about):
    return Reading(AnalysersRead(time_s=time_s, start_s=time_s - 4, stable=stable, **about), gases)


def moved(found, time_s):
    return [each._replace(about=each.about.model_copy(update={"time_s": time_s})) for each in found]


def bag(pair, kind, gases, time_s=300.0, stable=True):
    return reading(time_s, gases, stable, pair=pair, phase=("low", "medium")[pair - 1], gas=kind, ranges=ranges_of())


def four_bags(sample=SAMPLE, first_s=300.0):
    """The arguments are for the first sample bag."""
    return [
        bag(1, "sample", sample, first_s),
        bag(1, "background", AIR),
        bag(2, "sample", SAMPLE),
        bag(2, "background", AIR),
    ]


def calibration(stage, zero=ZERO, span=SPAN, **ranges):
    time_s, about = {"before": 50.0, "after": 500.0}[stage], {"stage": stage, "ranges": ranges_of(**ranges)}
    return [reading(time_s, zero, gas="zero", **about), reading(time_s + 10, span, gas="span", **about)]


def bags_of(every, until_s=math.inf, **plan):
    plan = plan_of(phases=2, **plan)
    return Bags(plan, driven_of(plan), every, until_s)


def judge(check_id, every=(), run=None, **plan):
    return one(bags_of(list(every), **plan).checks(run or MadeUp()), check_id)


def valves(edges_s=EDGES_S):
    return sampled(lambda t: np.array([0, 1, 2, 0])[np.searchsorted(edges_s, t)])


def switching(pair):
    return judge("bags.switching", run=MadeUp({"cvs/bag_pair": pair}))


def read(signal, **more):
    signals = {f"analyser/{gas}": signal for gas in Gases._fields} | {f"analyser/{key}": more[key] for key in more}
    about = {"gas": "zero", "stage": "before", "ranges": ranges_of(), "stable": True}
    (found,) = readings(MadeUp(signals, [event(14.0, "reading", start_s=10.0, **about)]))
    return found.gases


def test_a_reading_is_the_mean_over_its_window():
    assert read(sampled(lambda t: t)) == pytest.approx([12.0] * 5)


def test_a_reading_with_a_gap_of_over_a_second_is_unknown():
    assert read(changed(sampled(7.0), 11, 12).present()).co_ppm == 7
    assert math.isnan(read(changed(sampled(7.0), 11, 12.1).present()).co_ppm)


def test_a_reading_while_the_bench_reports_an_error_is_unknown():
    assert math.isnan(read(sampled(7.0), error_status=sampled(1.0)).co_ppm)


def test_a_bag_that_was_read_again_counts_as_last_read():
    again = SAMPLE._replace(co_ppm=61.0)
    bags = bags_of([*four_bags(), bag(1, "sample", again, 320.0)])
    assert (bags.gases(1, "sample"), bags.gases(2, "sample"), bags.gases(1, "background")) == (again, SAMPLE, AIR)


@pytest.mark.parametrize("time_s", [99.0, 401.0])
def test_the_bags_of_another_cycle_are_not_taken(time_s):
    assert np.isnan(bags_of([bag(1, "sample", SAMPLE, time_s)], until_s=400.0).gases(1, "sample")).all()


def test_bags_switched_on_the_boundaries_pass():
    check = switching(valves())
    assert verdict(check) == ("pass", 0, 1)
    assert "its own phase" in check.message


@pytest.mark.parametrize(
    ("edges_s", "status", "off_s"),
    [
        ((100, 150.95, 200), "pass", 0.9),
        ((100, 151.15, 200), "fail", 1.1),
        ((100, 148.85, 200), "fail", 1.1),
        ((100, 150, 200.95), "pass", 0.9),
        ((100, 150, 201.15), "fail", 1.1),
        ((99.05, 150, 200), "pass", 0.9),
        ((98.85, 150, 200), "fail", 1.1),
    ],
)
def test_a_valve_may_be_a_second_off_its_boundary(edges_s, status, off_s):
    assert verdict(switching(valves(edges_s))) == (status, pytest.approx(off_s), 1)


@pytest.mark.parametrize(("begun_s", "status"), [(100.45, "pass"), (100.65, "fail")])
def test_sampling_must_begin_within_half_a_second(begun_s, status):
    assert switching(valves((begun_s, 150, 200))).status == status


@pytest.mark.parametrize(
    ("at_s", "status"), [(94.5, "pass"), (95.5, "fail"), (204.5, "fail"), (205.5, "pass")], ids=str
)
def test_the_valves_are_watched_for_five_seconds_around_the_cycle(at_s, status):
    assert switching(changed(valves(), at_s - 0.2, at_s + 0.2, 1)).status == status


@pytest.mark.parametrize(("silent_s", "status"), [(1.0, "pass"), (1.2, "fail")])
def test_the_valves_must_be_known_every_second(silent_s, status):
    assert switching(changed(valves(), 120, 120 + silent_s).present()).status == status


def test_valves_that_were_not_recorded_fail():
    check = switching(None)
    assert (check.status, "not known" in check.message) == ("fail", True)


@pytest.mark.parametrize(("wait_s", "status"), [(1800, "pass"), (1801, "fail")])
def test_a_sample_bag_is_read_within_30_minutes_of_its_phase(wait_s, status):
    check = judge("bags.deadline", four_bags(first_s=150 + wait_s))
    assert verdict(check) == (status, wait_s, 1800)
    assert "The low bag waited longest, 30.0 min" in check.message


@pytest.mark.parametrize(("wait_s", "status"), [(1200, "pass"), (1201, "fail")])
def test_r83_allows_20_minutes_from_the_end_of_the_cycle(wait_s, status):
    assert verdict(judge("bags.deadline", four_bags(first_s=200 + wait_s), rules="r83")) == (status, wait_s, 1200)


def test_a_background_bag_has_no_deadline():
    assert verdict(judge("bags.deadline", [*four_bags(), bag(1, "background", AIR, 9000.0)])) == ("pass", 150, 1800)


def test_an_unread_sample_bag_misses_the_deadline():
    assert verdict(judge("bags.deadline", four_bags()[1:])) == ("fail", None, 1800)


def test_a_reading_at_full_scale_is_within_its_range():
    assert verdict(judge("bags.range", four_bags(FULL_SCALE))) == ("pass", 0, 0)


@pytest.mark.parametrize(
    ("every", "words"),
    [
        (four_bags(SAMPLE._replace(co_ppm=500.1)), "low sample CO over range"),
        (four_bags(SAMPLE._replace(nox_ppm=math.nan)), "low sample NOx over range or invalid"),
        ([*four_bags(), bag(2, "background", AIR, stable=False)], "medium background not stable"),
        (four_bags()[:3], "bags unread"),
    ],
)
def test_a_bag_that_was_not_read_properly_fails(every, words):
    check = judge("bags.range", every)
    assert verdict(check) == ("fail", 1, 0)
    assert words in check.message


@pytest.mark.parametrize(
    ("fuel", "limit_pct"), [("petrol-e10", 3), ("diesel-b7", 3), ("lpg", 2.2), ("natural-gas", 1.5)]
)
def test_the_co2_in_every_bag_must_stay_under_the_limit_of_its_fuel(fuel, limit_pct):
    under, on = (
        judge("cvs.flow", four_bags(SAMPLE._replace(co2_pct=pct)), fuel=fuel) for pct in (limit_pct - 0.01, limit_pct)
    )
    assert verdict(under) == ("pass", limit_pct - 0.01, limit_pct)
    assert verdict(on) == ("fail", limit_pct, limit_pct)
    assert f"Up to {limit_pct:.2f} % CO2" in on.message


@pytest.mark.parametrize("every", [[], four_bags(SAMPLE._replace(co2_pct=math.nan))])
def test_unknown_co2_does_not_show_that_the_flow_was_enough(every):
    assert judge("cvs.flow", every).status == "fail"


@pytest.mark.parametrize(("share", "faults"), [(0.69, 5), (0.71, 0), (1.0, 0), (1.01, 5)])
def test_a_span_gas_is_70_to_100_per_cent_of_its_range(share, faults):
    before = calibration("before", span=Gases(*(share * top for top in FULL_SCALE)), span_share=share)
    assert verdict(judge("analyser.span", before)) == ("fail" if faults else "pass", faults, 0)


@pytest.mark.parametrize(
    ("zero_ppm", "span_ppm", "status"),
    [(9.9, 458.9, "pass"), (-9.9, 441.1, "pass"), (-10.1, 450, "fail"), (0, 459.1, "fail"), (0, 440.9, "fail")],
)
def test_zero_and_span_must_have_taken_within_2_per_cent(zero_ppm, span_ppm, status):
    check = judge(
        "analyser.span", calibration("before", ZERO._replace(co_ppm=zero_ppm), SPAN._replace(co_ppm=span_ppm))
    )
    assert (check.status, "CO on 500" in check.message) == (status, status == "fail")


def test_analysers_that_were_not_set_before_the_test_fail():
    assert judge("analyser.span", calibration("after")).status == "fail"


@pytest.mark.parametrize(
    ("after", "status", "drift_pct", "where"),
    [
        ({"span": SPAN._replace(co_ppm=458.55)}, "pass", 1.9, "CO span on range 500"),
        ({"span": SPAN._replace(co_ppm=459.0)}, "fail", 2, "CO span on range 500"),
        ({"zero": ZERO._replace(nox_ppm=-1.35)}, "fail", 3, "NOx zero on range 50"),
    ],
)
def test_drift_must_be_under_2_per_cent_of_the_span_gas(after, status, drift_pct, where):
    check = judge("analyser.drift", [*calibration("before"), *four_bags(), *calibration("after", **after)])
    assert verdict(check) == (status, pytest.approx(drift_pct), 2)
    assert where in check.message


@pytest.mark.parametrize("every", [[], calibration("before"), calibration("before") + calibration("after")[:1]])
def test_drift_that_was_not_rechecked_fails(every):
    assert verdict(judge("analyser.drift", every)) == ("fail", None, 2)


def test_a_calibration_on_the_wrong_side_of_the_start_does_not_count():
    early, late = moved(calibration("after"), 90.0), moved(calibration("before"), 110.0)
    assert judge("analyser.drift", calibration("before") + early).status == "fail"
    assert judge("analyser.drift", late + calibration("after")).status == "fail"


def test_drift_is_listed_by_gas_with_its_sign():
    rows = bags_of(calibration("before") + calibration("after", span=SPAN._replace(co_ppm=445.5))).drifts()
    assert [row.gas for row in rows] == ["co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm"]
    assert (rows[1].span_before, rows[1].span_after, rows[1].span_drift_pct) == (450, 445.5, -1)


@pytest.mark.parametrize(
    ("vehicle", "bags", "status"),
    [("petrol", four_bags(), "pass"), ("diesel", four_bags(), "fail"), ("petrol", [], "fail")],
)
def test_drift_counts_on_a_range_that_a_result_is_or_may_be_read_on(vehicle, bags, status):
    """THC drifts on the range of the tunnel, which gives a result only for a diesel."""
    span = Gases(*(10 * each for each in SPAN))
    every = calibration("before") + calibration("before", span=span, full_scale=HIGH_SCALE) + bags
    every += calibration("after") + calibration("after", span=span._replace(thc_ppmc=1900.0), full_scale=HIGH_SCALE)
    run = MadeUp(events=[event(90.0, "tunnel", ranges=ranges_of(HIGH_SCALE))])
    assert judge("analyser.drift", every, run, vehicle=vehicle).status == status


@pytest.mark.parametrize(("peak_ppmc", "status"), [(199.9, "pass"), (200.0, "fail")])
def test_a_diesels_continuous_thc_must_stay_under_its_full_scale(peak_ppmc, status):
    signals = {"analyser/thc_ppmc": changed(sampled(20.0), 120, 121, peak_ppmc)}
    run = MadeUp(signals, [event(90.0, "tunnel", ranges=ranges_of())])
    assert verdict(judge("analyser.continuous_hc", run=run, vehicle="diesel")) == (status, peak_ppmc, 200)


@pytest.mark.parametrize(
    "run", [MadeUp({"analyser/thc_ppmc": sampled(20.0)}), MadeUp(events=[event(90.0, "tunnel", ranges=ranges_of())])]
)
def test_continuous_thc_without_its_range_or_its_values_stays_open(run):
    assert judge("analyser.continuous_hc", run=run, vehicle="diesel").status == "not_checked"


def test_only_a_diesel_has_its_continuous_thc_checked():
    assert "analyser.continuous_hc" not in [check.id for check in bags_of([]).checks(MadeUp())]


def test_a_long_list_of_faults_is_cut_short():
    assert judge("bags.range", four_bags(HIGH_SCALE)).message.endswith("CH4 over range or invalid and 1 more")
    unfit = calibration("before", span=ZERO) + calibration("before", span=ZERO, full_scale=HIGH_SCALE)
    assert judge("analyser.span", unfit).message.endswith("THC on 200 and 5 more")
