"""Road load from coastdowns on a track (GTR 15 Annex 4 §4.3.1, §4.5; UN R83 Annex 4a Appendix 7 §5.1.1)."""

import math
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.coastdown import gate_forces_n
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad, fit

# h by the number of pairs (Table A4/4). R83's table of t has the same values.
_H = {3: 4.3, 4: 3.2, 5: 2.8, 6: 2.6, 7: 2.5, 8: 2.4, 9: 2.3, 10: 2.3}
_PER_RUN_ABOVE_C = 5.0  # §4.1.1.2
# R83 Appendix 7 §5.1.1.2.8: the share of rolling resistance is a × mass + b.
_R83_SHARE = {20: (7.24e-5, 0.82), 40: (1.59e-4, 0.54), 60: (1.96e-4, 0.33), 80: (1.85e-4, 0.23)}
_R83_SHARE |= {100: (1.63e-4, 0.18), 120: (1.57e-4, 0.14)}


class Weather(NamedTuple):
    temperature_c: float
    pressure_kpa: float
    wind_m_s: float  # along the track


class Extremes(NamedTuple):
    """Of the weather during one run."""

    temperatures_c: tuple[float, float]
    wind_5_s_m_s: float  # the highest mean over 5 s
    wind_2_s_m_s: float  # the highest that lasted 2 s
    gust_m_s: float


class TrackRun(NamedTuple):
    name: str
    direction: str
    times_s: Floats  # for each reference speed; NaN outside the run's range
    weather: Weather
    extremes: Extremes


Pair = tuple[TrackRun, TrackRun]


class Measured(NamedTuple):
    """For each reference speed, and the pairs behind it."""

    times_s: Floats
    precision: Floats
    pairs: list[Pair]
    excluded: list[Pair]


def check_weather(runs: Sequence[TrackRun], r83: bool) -> None:
    """GTR 15 Annex 4 §4.1.1.1.1; R83 Appendix 7 §3.1, §3.3."""
    for run in runs:
        (temperature_c, pressure_kpa, mean_m_s), (_, over_5_s, over_2_s, gust_m_s) = run.weather, run.extremes
        density_pct = 100 * (pressure_kpa / 100 * 293.2 / (temperature_c + 273.15) - 1)
        faults = {
            f"the wind averaged {mean_m_s:.1f} m/s, and 3 m/s is allowed": r83 and mean_m_s > 3,
            f"a gust reached {gust_m_s:.1f} m/s, and must stay under 5 m/s": r83 and gust_m_s >= 5,
            f"the air's density is {density_pct:+z.1f} % off, and 7.5 % is allowed": r83 and abs(density_pct) > 7.5,
            f"the wind averaged {over_5_s:.1f} m/s over 5 s, and must stay under 5 m/s": over_5_s >= 5,
            f"the wind stayed at {over_2_s:.1f} m/s for 2 s, and must stay under 8 m/s": over_2_s >= 8,
        }
        for fault in (text for text, found in faults.items() if found):
            raise InputError(f"{run.name}: {fault}. Leave out this run and its partner.")


def pair_up(runs: Sequence[TrackRun]) -> tuple[list[list[Pair]], list[Pair], list[TrackRun]]:
    """The pairs by speed range from the lowest (§4.3.1.3.4), the spoilt pairs, and runs that have no partner.

    A run that was cut short takes its partner with it (§4.3.1.4.3).
    """
    pairs, single = _partners(runs)
    ranges: list[list[Pair]] = []
    spoilt = []
    for pair in sorted(pairs, key=lambda pair: _middle(pair[0])):
        if abs(_middle(pair[0]) - _middle(pair[1])) > 1:
            spoilt.append(pair)
        elif ranges and _middle(pair[0]) - _middle(ranges[-1][0][0]) <= 1:
            ranges[-1].append(pair)
        else:
            ranges.append([pair])
    for index, members in enumerate(ranges):
        covered = np.array([np.isfinite(there.times_s + back.times_s) for there, back in members])
        whole = np.asarray(covered[:, covered.mean(axis=0) > 0.5].all(axis=1))
        ranges[index], spoilt = list(compress(members, whole)), [*spoilt, *compress(members, ~whole)]
    return [members for members in ranges if members], spoilt, single


