"""The dynamometer's force against its setting, and its speed against the other sources of speed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellctl.chassis.events import LoadSet
from cellctl.chassis.judging.seconds import Integral, Seconds
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.judging.wheel import check_wheel
from cellctl.config.cross_checks import CrossChecks
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import Flags, Floats, runs_of
from cellctl.regulation.refresh import refresh_of, without_dropouts
from cellctl.regulation.road_load import RoadLoad, grade_force_n
from cellctl.runfile.run import device_entries
from cellctl.sdk import OWN, Check, Run, Signal, doubted, judged, not_checked

_MOVING_KMH = 10.0  # slower than this, the car's brakes and the dynamometer's start-up blur the force
_BAND_KMH = 20.0
_BLOCK_S = 60
_LEAST_S = 10  # in a band of speed, and twice that in all
_LEAST_SWING_M_S2 = 0.1
_USUAL_LAG_S = 0.6  # real dynamometers filter the force, and report it 0.25 s late
_LAGS_S = np.append(np.linspace(-_USUAL_LAG_S, _USUAL_LAG_S, 61), np.linspace(0.7, 2.0, 14))
_MOST_FITTED_S = 3600
_SLOW_HZ, _SPARSE_HZ = 2.0, 7.0
_CLIPPED_SAMPLES = 10
_MOSTLY = 0.9
_STUCK_S = 30.0
_DEAD_KG = 20.0


class Forces(NamedTuple):
    """Of each second in which the rollers moved."""

    speed_kmh: Floats
    load_n: Floats  # the force, less what the inertia took
    inertia_kg: float
    slow: bool = False  # so that only its mean over all the driving can be trusted
    partial: bool = False  # much was left out as clipped or stuck
    scatter_n: float = 0.0  # of one second's load, where the force is renewed too seldom to follow a gear change


def measured_forces(seconds: Seconds, force: Signal) -> Forces | None:
    """By least squares on force = inertia × acceleration + a quadratic in speed. None if the data cannot tell."""
    integral = Integral(seconds.near(force))
    forces_n = integral.means(seconds.edges_s)
    moving = (seconds.speed_kmh > _MOVING_KMH) & np.isfinite(seconds.acceleration_m_s2)
    known = moving & np.isfinite(forces_n)
    if known.sum() < max(2 * _LEAST_S, _MOSTLY * moving.sum()):
        return None
    used = known & _is_sound(force, seconds)
    speed_kmh, rate_m_s2 = seconds.speed_kmh[used], seconds.acceleration_m_s2[used]
    if used.sum() < 2 * _LEAST_S or rate_m_s2.std() < _LEAST_SWING_M_S2:
        return None
    if np.ptp(forces_n[used]) < 1:  # no transducer, or a dead one
        return None
    starts_s = seconds.edges_s[:-1][used]
    terms = np.column_stack([rate_m_s2, np.ones_like(speed_kmh), speed_kmh, speed_kmh**2])[:_MOST_FITTED_S]
    lagged_n = np.column_stack([integral.means_across_gaps(starts_s[:_MOST_FITTED_S] + lag_s) for lag_s in _LAGS_S])
    fits = np.linalg.lstsq(terms, lagged_n)[0]
    best = int((lagged_n - terms @ fits).std(axis=0).argmin())
    inertia_kg = float(fits[0, best])
    load_n = integral.means_across_gaps(starts_s + _LAGS_S[best]) - inertia_kg * rate_m_s2
    renewed_hz = refresh_of(seconds.near(force)).rate_hz
    slow = abs(float(_LAGS_S[best])) >= _USUAL_LAG_S or renewed_hz < _SLOW_HZ
    # From one second to the next, so that a load which is wrong for a while does not count as scatter.
    scatter_n = float(np.diff(load_n).std()) / math.sqrt(2) if renewed_hz < _SPARSE_HZ else 0.0
    return Forces(speed_kmh, load_n, inertia_kg, slow, bool(used.sum() < _MOSTLY * moving.sum()), scatter_n)


def _is_sound(force: Signal, seconds: Seconds) -> Flags:
    """The seconds in which the force was neither at an end of its range nor stuck, nor was so just beside them."""
    time_s, force_n = force.between(seconds.edges_s[0], seconds.edges_s[-1] - 1e-6).present()
    ends_n = [end_n for end_n in (force_n.min(), force_n.max()) if (force_n == end_n).sum() >= _CLIPPED_SAMPLES]
    spoilt = np.isin(force_n, ends_n)
    for first, last in runs_of(np.diff(force_n) == 0):
        if time_s[last] - time_s[first] > _STUCK_S:
            spoilt[first : last + 1] = True
    sound = np.ones(len(seconds.speed_kmh) + 2, dtype=bool)
    sound[(time_s[spoilt] - seconds.edges_s[0]).astype(int) + 1] = False
    return sound[:-2] & sound[1:-1] & sound[2:]


def _tolerance_n(own: CrossChecks, wanted_n: float) -> float:
    return max(own.force_n, own.force_pct / 100 * abs(wanted_n))


def check_force(forces: Forces, setting: RoadLoad, own: CrossChecks) -> Check:
    """The mean in each band of speed, and in each minute, which has twice the tolerance."""
    bands = forces.speed_kmh // _BAND_KMH
    minutes = np.arange(len(bands)) // _BLOCK_S
    parts = [(bands == band, 1) for band in np.unique(bands)] + [(minutes == each, 2) for each in np.unique(minutes)]
    set_n, rows = setting.force_n(forces.speed_kmh), []
    mean_agrees = abs(forces.load_n.mean() - set_n.mean()) <= _tolerance_n(own, float(set_n.mean()))
    scatter_n, certain = forces.scatter_n if mean_agrees else 0.0, False
    for part, widening in parts:
        if part.sum() >= _LEAST_S:
            found_n, wanted_n = float(forces.load_n[part].mean()), float(set_n[part].mean())
            limit_n = widening * _tolerance_n(own, wanted_n)
            certain |= not abs(found_n - wanted_n) <= limit_n + 2 * scatter_n / math.sqrt(part.sum())
            rows.append((abs(found_n - wanted_n) / limit_n, found_n, wanted_n, limit_n, forces.speed_kmh[part].mean()))
    share, found_n, wanted_n, limit_n, speed_kmh = max(rows)
    message = f"The load measures {found_n:.0f} N at {speed_kmh:.0f} km/h, where {wanted_n:.0f} N was set"
    if share > 1 and not certain:
        message += ". But the force is renewed too seldom to be sure of so small a difference"
    return (judged if certain else doubted)("dyno.force", OWN, share <= 1, abs(found_n - wanted_n), limit_n, message)


def check_rollers(run: Run, own: CrossChecks, start_s: float, end_s: float, cycle: Cycle | None = None) -> list[Check]:
    """`cycle` is one that begins at `start_s`, for its gradient."""
    speed = run.signal("dyno", "speed_kmh")
    seconds = Seconds(speed, start_s, end_s)
    counter = without_dropouts(run.signal("dyno", "distance_m").between(start_s, end_s))
    by_vehicle = _check_vehicle_speed(own, seconds, obd_signal(run, "speed_kmh"))
    # A pulse wheel's distance and speed are the same count, so neither confirms the other.
    by_distance = check_wheel(run, own, by_vehicle) or [_check_distance(own, counter, speed)]
    return [*_check_load(run, own, seconds, cycle), *by_distance, *by_vehicle]


def _check_load(run: Run, own: CrossChecks, seconds: Seconds, cycle: Cycle | None) -> list[Check]:
    loads = [load for load in LoadSet.all_in(run) if load.time_s <= seconds.edges_s[0]]
    force = run.signal("dyno", "force_n")
    if loads and cycle and cycle.grade_pct is not None:
        hill_n = grade_force_n(loads[-1].inertia_kg, cycle.grade_at(force.time_s - seconds.edges_s[0]))
        force = Signal(force.time_s, force.values - hill_n)
    forces = measured_forces(seconds, force)
    if not (loads and forces):
        why = "The force was not measured over enough driving to confirm the {}, which was only {}"
        if not len(force.time_s):
            why = "There is no force to confirm the {}, which was only {}"
        how = (loads[-1].unconfirmed if loads else None) or "read back"
        return [
            not_checked("dyno.force", OWN, why.format("load", how)),
            not_checked("dyno.inertia", OWN, why.format("inertia", how)),
        ]
    setting, turned = RoadLoad(*loads[-1].set), forces._replace(load_n=-forces.load_n, inertia_kg=-forces.inertia_kg)
    load = check_force(forces, setting, own)
    if load.status == "fail" and check_force(turned, setting, own).status == "pass":
        forces, load = (
            turned,
            not_checked(load.id, OWN, "The force has the wrong sign. Turn its scale in the profile, or force_n_per_v"),
        )
    if load.status == "fail" and abs(forces.inertia_kg) < _DEAD_KG:
        load = replace(load, message=f"{load.message}. The force does not follow the acceleration: check its wire")
    unmeasured_kg = device_entries(run)["dyno"].get("unmeasured_inertia_kg")
    if unmeasured_kg is None and loads[-1].unconfirmed and forces.inertia_kg > loads[-1].inertia_kg:
        unmeasured_kg = 0.0  # nothing that the force leaves out could explain that, but a slip on the panel can
    inertia = _check_inertia(own, forces.inertia_kg, loads[-1].inertia_kg, unmeasured_kg)
    return [_as_far_as_measured(check, forces, setting, own) for check in (load, inertia)]


def _as_far_as_measured(check: Check, forces: Forces, setting: RoadLoad, own: CrossChecks) -> Check:
    wanted_n = float(setting.force_n(forces.speed_kmh).mean())
    mean_agrees = abs(forces.load_n.mean() - wanted_n) <= 2 * _tolerance_n(own, wanted_n)
    if check.status == "fail" and forces.slow and mean_agrees:
        return replace(check, status="not_checked", message=f"{check.message}. But the force is too slow to be sure")
    if check.status == "pass" and forces.partial:
        return check.left_open(f"{check.message}. But for much of the driving the force was clipped or stuck")
    return check


def _check_inertia(own: CrossChecks, shown_kg: float, set_kg: float, unmeasured_kg: float | None) -> Check:
    """Some dynamometers leave their rollers' own inertia out of the force. Unless the cell file says, it is a doubt."""
    found_kg = shown_kg + (unmeasured_kg or 0.0)
    off_pct = 100 * (found_kg / set_kg - 1)
    agrees, message = (
        abs(off_pct) <= own.inertia_pct,
        f"The inertia measures {found_kg:z.0f} kg, where {set_kg:.0f} kg was set",
    )
    if agrees or unmeasured_kg is not None:
        return judged("dyno.inertia", OWN, agrees, off_pct, own.inertia_pct, message)
    message += ". If the force leaves out the base inertia, give that as unmeasured_inertia_kg in the cell file"
    return doubted("dyno.inertia", OWN, False, off_pct, own.inertia_pct, message)


