"""The edges of each rule, on a cycle driven exactly but for the flaw under test."""

import numpy as np
import pytest

from cellctl.archive.importing import import_log
from cellctl.archive.verdict import evaluate
from cellctl.config.cycles import load_cycle
from cellctl.logs.read import read_log
from tests.support import check, failed, judge_speed, plan_for


def exact(name="wltc-3b", delay_s=0.0):
    cycle = load_cycle(name)
    time_s = np.arange(cycle.duration_s * 10 + 1) / 10
    return time_s, np.interp(time_s - delay_s, cycle.time_s, cycle.speed_kmh)


def creep(speed_kmh, start_s, samples, to_kmh=2.5):
    speed_kmh[round(start_s * 10) : round(start_s * 10) + samples] = to_kmh


@pytest.mark.parametrize(("samples", "outcome"), [(10, "valid"), (11, "invalid")])
def test_one_second_against_a_tenth_more(tmp_path, samples, outcome):
    time_s, speed_kmh = exact()
    creep(speed_kmh, 450, samples)
    results = judge_speed(tmp_path, time_s, speed_kmh)
    assert results["outcome"] == outcome
    (excursion,) = results["trace"]["excursions"]
    assert (excursion["start_s"], excursion["duration_s"], excursion["side"]) == (450, samples / 10, "above")


@pytest.mark.parametrize(("count", "failures"), [(10, set()), (11, {"trace.excursion_count"})])
def test_ten_excursions_against_eleven(tmp_path, count, failures):
    time_s, speed_kmh = exact()
    for index in range(count):
        creep(speed_kmh, 450 + 3 * index, 2)
    assert failed(judge_speed(tmp_path, time_s, speed_kmh)) == failures


def test_nine_tenths_late_is_in_the_band_but_fails_on_rmsse(tmp_path):
    results = judge_speed(tmp_path, *exact(delay_s=0.9))
    assert results["trace"]["excursions"] == []
    assert failed(results) == {"trace.rmsse"}
    assert results["trace"]["rmsse_kmh"] == pytest.approx(0.9376 * 0.9 / 0.5, rel=0.02)


@pytest.mark.parametrize("missing", ["rows", "values"])
@pytest.mark.parametrize("samples", [3, 30])
def test_a_gap_is_never_bridged(tmp_path, missing, samples):
    time_s, speed_kmh = exact()
    speed_kmh[4600 : 4600 + samples] = np.nan  # at a standstill, where interpolation would be perfect
    keep = np.isfinite(speed_kmh) | (missing == "values")
    results = judge_speed(tmp_path, time_s[keep], speed_kmh[keep])
    assert (results["outcome"], failed(results)) == ("invalid", {"speed.gaps"})
    assert check(results, "trace.rmsse")["status"] == "not_checked"
    assert [phase["distance_km"] is None for phase in results["trace"]["phases"]] == [True, False, False, False]


@pytest.mark.parametrize(
    ("starts", "samples", "beside_kmh", "found"),
    [
        ([4600], 1, 0, "not_checked"),
        (range(4500, 4700, 20), 2, 0, "not_checked"),
        (range(4500, 4720, 20), 1, 0, "fail"),
        ([4600], 1, 2.5, "fail"),
    ],
)
def test_up_to_ten_brief_gaps_within_the_band_stay_open(tmp_path, starts, samples, beside_kmh, found):
    time_s, speed_kmh = exact()
    for start in starts:
        speed_kmh[start : start + samples] = np.nan
    speed_kmh[4599] += beside_kmh
    results = judge_speed(tmp_path, time_s, speed_kmh)
    assert (check(results, "speed.gaps")["status"], results["outcome"] == "valid") == (found, found != "fail")
    assert results["trace"]["distance_km"] == (None if found == "fail" else pytest.approx(23.266, abs=0.001))


@pytest.mark.parametrize(
    ("renewed_hz", "step_kmh", "found"),
    [
        (2, 0.001, "fail"),
        (5, 0.1, "fail"),
        (10, 0.001, "pass"),
        (10, 0.1, "pass"),
        (20, 0.1, "pass"),
        (20, 1, "not_checked"),
    ],
)
def test_new_values_are_counted_not_polls(tmp_path, renewed_hz, step_kmh, found):
    cycle, time_s = load_cycle("wltc-3b"), np.arange(36_001) / 20
    speed_kmh = np.interp(np.floor(time_s * renewed_hz + 1e-6) / renewed_hz, cycle.time_s, cycle.speed_kmh)
    rate = check(judge_speed(tmp_path, time_s, np.round(speed_kmh / step_kmh) * step_kmh), "speed.rate")
    assert (rate["status"], rate["value"]) == (found, None if step_kmh == 1 else pytest.approx(renewed_hz, rel=0.01))


def test_a_speed_that_is_stale_for_a_part_of_the_cycle(tmp_path):
    time_s, speed_kmh = exact()
    stale, held = speed_kmh.copy(), speed_kmh.copy()
    stale[6000:7000] = np.repeat(speed_kmh[6000:7000:5], 5)
    held[6030:6039] = held[6030]
    found = [check(judge_speed(tmp_path, time_s, each), "speed.rate")["status"] for each in (stale, held)]
    assert found == ["fail", "not_checked"]


def test_a_pedal_that_reads_full_throughout_excuses_nothing(tmp_path):
    time_s, target_kmh = exact()
    assert failed(judge_speed(tmp_path, time_s, 0.9 * target_kmh, [("obd", "pedal_pct", 100)])) == {"obd.pedal"}


