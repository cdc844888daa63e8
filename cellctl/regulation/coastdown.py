"""Coastdowns on the dynamometer, and its setting (GTR 15 Annex 4 §8.1, Annex 5 §2.4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad, fit
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import gaps

HALF_GATE_KMH = 5.0
FIXED_RUNS = 4
DYNO_CHECK_DAYS = {"parasitic_losses": 35, "unloaded_coastdown": 7}  # Annex 5 §2.4.2, §2.4.3
_FIT_S = 1.0
_MAX_GAP_S = 0.19  # §4.3.1.2 asks for 10 Hz
# The regulation forbids braking and a gear, but gives no test for them. These limits are cellctl's.
_ENGINE_OVER_IDLE = 1.5
_KINK_N, _KINK_SHARE = 5.0, 0.02
_LOSS_CHANGE_N = 30.0


def crossing_s(speed: Signal, speed_kmh: float) -> float:
    """When the speed falls through a value, by a line through the second either side. NaN if it does not."""
    time_s, values = speed
    falls = np.flatnonzero((values[:-1] > speed_kmh) & (values[1:] <= speed_kmh))
    if not len(falls):
        return math.nan
    middle = falls[len(falls) // 2]  # noise may cross several times
    reach = max(min(middle + 1, len(time_s) - middle - 1, round(_FIT_S / (time_s[middle + 1] - time_s[middle]))), 1)
    near = slice(middle + 1 - reach, middle + 1 + reach)
    offset_kmh, slope_kmh_s = np.polynomial.polynomial.polyfit(time_s[near] - time_s[middle], values[near], 1)
    return float(time_s[middle] + (speed_kmh - offset_kmh) / slope_kmh_s) if slope_kmh_s < 0 else math.nan


def gate_times_s(speed: Signal, speeds_kmh: Floats) -> Floats:
    """Δt from 5 km/h above each reference speed to 5 km/h below (§4.3.1.4.1)."""
    return np.array([crossing_s(speed, v - HALF_GATE_KMH) - crossing_s(speed, v + HALF_GATE_KMH) for v in speeds_kmh])


def gate_forces_n(mass_kg: float, times_s: Floats) -> Floats:
    """§8.1.3.2"""
    return mass_kg * 2 * HALF_GATE_KMH / 3.6 / times_s


class Coast(NamedTuple):
    """What was recorded during one coastdown. Signals that the cell does not have are empty."""

    setting: RoadLoad
    speed: Signal
    engine: Signal
    brake: Signal


class Coastdown(NamedTuple):
    setting: RoadLoad
    forces_n: Floats
    measured: RoadLoad | None
    rejected: str | None

    def errors_n(self, target: RoadLoad, speeds_kmh: Floats) -> Floats:
        """Of the regression against the target (§8.1.3.4.2)."""
        assert self.measured is not None
        return self.measured.minus(target).force_n(speeds_kmh)

    @property
    def loss(self) -> RoadLoad:
        """What the vehicle adds to the dynamometer's load."""
        assert self.measured is not None
        return self.measured.minus(self.setting)


def analyse(
    coast: Coast, speeds_kmh: Floats, mass_kg: float, idle_rpm: float, earlier: Sequence[Coastdown]
) -> Coastdown:
    speed = coast.speed.present()
    times_s = gate_times_s(speed, speeds_kmh)
    if not (times_s > 0).all():
        missed_kmh = speeds_kmh[~(times_s > 0)][0]
        return Coastdown(
            coast.setting, np.full(len(speeds_kmh), np.nan), None, f"it did not coast through {missed_kmh:g} km/h"
        )
    forces_n = gate_forces_n(mass_kg, times_s)
    run = Coastdown(coast.setting, forces_n, fit(speeds_kmh, forces_n), None)
    span_s = crossing_s(speed, speeds_kmh[-1] + HALF_GATE_KMH), crossing_s(speed, speeds_kmh[0] - HALF_GATE_KMH)
    return run._replace(
        rejected=_seen_on_signals(coast, *span_s, idle_rpm) or _seen_in_forces(run, speeds_kmh, earlier)
    )


def _seen_on_signals(coast: Coast, start_s: float, end_s: float, idle_rpm: float) -> str | None:
    if gaps(*coast.speed, start_s, end_s, _MAX_GAP_S):
        return "there is a gap in the speed"
    if (coast.brake.between(start_s, end_s).values > 0).any():
        return "the brake pedal was pressed"
    engine_rpm = coast.engine.between(start_s, end_s).present().values
    if len(engine_rpm) and np.mean(engine_rpm > _ENGINE_OVER_IDLE * idle_rpm) > 0.05:
        return f"the engine turned at up to {engine_rpm.max():.0f} rpm, so a gear was left in"
    return None


def _seen_in_forces(run: Coastdown, speeds_kmh: Floats, earlier: Sequence[Coastdown]) -> str | None:
    assert run.measured is not None
    kinks = np.abs(run.forces_n - run.measured.force_n(speeds_kmh)) / np.maximum(_KINK_N, _KINK_SHARE * run.forces_n)
    if kinks.max() > 1:
        return f"the force near {speeds_kmh[kinks.argmax()]:g} km/h is off its own curve, as from braking or a gear"
    if good := accepted(earlier):
        change_n = float(np.abs(run.loss.minus(good[-1].loss).force_n(speeds_kmh)).max())
        if change_n > _LOSS_CHANGE_N:
            return f"the vehicle's losses differ by {change_n:.0f} N from the run before, as from braking or a gear"
    return None


def accepted(runs: Sequence[Coastdown]) -> list[Coastdown]:
    return [run for run in runs if not run.rejected]


def adjusted(target: RoadLoad, runs: Sequence[Coastdown]) -> RoadLoad:
    """The target less the mean loss. Of one run that is §8.1.4, and of runs 2 to 4 it is §8.1.3.4.1.2."""
    return target.minus(RoadLoad(*np.mean([run.loss for run in runs], axis=0).tolist())).rounded()


def final_setting(
    method: str, target: RoadLoad, speeds_kmh: Floats, tolerance_n: float, runs: Sequence[Coastdown]
) -> RoadLoad | None:
    """None while more runs are needed."""
    good = accepted(runs)
    if method == "fixed":
        return adjusted(target, good[1:FIXED_RUNS]) if len(good) >= FIXED_RUNS else None
    last_two = accepted(runs[-2:])
    close = [np.abs(run.errors_n(target, speeds_kmh)).max() <= tolerance_n for run in last_two]
    return last_two[-1].setting if close == [True, True] else None


def residual_force_n(speed: Signal, inertia_kg: float) -> float:
    """What slows free rollers with no load set: the error of the stored parasitic-loss curve."""
    time_s, speed_kmh = speed.present()
    if len(time_s) < 10:
        return math.nan
    return -inertia_kg * float(np.polynomial.polynomial.polyfit(time_s - time_s[0], speed_kmh, 1)[1]) / 3.6
