"""GTR 15 Annex 4 §4, and UN R83 Annex 4a Appendix 7. 1440 kg take 4000/F seconds to lose 10 km/h against F newtons."""

import math

import numpy as np
import pytest

from cellctl.errors import InputError
from cellctl.regulation import track
from cellctl.regulation.road_load import RoadLoad
from cellctl.regulation.track import Extremes, Masses, Measured, TrackRun, Weather

NAN = math.nan
SPEEDS_KMH = np.array([20.0, 40, 60])


def run(times_s=(20,), way="a", name="run", weather=(20, 100, 0), winds_m_s=(0, 0, 0)):
    extremes = Extremes((weather[0], weather[0]), *winds_m_s)
    return TrackRun(name, way, np.array(times_s, dtype=float), Weather(*weather), extremes)


def pairs_of(*times_s):
    return [(run(np.atleast_1d(each)), run(np.atleast_1d(each), "b")) for each in times_s]


def measured(*forces_n, temperatures_c=(20, 20), pressure_kpa=100):
    times_s = 4000 / np.array(forces_n, dtype=float)
    pair = tuple(run(times_s, way, weather=(c, pressure_kpa, 0)) for way, c in zip("ab", temperatures_c, strict=True))
    return Measured(times_s, 0 * times_s, [pair], [])


def names(pairs):
    return [there.name + back.name for there, back in pairs]


@pytest.mark.parametrize(
    ("r83", "within", "beyond", "message"),
    [
        (False, {"winds_m_s": (4.9, 0, 9)}, {"winds_m_s": (5, 0, 0)}, "5.0 m/s over 5 s"),
        (False, {"winds_m_s": (0, 7.9, 0), "weather": (20, 80, 4)}, {"winds_m_s": (0, 8, 0)}, "8.0 m/s for 2 s"),
        (True, {"weather": (20, 100, 3)}, {"weather": (20, 100, 3.1)}, "averaged 3.1 m/s"),
        (True, {"winds_m_s": (0, 0, 4.9)}, {"winds_m_s": (0, 0, 5)}, "gust reached 5.0"),
        # At 293.2 K the density goes as the pressure.
        (True, {"weather": (20.05, 107.4, 0)}, {"weather": (20.05, 107.6, 0)}, r"density is \+7.6 %"),
        (True, {"weather": (20.05, 92.6, 0)}, {"weather": (20.05, 92.4, 0)}, "density is -7.6 %"),
    ],
)
def test_each_limit_of_the_weather(r83, within, beyond, message):
    with pytest.raises(InputError, match=f"^second: .*{message}"):
        track.check_weather([run(name="first", **within), run(name="second", **beyond)], r83)


@pytest.mark.parametrize(
    ("ways", "paired", "single"),
    [
        ("ababab", ["01", "23", "45"], ""),
        ("aaabbb", ["03", "14", "25"], ""),
        ("abbab", ["01", "34"], "2"),
        ("abbabb", ["01", "32"], "45"),  # three turns in five steps are under two thirds
        ("aababba", ["12", "34"], "056"),  # four in six are not
    ],
)
def test_partners(ways, paired, single):
    (pairs,), spoilt, left = track.pair_up([run(way=way, name=str(index)) for index, way in enumerate(ways)])
    assert (names(pairs), spoilt, "".join(each.name for each in left)) == (paired, [], single)


def paired_up(*spans):
    """Each run covers the reference speeds from the first digit to the second."""
    runs = [
        run([20 if int(first) <= at <= int(last) else NAN for at in range(10)], "ab"[index % 2], str(index))
        for index, (first, last) in enumerate(spans)
    ]
    ranges, spoilt, _ = track.pair_up(runs)
    return [names(pairs) for pairs in ranges], names(spoilt)


def test_split_runs_are_grouped_from_the_lowest():
    assert paired_up("59", "59", "05", "05", "59", "59", "05", "05") == ([["23", "67"], ["01", "45"]], [])
    assert paired_up("03", "03", "25", "25", "25", "25") == ([["01"], ["23", "45"]], [])


def test_a_run_cut_short_spoils_its_pair():
    assert paired_up("09", "09", "09", "19", "09", "09") == ([["01", "45"]], ["23"])
    assert paired_up("09", "09", "19", "09", "09", "09") == ([["01", "45"]], ["23"])
    assert paired_up("09", "39") == ([], ["01"])
    assert paired_up("09", "29") == ([["01"]], [])