def _partners(runs: Sequence[TrackRun]) -> tuple[list[Pair], list[TrackRun]]:
    """Neighbours, where the runs mostly alternate. Otherwise the nth of one direction goes with the other's nth."""
    turns = [(there, back) for there, back in pairwise(runs) if there.direction != back.direction]
    if 3 * len(turns) >= 2 * (len(runs) - 1):
        pairs = [pair for pair in turns if pair[0].direction == "a"]
    else:
        pairs = list(zip(*([run for run in runs if run.direction == way] for way in "ab"), strict=False))
    paired = {id(run) for pair in pairs for run in pair}
    return pairs, [run for run in runs if id(run) not in paired]


def check_losses(lost: Sequence[str], driven: int) -> None:
    """§4.3.1.4.3. `lost` says of each pair why it is not used."""
    if 3 * len(lost) > driven:
        raise InputError(
            f"{len(lost)} of {driven} pairs cannot be used, and a third is allowed: {'; '.join(lost[:4])}."
        )


def _middle(run: TrackRun) -> float:
    return float(np.flatnonzero(np.isfinite(run.times_s)).mean())


def _h(pairs: int) -> float:
    return _H.get(pairs) or (math.inf if pairs < 3 else 2.2 if pairs <= 15 else 2.1 if pairs <= 28 else 2.0)


def _mean(times_s: Floats, harmonic: bool) -> Floats:
    mean_s: Floats = 1 / np.mean(1 / times_s, axis=0) if harmonic else np.mean(times_s, axis=0)
    return mean_s


def statistics(pairs: Sequence[Pair], harmonic: bool = True) -> tuple[Floats, Floats, Floats]:
    """The mean time, the statistical precision, and each pair's greatest deviation (§4.3.1.4.2)."""
    each_s = np.array([_mean(np.array([there.times_s, back.times_s]), harmonic) for there, back in pairs])
    mean_s, count = _mean(each_s, harmonic), len(pairs)
    deviation = np.nan_to_num(np.abs(each_s / mean_s - 1)).max(axis=1)
    if count < 3:
        return mean_s, np.where(np.isnan(mean_s), np.nan, np.inf), deviation
    sigma_s = np.sqrt(((each_s - mean_s) ** 2).sum(axis=0) / (count - 1))
    return mean_s, _h(count) * sigma_s / (math.sqrt(count) * mean_s), deviation


def measure_range(pairs: list[Pair], speeds_kmh: Floats, r83: bool = False) -> Measured:
    """GTR 15 drops the furthest pairs, a third at most, until the precision is met (§4.3.1.4.3)."""
    least, limit = (4, 0.02) if r83 else (3, 0.03)
    kept, excluded = list(pairs), list[Pair]()
    best = (math.inf, 0.0)
    while True:
        times_s, precision, deviation = statistics(kept, harmonic=not r83)
        if np.isnan(precision).all():
            raise InputError("The runs of a pair have no reference speed in common.")
        worst = int(np.nanargmax(precision))
        if precision[worst] <= limit and len(kept) >= least:
            return Measured(times_s, precision, kept, excluded)
        best = (
            min(best, (float(precision[worst]), float(speeds_kmh[worst])))
            if excluded
            else (precision[worst], speeds_kmh[worst])
        )
        if r83 or len(kept) <= least or 3 * (len(excluded) + 1) > len(pairs):
            break
        excluded.append(kept.pop(int(deviation.argmax())))
    reached = "cannot be calculated" if math.isinf(best[0]) else f"reached is {100 * best[0]:.1f} %"
    raise InputError(
        f"At {best[1]:g} km/h there are {len(pairs)} pairs of runs, and the precision {reached}. "
        f"At least {least} pairs and {100 * limit:g} % or better are required. Drive more pairs."
    )


