"""What must hold for an emission or range test to count: cycle, soak, temperatures, calibrations, and the engine."""

import math

import numpy as np

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, listing, not_checked
from cellctl.evaluation.conditions import missing
from cellctl.evaluation.signals import obd_signal
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.regulation.numbers import runs_of
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run

_BEFORE_START_S = 10.0
_STALLED_SHARE = 0.3  # of the idle speed
_STOP_START_KMH = 5.0
_STARTED_WITHIN_S = 10.0  # the texts give no time; both cycles idle for 11 s
_SENSORS_AGREE_C = 5.0


def _just_before(signal: Signal, start_s: float) -> float:
    values = signal.present().between(start_s - _BEFORE_START_S, start_s).values
    return float(values[-1]) if len(values) else math.nan


def check_start(run: Run, plan: Plan, start_s: float) -> list[Check]:
    rules, clause = plan.type1, plan.type1.clauses.start
    soak_h, (low_h, high_h) = (plan.known.soak_h or 0.0) + start_s / 3600, rules.soak_h
    message = f"Soaked for {soak_h:.1f} h ({plan.known.soak_source}); {low_h:g} to {high_h:g} h is required"
    checks = [judged("vehicle.soak", rules.clauses.soak, low_h <= soak_h <= high_h, soak_h, rules.soak_h, message)]
    room_c, (low_c, high_c) = _just_before(run.signal("ambient", "temperature_c"), start_s), rules.start_temperature_c
    message = f"Cell at {room_c:.1f} °C at the start; {low_c:g} to {high_c:g} °C is allowed"
    checks.append(judged("room.start_temperature", clause, low_c <= room_c <= high_c, room_c, (low_c, high_c), message))
    if plan.car.powertrain == "pev":
        return checks
    middle_c = room_c if rules.engine_temperature_c is None else rules.engine_temperature_c
    limit = (middle_c - rules.engine_tolerance_c, middle_c + rules.engine_tolerance_c)
    entered_c = {"oil": plan.setup.oil_temperature_c, "coolant": plan.setup.coolant_temperature_c}
    for part in entered_c:
        read_c = _just_before(obd_signal(run, f"{part}_temperature_c"), start_s)
        checks.append(_check_engine_temperature(part, entered_c[part], read_c, limit, clause))
    return [*checks, _check_engine_start(run, plan, start_s)]


def _check_engine_temperature(
    part: str, entered_c: float | None, read_c: float, limit: tuple[float, float], clause: str
) -> Check:
    value_c, (low_c, high_c) = read_c if entered_c is None else entered_c, limit
    if math.isnan(value_c):
        return not_checked(
            f"vehicle.{part}", clause, f"The {part} temperature was neither entered nor read by OBD", limit
        )
    message = f"{part.capitalize()} at {value_c:.1f} °C at the start; {low_c:.1f} to {high_c:.1f} °C is allowed"
    check = judged(f"vehicle.{part}", clause, low_c <= value_c <= high_c, value_c, limit, message)
    if abs(value_c - read_c) > _SENSORS_AGREE_C:
        return check.left_open(f"The {part} was entered as {value_c:.1f} °C, but OBD read {read_c:.0f} °C")
    return check


def _check_engine_start(run: Run, plan: Plan, start_s: float) -> Check:
    """The cold start must be in the bags. A hybrid's engine starts when it will. One sample is no start."""
    clause, engine, at_once = (
        plan.type1.clauses.sampling,
        obd_signal(run, "engine_speed_rpm"),
        plan.car.powertrain == "ice",
    )
    time_s, rpm = engine.present()
    running = runs_of(rpm >= _STALLED_SHARE * plan.car.idle_rpm)
    first_s = next((float(time_s[first]) for first, after in running if after - first > 1), math.inf) - start_s
    if first_s < 0:
        return judged("vehicle.start", clause, False, first_s, 0, f"The engine ran {-first_s:.1f} s before the cycle")
    if missing(engine, start_s - _BEFORE_START_S, start_s + min(first_s, _STARTED_WITHIN_S) * at_once):
        return not_checked("vehicle.start", clause, "The engine's start is not known, because engine speed is missing")
    if not at_once:
        return judged("vehicle.start", clause, True, None, None, "The engine did not run before the cycle")
    started = first_s <= _STARTED_WITHIN_S
    message = f"The engine started {first_s:.1f} s into the cycle"
    message = message if started else f"The engine did not start within {_STARTED_WITHIN_S:g} s"
    return judged("vehicle.start", clause, started, first_s, _STARTED_WITHIN_S, message)


def check_cycle(run: Run, plan: Plan) -> list[Check]:
    if run.inputs.get("replay", {}).get("redrive"):  # any vehicle may be made to follow any log
        return []
    clause = plan.type1.clauses.cycle
    if (departure := plan.departure) is None:
        return [judged("cycle.applicable", clause, True, None, None, f"{plan.cycle.name} applies to this vehicle")]
    if departure.may_be_agreed:
        return [not_checked("cycle.applicable", clause, f"{departure.text}. It counts only if the authority agrees")]
    return [judged("cycle.applicable", clause, False, None, None, departure.text)]


def check_calibrations(plan: Plan) -> Check:
    history, clause = plan.known, plan.type1.clauses.calibration
    if overdue := [f"{name.replace('_', ' ')} (due {due})" for name, due in history.due.items() if due < history.today]:
        return judged("cell.calibrations", clause, False, len(overdue), 0, f"Overdue: {listing(overdue)}")
    if unknown := [name.replace("_", " ") for name in DYNO_CHECK_DAYS if name not in history.due]:
        return not_checked("cell.calibrations", clause, f"No dynamometer check is on record: {listing(unknown)}")
    if history.due.keys() == DYNO_CHECK_DAYS.keys():
        return not_checked("cell.calibrations", clause, "The cell file has no due dates under [calibration_due]")
    return judged(
        "cell.calibrations", clause, True, 0, 0, f"None of the {len(history.due)} recorded calibrations is overdue"
    )


def check_stall(run: Run, plan: Plan, start_s: float, end_s: float) -> Check:
    car, clause = plan.car, plan.type1.clauses.stall
    engine = obd_signal(run, "engine_speed_rpm")
    time_s, rpm = engine.present().between(start_s, end_s)
    stopped = rpm < _STALLED_SHARE * car.idle_rpm
    stalled = stopped & np.logical_or.accumulate(~stopped)
    if car.engine and car.engine.stop_start:
        stalled &= run.signal("dyno", "speed_kmh").at(time_s, 1.0) > _STOP_START_KMH
    if stalled.any():
        at_s = float(time_s[stalled][0]) - start_s
        return judged("vehicle.stall", clause, False, at_s, None, f"The engine stopped at {at_s:.1f} s")
    if missing(engine, start_s, end_s):
        return not_checked("vehicle.stall", clause, "A stall cannot be ruled out, because engine speed is missing")
    return judged("vehicle.stall", clause, True, None, None, "The engine did not stall")