def test_a_third_of_the_pairs_may_be_lost():
    track.check_losses(["x", "y"], 6)
    with pytest.raises(InputError, match=r"^2 of 5 pairs cannot be used.*: x; y\.$"):
        track.check_losses(["x", "y"], 5)


def test_every_h_of_table_a4_4():
    table = [4.3, 3.2, 2.8, 2.6, 2.5, 2.4, 2.3, 2.3] + [2.2] * 5 + [2.1] * 13 + [2.0] * 2
    for count, h in enumerate(table, 3):
        # 19 s, 21 s and the rest at 20 s: σ² is 2/(n − 1).
        _, precision, _ = track.statistics(pairs_of(19, 21, *[20] * (count - 2)), harmonic=False)
        assert precision[0] == pytest.approx(h * math.sqrt(2 / (count - 1) / count) / 20), count


def test_a_pairs_deviation_is_its_greatest():
    mean_s, precision, deviation = track.statistics(pairs_of((18, 10, NAN), (22, 10, NAN)), harmonic=False)
    assert mean_s == pytest.approx([20, 10, NAN], nan_ok=True)
    assert precision == pytest.approx([math.inf, math.inf, NAN], nan_ok=True)
    assert deviation == pytest.approx([0.1, 0.1])


def test_gtr_15_asks_for_three_pairs_and_three_per_cent():
    # Times of 100 ± d have σ = d, so p = 4.3 d/√3: 2.98 % for 1.2 s, and 3.2 % for 1.3 s.
    found = track.measure_range(pairs_of((50, 98.8), (50, 100), (50, 101.2)), SPEEDS_KMH)
    assert (len(found.pairs), found.precision) == (3, pytest.approx([0, 0.0298], abs=1e-4))
    with pytest.raises(InputError, match=r"At 40 km/h there are 3 pairs.* is 3\.2 %\. At least 3 pairs and 3 %"):
        track.measure_range(pairs_of((50, 98.7), (50, 100), (50, 101.3)), SPEEDS_KMH)
    with pytest.raises(InputError, match="precision cannot be calculated"):
        track.measure_range(pairs_of(20, 20), SPEEDS_KMH)


def test_r83_asks_for_four_pairs_and_two_per_cent_and_excludes_none():
    # 100 ± d and twice 100 have p = 3.2 × d √(2/3)/2: 1.96 % for 1.5 s, and 2.1 % for 1.6 s.
    found = track.measure_range(pairs_of(98.5, 100, 100, 101.5), SPEEDS_KMH, r83=True)
    assert found.times_s == pytest.approx([100])  # the arithmetic mean
    with pytest.raises(InputError, match=r"is 2\.1 %\. At least 4 pairs and 2 %"):
        track.measure_range(pairs_of(98.4, 100, 100, 101.6), SPEEDS_KMH, r83=True)
    for times_s in ((20, 20, 20), (20, 20, 20, 20, 20, 30)):
        with pytest.raises(InputError, match="At least 4 pairs"):
            track.measure_range(pairs_of(*times_s), SPEEDS_KMH, r83=True)


def test_the_furthest_pairs_go_first_and_a_third_at_most():
    found = track.measure_range(pairs_of(20, 24, 20, 30, 20, 20), SPEEDS_KMH)
    assert ([there.times_s[0] for there, _ in found.excluded], found.times_s) == ([30, 24], pytest.approx([20]))
    # Without 30 s the mean is 4/(3/20 + 1/24) = 20.870 s and σ is 2.006 s: 3.2 × 2.006/(2 × 20.870).
    with pytest.raises(InputError, match=r"At 40 km/h there are 5 pairs.* is 15\.4 %"):
        track.measure_range(pairs_of(*((9, time_s) for time_s in (20, 24, 20, 30, 20))), SPEEDS_KMH)


def test_a_pair_needs_a_speed_in_common():
    with pytest.raises(InputError, match="no reference speed in common"):
        track.measure_range([(run((20, NAN)), run((NAN, 20), "b"))], SPEEDS_KMH)


@pytest.mark.parametrize(("lower_n", "within_n", "beyond_n"), [(100, 109.9, 110.1), (400, 419.9, 420.1)])
def test_split_runs_agree_within_ten_newtons_or_five_per_cent(lower_n, within_n, beyond_n):
    lower = measured(90, lower_n, NAN)
    joined_n = track.join_ranges([lower, measured(NAN, within_n, 500)], SPEEDS_KMH, 1440)
    assert joined_n == pytest.approx([90, (lower_n + within_n) / 2, 500])
    with pytest.raises(InputError, match=f"At 40 km/h the split runs give {lower_n}.0 N and {beyond_n} N"):
        track.join_ranges([lower, measured(90, beyond_n, 500)], SPEEDS_KMH, 1440)


