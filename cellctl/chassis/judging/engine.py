"""When the engine ran, by OBD: its start, and whether it stalled."""

import math

import numpy as np

from cellctl.chassis.judging.conditions import missing
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.standstill import CREEP_KMH
from cellctl.regulation.numbers import Floats, runs_of
from cellctl.sdk import Check, Run, Signal, judged, not_checked

STALLED_SHARE = 0.3  # of the idle speed
STARTED_WITHIN_S = 10.0  # the texts give no time; both cycles idle for 11 s
_BEFORE_START_S = 10.0
_RESTART_S = 1.0  # a stop-start system may still be cranking this long after the trace has moved off
_DROPOUT_S = 0.5
_MOVING_KMH = 0.5


def first_running_s(run: Run, plan: ChassisPlan) -> float:
    """In run time; infinity if it never ran. One sample is no start."""
    time_s, rpm = obd_signal(run, "engine_speed_rpm").present()
    running = runs_of(rpm >= STALLED_SHARE * plan.car.idle_rpm)
    return next((float(time_s[first]) for first, after in running if after - first > 1), math.inf)


def vehicle_ran(run: Run, plan: ChassisPlan) -> bool:
    """Its wheels, or as far as OBD shows it, its engine."""
    turned = (np.abs(run.signal("dyno", "speed_kmh").values) > CREEP_KMH).any()
    return bool(turned) or math.isfinite(first_running_s(run, plan))


def burning(run: Run) -> Signal:
    """Above 0 while fuel flows and the engine turns, by whichever of the two OBD gives."""
    rpm = obd_signal(run, "engine_speed_rpm")
    rates = (obd_signal(run, name) for name in ("fuel_rate_g_s", "fuel_rate_l_h"))
    fuel = next((rate for rate in rates if len(rate.present().time_s)), rpm)
    return Signal(fuel.time_s, np.where(rpm.values == 0, 0.0, fuel.values)) if len(rpm.time_s) else fuel


def check_engine_start(run: Run, plan: ChassisPlan, start_s: float) -> Check:
    """The cold start must be in the bags. A hybrid's engine starts when it will."""
    clause, at_once = plan.type1.clauses.sampling, plan.car.powertrain == "ice"
    first_s = first_running_s(run, plan) - start_s
    if first_s < 0:
        message = f"The engine ran {-first_s:.1f} s before the cycle"
        return judged("vehicle.start", clause, False, first_s, 0, message).at(start_s + first_s)
    until_s = start_s + (min(first_s, STARTED_WITHIN_S) if at_once else 0.0)
    if missing(obd_signal(run, "engine_speed_rpm"), start_s - _BEFORE_START_S, until_s):
        return not_checked("vehicle.start", clause, "The engine's start is not known, because engine speed is missing")
    if not at_once:
        return judged("vehicle.start", clause, True, None, None, "The engine did not run before the cycle")
    started = first_s <= STARTED_WITHIN_S
    message = f"The engine started {first_s:.1f} s into the cycle"
    message = message if started else f"The engine did not start within {STARTED_WITHIN_S:g} s"
    return judged("vehicle.start", clause, started, first_s, STARTED_WITHIN_S, message).at(until_s)


def check_stall(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> Check:
    car, clause = plan.car, plan.type1.clauses.stall
    engine, stop_start = obd_signal(run, "engine_speed_rpm"), car.engine.stop_start if car.engine else None
    time_s, rpm = engine.present().between(start_s, end_s)
    stopped = rpm < STALLED_SHARE * car.idle_rpm
    stops = runs_of(stopped & np.logical_or.accumulate(~stopped))
    stops_s = [time_s[first:after] for first, after in stops if not _is_dropout(time_s, first, after)]
    speed = run.signal("dyno", "speed_kmh").present()
    for stop_s in stops_s:
        if not _is_like_stop_start(plan, speed, stop_s, start_s):
            at_s = float(stop_s[0]) - start_s
            return judged("vehicle.stall", clause, False, at_s, None, f"The engine stopped at {at_s:.1f} s").at(
                stop_s[0]
            )
    if stops_s and not stop_start:
        at_s = float(stops_s[0][0]) - start_s
        message = f"The engine stopped at {at_s:.1f} s as with a stop-start system, but engine.stop_start is "
        if stop_start is None:
            return not_checked("vehicle.stall", clause, f"{message}not in the vehicle file").at(start_s + at_s)
        return judged("vehicle.stall", clause, False, at_s, None, f"{message}false in the vehicle file").at(
            start_s + at_s
        )
    if missing(engine, start_s, end_s):
        return not_checked("vehicle.stall", clause, "A stall cannot be ruled out, because engine speed is missing")
    if stopped.all():
        return not_checked("vehicle.stall", clause, "A stall cannot be ruled out, because OBD never saw the engine run")
    return judged("vehicle.stall", clause, True, None, None, "The engine did not stall")


def _is_dropout(time_s: Floats, first: int, after: int) -> bool:
    """One low sample, between two that are too close for an engine to stop and start again."""
    return after == first + 1 < len(time_s) and bool(time_s[after] - time_s[first - 1] <= _DROPOUT_S)


def _is_like_stop_start(plan: ChassisPlan, speed: Signal, stop_s: Floats, start_s: float) -> bool:
    """Such a system cuts the engine on the way to a stop, and starts it before the car moves off."""
    first_s, last_s, target_kmh = float(stop_s[0]), float(stop_s[-1]), plan.cycle.speed_at
    speed_kmh = speed.between(first_s - 0.5, last_s).values
    if not len(speed_kmh) or speed_kmh.max() > plan.rules.cross_checks.stop_start_kmh:
        return False
    gained_kmh = float((speed_kmh - np.minimum.accumulate(speed_kmh)).max())
    first_s, last_s = first_s - start_s, last_s - start_s
    pulling = target_kmh(first_s) > _MOVING_KMH and target_kmh(first_s + 1) >= target_kmh(first_s - 1)
    late = _MOVING_KMH < target_kmh(last_s - _RESTART_S) < target_kmh(last_s) and last_s - first_s > _RESTART_S
    return gained_kmh <= _MOVING_KMH and not (pulling or late)