@pytest.mark.parametrize("rows", [slice(None, -1), slice(None, 9000), slice(20, None)])
def test_a_log_that_does_not_cover_the_cycle(tmp_path, rows):
    time_s, speed_kmh = exact()
    assert failed(judge_speed(tmp_path, time_s[rows], speed_kmh[rows])) == {"speed.complete"}


@pytest.mark.parametrize("every", [2, 10])
def test_a_slow_log(tmp_path, every):
    time_s, speed_kmh = exact()
    assert failed(judge_speed(tmp_path, time_s[::every], speed_kmh[::every])) == {"speed.rate"}


@pytest.mark.parametrize(("pedal_pct", "outcome"), [(100, "valid"), (80, "invalid"), (np.nan, "invalid")])
def test_falling_short_at_full_pedal_is_recorded_and_does_not_count(tmp_path, pedal_pct, outcome):
    time_s, target_kmh = exact()
    speed_kmh = np.minimum(target_kmh, 120)
    pedal = np.where(speed_kmh < target_kmh, pedal_pct, 20)
    results = judge_speed(tmp_path, time_s, speed_kmh, [("obd", "pedal_pct", pedal)])
    assert results["outcome"] == outcome
    assert results["trace"]["excursions"]
    assert (results["trace"]["rmsse_kmh"] == 0) == (outcome == "valid")


def test_full_pedal_does_not_excuse_speeding(tmp_path):
    time_s, speed_kmh = exact()
    creep(speed_kmh, 450, 20)
    assert "trace.excursion_duration" in failed(judge_speed(tmp_path, time_s, speed_kmh, [("obd", "pedal_pct", 100)]))


@pytest.mark.parametrize(
    ("start_s", "samples", "failures"),
    [(62, 5, set()), (62, 6, {"trace.excursion_duration"}), (70, 2, {"trace.excursion_place"})],
)
def test_r83_allows_half_a_second_at_a_change_of_mode(tmp_path, start_s, samples, failures):
    time_s, speed_kmh = exact("nedc")
    creep(speed_kmh, start_s, samples, to_kmh=35)  # the steady 32 km/h begins at 61 s
    assert failed(judge_speed(tmp_path, time_s, speed_kmh, rules="r83")) == failures


@pytest.mark.parametrize(
    ("brake", "outcome", "found"), [(0, "valid", ["pass"]), (1, "invalid", []), (None, "valid", ["not_checked"])]
)
def test_r83_allows_slowing_early_without_the_brakes(tmp_path, brake, outcome, found):
    time_s, speed_kmh = exact("nedc")
    speed_kmh[11300:11350] -= 8
    channels = [] if brake is None else [("dyno", "brake_pedal", brake)]
    results = judge_speed(tmp_path, time_s, speed_kmh, channels, rules="r83")
    assert results["outcome"] == outcome
    assert [item["status"] for item in results["checks"] if item["id"] == "trace.unbraked_slowing"] == found


@pytest.mark.parametrize(("samples", "to_kmh", "outcome"), [(20, 4, "valid"), (21, 4, "invalid"), (50, 3.2, "valid")])
def test_epa_limits(tmp_path, samples, to_kmh, outcome):
    time_s, speed_kmh = exact()
    creep(speed_kmh, 450, samples, to_kmh)
    assert judge_speed(tmp_path, time_s, speed_kmh, rules="epa-1066")["outcome"] == outcome


@pytest.mark.parametrize(
    ("log", "cycle", "rules", "km", "iwr_pct", "rmsse_kmh", "outcome"),
    [
        ("cruze_61410004_WLTP.txt", "wltc-3b", "gtr15", 23.116, 2.59, 2.984, "invalid"),
        ("cruze_61410005_NEDC.txt", "nedc", "r83", 11.070, 9.60, 0.833, "valid"),
        ("cruze_61410012_UDDS_cold.txt", "epa_uddscol.txt", "epa-1066", 11.989, 2.60, 0.532, "valid"),
        ("cruze_61410016_US06x2.txt", "epa_us06col.txt", "epa-1066", 12.946, -0.28, 0.978, "valid"),
    ],
)
def test_real_logs_from_argonne(reference, tmp_path, log, cycle, rules, km, iwr_pct, rmsse_kmh, outcome):
    source, out = reference / "logs" / log, tmp_path / "run.h5"
    cycle = str(reference / "cycles" / cycle) if cycle.endswith(".txt") else cycle
    plan = plan_for(vehicle=None, cycle=cycle, rules=rules, cycle_unit="mph")
    import_log(read_log(source, None, {}), source, plan, out, None)
    results = evaluate(out)
    trace = results["trace"]
    assert (results["outcome"], check(results, "speed.rate")["value"]) == (outcome, pytest.approx(10, rel=0.01))
    assert trace["distance_km"] == pytest.approx(km, abs=0.001)
    assert trace["iwr_pct"] == pytest.approx(iwr_pct, abs=0.01)
    assert trace["rmsse_kmh"] == pytest.approx(rmsse_kmh, abs=0.001)
    assert [(e["start_s"], e["duration_s"], e["side"]) for e in trace["excursions"]] == (
        WLTP_EXCURSIONS if rules == "gtr15" else []
    )


WLTP_EXCURSIONS = [
    (60.9, 1.0, "below"), (265.2, 1.9, "above"), (702.2, 0.2, "below"), (1153.3, 10.4, "below"),
    (1167.6, 53.8, "above"), (1236.1, 65.5, "below"), (1409.1, 0.1, "below"),
]  # fmt: skip