def test_split_runs_overlap_and_cover_every_speed():
    with pytest.raises(InputError, match="do not overlap above 40 km/h"):
        track.join_ranges([measured(90, 100, NAN), measured(NAN, NAN, 120)], SPEEDS_KMH, 1440)
    with pytest.raises(InputError, match="At 20 km/h there is no pair"):
        track.join_ranges([measured(NAN, NAN, 120)], SPEEDS_KMH, 1440)


def test_the_wind_is_that_of_the_calmer_direction():
    runs = [run(weather=(10, 99, 1)), run(weather=(11, 98, 2)), run(way="b", weather=(15, 97, 4))]
    assert track.mean_weather(runs) == (12, 98, 1.5)
    assert track.mean_weather(runs[2:]).wind_m_s == 4


def test_the_road_load_of_gtr_15():
    # 100 + v + 0.05 v² at 1400 + 40 kg. K1 = 100 × (1 − 1330/1400) = 5 N, and K2 = 293.15/293.
    load = track.gtr15_road_load([measured(140, 220, 340)], SPEEDS_KMH, Masses(1330, 1400, 40), True)
    assert load == (95, 1, 0.05003)


@pytest.mark.parametrize(("warm_c", "f0_n"), [(25, 153.2), (26, 155.2)])
def test_over_five_degrees_apart_each_run_is_corrected_alone(warm_c, f0_n):
    """100 N at 20 °C and 200 N in the warm: 150 × (1 + 0.0086 × 2.5), or (100 + 200 × (1 + 0.0086 × 6))/2."""
    pair = run([40] * 3), run([20] * 3, "b", weather=(warm_c, 100, 0))
    ranges = [measured(150, 150, 150)._replace(pairs=[pair])]
    assert track.gtr15_road_load(ranges, SPEEDS_KMH, Masses(1400, 1400, 40), True) == (f0_n, 0, 0)


def test_split_runs_cannot_be_corrected_alone():
    ranges = [measured(100, 100, NAN), measured(NAN, 100, 100, temperatures_c=(26, 26))]
    with pytest.raises(InputError, match="changed by over 5 °C"):
        track.gtr15_road_load(ranges, SPEEDS_KMH, Masses(1400, 1400, 40), True)


def test_the_correction_of_r83():
    """Forces that K of §5.1.1.2.8 turns into 1000 + 5 v + 0.3 v², at 5 °C and 90 kPa."""
    table = ((7.24e-5, 0.82), (1.59e-4, 0.54), (1.96e-4, 0.33), (1.85e-4, 0.23), (1.63e-4, 0.18), (1.57e-4, 0.14))
    speeds_kmh, rolling = np.arange(20.0, 121, 20), np.array([a * 1440 + b for a, b in table])
    k = rolling * (1 - 15 * 8.64e-3) + (1 - rolling) * (100 / 293.15) / (90 / 278.15)
    forces_n = (1000 + 5 * speeds_kmh + 0.3 * speeds_kmh**2) / k
    ranges = [measured(*forces_n, temperatures_c=(5, 5), pressure_kpa=90)]
    assert track.r83_road_load(ranges, speeds_kmh, 1440) == (1000, 5, 0.3)


def test_precision_by_hand():
    runs = [track.TrackRun("", "", np.array([t]), None, None) for t in (20.0, 30.0, 24.0, 24.0, 25.0, 25.0)]
    mean_s, precision, _ = track.statistics(list(zip(runs[0::2], runs[1::2], strict=True)))
    # Pairs of 24, 24 and 25 s: harmonic mean 24.3243, σ 0.57745, so 4.3 × 0.57745 / (√3 × 24.3243).
    assert (mean_s[0], precision[0]) == pytest.approx((24.3243, 0.058936), rel=1e-4)


def test_corrections_by_hand():
    load = track.corrected(RoadLoad(150, 0.5, 0.04), track.Weather(10, 95, 2), 1500, 1550)
    # w1 = 2.0736, K1 = 4.8387, 1 + K0 (T − 20) = 0.914, K2 = 1.017245
    assert load == pytest.approx((130.7821, 0.457, 0.0406898), rel=1e-5)
