"""The driven trace of one cycle: distances, indices and the checks on them."""

import math
from dataclasses import dataclass

import numpy as np

from cellctl.chassis.judging.excursions import judge_excursions
from cellctl.chassis.judging.sampling import Holes, check_sampling
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import DrivenPhase, Driving, Rated
from cellctl.config.vehicle import Obd
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.indices import Indices, indices
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.sdk import OWN, Check, Run, Signal, judged, not_checked

_BRAKING_KMH_S = 3.6
_UNKNOWN = Indices(*[math.nan] * 6)


@dataclass
class Driven:
    start_s: float
    trace: Trace
    results: Driving
    checks: list[Check]

    @property
    def end_s(self) -> float:
        return self.start_s + self.trace.cycle.duration_s


def read_trace(run: Run, plan: ChassisPlan, cycle: Cycle, start_s: float) -> Trace:
    trace = Trace(cycle, plan.rules.trace.speed_tolerance_kmh, plan.rules.trace.time_tolerance_s)
    speed, pedal = run.signal("dyno", "speed_kmh"), obd_signal(run, "pedal_pct")
    full_pct = (plan.vehicle.obd if plan.vehicle else Obd()).full_pedal_pct
    trace.add_pedal(pedal.time_s - start_s, pedal.values >= full_pct)
    # After an abort the driver no longer follows the trace.
    speed = speed.between(-math.inf, min((event.time_s for event in run.events_of("aborted")), default=math.inf))
    trace.add_speed(speed.time_s - start_s, speed.values)
    trace.finish()
    return trace


def judge_trace(run: Run, plan: ChassisPlan, cycle: Cycle, start_s: float) -> Driven:
    trace = read_trace(run, plan, cycle, start_s)
    speed = run.signal("dyno", "speed_kmh")
    sampling, holes = check_sampling(Signal(speed.time_s - start_s, speed.values), trace, plan.rules)
    sampling = [check if check.at_s is None else check.at(start_s + check.at_s) for check in sampling]
    whole = _period(plan, trace, holes, 0.0, cycle.duration_s)
    excursions, checks = judge_excursions(run, plan.rules.trace, trace, start_s)
    checks += check_indices(plan, whole.iwr_pct, whole.rmsse_kmh) + _check_pedal(plan, trace)
    if any(check.status == "fail" for check in sampling):
        checks = [check.left_open(f"{check.id} is not known, because speed data is missing") for check in checks]
    if "imported" not in run.inputs and not plan.rules.trace.show_band:
        message = "Practice run: the driver saw the tolerances, so it cannot count as a test"
        message = message if plan.setup.practice else "The driver did not see the tolerances"
        checks.append(
            judged("trace.band_hidden", plan.rules.trace.clause, not plan.setup.practice, None, None, message)
        )
    phases = [
        DrivenPhase(**phase._asdict(), **dict(_period(plan, trace, holes, phase.start_s, phase.end_s)))
        for phase in cycle.phases
    ]
    results = Driving(**dict(whole), start_s=start_s, duration_s=cycle.duration_s, excursions=excursions, phases=phases)
    return Driven(start_s, trace, results, sampling + checks)


def _period(plan: ChassisPlan, trace: Trace, holes: Holes, start_s: float, end_s: float) -> Rated:
    """J2951 rates each phase as a trace of its own."""
    span = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ) + 1)
    target_kmh, driven_kmh = trace.target_kmh[span], trace.driven_kmh[span]
    distance_km, rated = math.nan, _UNKNOWN
    if len(driven_kmh) and np.isfinite(driven_kmh).all() and not any(a < end_s and a + n > start_s for a, n in holes):
        distance_km = float(np.trapezoid(driven_kmh)) / RATE_HZ / 3600
        car = plan.vehicle
        mass_kg, load = (car.test_mass_kg, car.target_load) if car else (math.nan, None)
        rated = indices(target_kmh, trace.rated_kmh()[span], mass_kg, load)
    target_km = float(np.trapezoid(target_kmh)) / RATE_HZ / 3600
    return Rated(distance_km=distance_km, target_distance_km=target_km, **rated._asdict())


def _check_pedal(plan: ChassisPlan, trace: Trace) -> list[Check]:
    """A full pedal excuses the driver, so a reading that sticks there would excuse everything."""
    slowing = np.gradient(trace.driven_kmh) * RATE_HZ < -_BRAKING_KMH_S
    off_pedal = slowing | ((trace.target_kmh == 0) & (trace.driven_kmh < 1))
    if not (trace.full_pedal.any() and off_pedal.any()):
        return []
    share, most = float(trace.full_pedal[off_pedal].mean()), plan.rules.cross_checks.pedal_share
    message = f"The accelerator reads fully pressed for {100 * share:.0f} % of the time that the car brakes or waits"
    return [judged("obd.pedal", OWN, share <= most, share, most, message)]


def check_indices(plan: ChassisPlan, iwr_pct: float, rmsse_kmh: float) -> list[Check]:
    if not (rules := plan.rules.indices):
        return []
    (low_pct, high_pct), below_kmh = rules.iwr_pct, rules.rmsse_below_kmh
    if plan.three_phases_only and plan.limits and plan.limits.rmsse_below_kmh:
        below_kmh = min(below_kmh, plan.limits.rmsse_below_kmh)
    iwr = f"IWR {iwr_pct:+z.2f} %; {low_pct:+z.1f} to {high_pct:+z.1f} % is allowed"
    rmsse = f"RMSSE {rmsse_kmh:.3f} km/h; it must be under {below_kmh:g} km/h"
    checks = [
        judged("trace.iwr", rules.clause, low_pct <= iwr_pct <= high_pct, iwr_pct, rules.iwr_pct, iwr),
        judged("trace.rmsse", rules.clause, rmsse_kmh < below_kmh, rmsse_kmh, below_kmh, rmsse),
    ]
    return [
        not_checked(check.id, check.clause, f"{name} cannot be calculated", check.limit) if math.isnan(value) else check
        for check, name, value in zip(checks, ("IWR", "RMSSE"), (iwr_pct, rmsse_kmh), strict=True)
    ]