def join_ranges(ranges: Sequence[Measured], speeds_kmh: Floats, mass_kg: float) -> Floats:
    """The force at each reference speed. Split runs must overlap and agree (§4.3.1.3.4)."""
    forces_n = np.array([gate_forces_n(mass_kg, measured.times_s) for measured in ranges]).reshape(-1, len(speeds_kmh))
    if (uncovered := np.isnan(forces_n).all(axis=0)).any():
        raise InputError(f"At {speeds_kmh[uncovered][0]:g} km/h there is no pair of runs, so no precision is reached.")
    for lower_n, upper_n in pairwise(forces_n):
        apart = np.abs(upper_n - lower_n) / np.maximum(10.0, 0.05 * np.minimum(lower_n, upper_n))
        if np.isnan(apart).all():
            raise InputError(f"The split runs do not overlap above {speeds_kmh[np.isfinite(lower_n)][-1]:g} km/h.")
        if apart[at := int(np.nanargmax(apart))] > 1:
            raise InputError(
                f"At {speeds_kmh[at]:g} km/h the split runs give {lower_n[at]:.1f} N and {upper_n[at]:.1f} N. "
                "They may differ by 10 N or 5 %."
            )
    joined_n: Floats = np.nanmean(forces_n, axis=0)
    return joined_n


def mean_weather(runs: Sequence[TrackRun]) -> Weather:
    """The wind is the lower of the two directions' means (§4.5.3.1.2)."""
    temperature_c, pressure_kpa, _ = np.mean([run.weather for run in runs], axis=0).tolist()
    winds = [[run.weather.wind_m_s for run in runs if run.direction == way] for way in "ab"]
    return Weather(temperature_c, pressure_kpa, min(float(np.mean(wind)) for wind in winds if wind))


def corrected(load: RoadLoad, weather: Weather, test_mass_kg: float, mean_mass_kg: float) -> RoadLoad:
    """To 20 °C, 100 kPa, still air and the test mass (§4.5.1 to §4.5.5.1)."""
    k2 = (weather.temperature_c + 273.15) / 293 * 100 / weather.pressure_kpa
    w1_n = 3.6**2 * load.f2_n_per_kmh2 * weather.wind_m_s**2
    k1_n = load.f0_n * (1 - test_mass_kg / mean_mass_kg)
    warm = 1 + 8.6e-3 * (weather.temperature_c - 20)
    return RoadLoad((load.f0_n - w1_n - k1_n) * warm, load.f1_n_per_kmh * warm, load.f2_n_per_kmh2 * k2)


class Masses(NamedTuple):
    test_kg: float
    mean_kg: float  # on the track
    rotating_kg: float


def gtr15_road_load(ranges: Sequence[Measured], speeds_kmh: Floats, masses: Masses, linear_term: bool) -> RoadLoad:
    runs = [run for measured in ranges for pair in measured.pairs for run in pair]
    effective_kg = masses.mean_kg + masses.rotating_kg
    parts = [(join_ranges(ranges, speeds_kmh, effective_kg), mean_weather(runs))]
    if np.ptp([run.extremes.temperatures_c for run in runs]) > _PER_RUN_ABOVE_C:
        if len(ranges) > 1:
            raise InputError(
                "The temperature changed by over 5 °C, which needs a curve for each run. Split runs give none."
            )
        parts = [(gate_forces_n(effective_kg, run.times_s), run.weather) for run in runs]
    loads = [corrected(fit(speeds_kmh, n, linear_term), air, masses.test_kg, masses.mean_kg) for n, air in parts]
    return RoadLoad(*np.mean(loads, axis=0).tolist()).rounded()


def r83_road_load(ranges: Sequence[Measured], speeds_kmh: Floats, reference_mass_kg: float) -> RoadLoad:
    """The corrected power of §5.1.1.2.7 and §5.1.1.2.8, as a force and fitted."""
    weather = mean_weather([run for measured in ranges for pair in measured.pairs for run in pair])
    rolling = np.array([_R83_SHARE[int(v)][0] * reference_mass_kg + _R83_SHARE[int(v)][1] for v in speeds_kmh])
    thinner = (weather.temperature_c + 273.15) / 293.15 * 100 / weather.pressure_kpa
    k = rolling * (1 + 8.64e-3 * (weather.temperature_c - 20)) + (1 - rolling) * thinner
    return fit(speeds_kmh, k * join_ranges(ranges, speeds_kmh, reference_mass_kg)).rounded()