def _check_distance(own: CrossChecks, counter: Signal, speed: Signal) -> Check:
    steps_m = np.diff(counter.values)
    if not (steps_m > 0).any():
        return not_checked("dyno.distance", OWN, "The distance counter does not count, so it cannot confirm the speed")
    counted_m = float(steps_m[steps_m > 0].sum())  # it may wrap or be reset
    time_s, speed_kmh = speed.present().between(counter.time_s[0], counter.time_s[-1])
    driven_m = float(np.trapezoid(speed_kmh, time_s)) / 3.6
    limit_m = own.distance_pct / 100 * counted_m + float(np.median(steps_m[steps_m > 0]))
    message = f"The speed adds up to {driven_m:.0f} m, and the dynamometer counted {counted_m:.0f} m"
    return judged("dyno.distance", OWN, abs(driven_m - counted_m) <= limit_m, driven_m - counted_m, limit_m, message)


def _check_vehicle_speed(own: CrossChecks, seconds: Seconds, vehicle: Signal) -> list[Check]:
    if not len(vehicle.time_s):
        return []
    if not (seconds.speed_kmh > _MOVING_KMH).any():
        return [not_checked("obd.speed", OWN, "The rollers gave no speed to hold the vehicle's against")]
    vehicle_kmh = seconds.mean_of(vehicle)
    both = np.isfinite(vehicle_kmh) & (seconds.speed_kmh > _MOVING_KMH)
    off_pct = float(100 * (vehicle_kmh[both].sum() / seconds.speed_kmh[both].sum() - 1)) if both.any() else math.nan
    message = f"The vehicle's own speed is {off_pct:+z.1f} % off the rollers'" if both.any() else "OBD gave no speed"
    return [doubted("obd.speed", OWN, abs(off_pct) <= own.obd_speed_pct, off_pct, own.obd_speed_pct, message)]
