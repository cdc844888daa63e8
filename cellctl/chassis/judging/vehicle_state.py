"""What must hold for an emission or range test to count: cycle, soak, temperatures, calibrations and typed figures."""

import math

from cellctl.chassis.judging.engine import check_engine_start
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan, ColdPlan, soak_doubt
from cellctl.config.figures import impossible_factors, vehicle_doubts
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.sdk import OWN, Check, Run, Signal, doubted, judged, listing, not_checked

_BEFORE_START_S = 10.0
_SENSORS_AGREE_C = 5.0


def _just_before(signal: Signal, start_s: float) -> float:
    values = signal.present().between(start_s - _BEFORE_START_S, start_s).values
    return float(values[-1]) if len(values) else math.nan


def check_start(run: Run, plan: ColdPlan, start_s: float) -> list[Check]:
    rules, clause = plan.type1, plan.type1.clauses.start
    soak_h, (low_h, high_h) = (plan.known.soak_h or 0.0) + start_s / 3600, rules.soak_h
    message = f"Soaked for {soak_h:.1f} h ({plan.known.soak_source}); {low_h:g} to {high_h:g} h is required"
    soak = judged("vehicle.soak", rules.clauses.soak, low_h <= soak_h <= high_h, soak_h, rules.soak_h, message)
    checks = [soak.left_open(doubt) if (doubt := soak_doubt(plan)) else soak, _check_figures(plan)]
    room_c, (low_c, high_c) = _just_before(run.signal("ambient", "temperature_c"), start_s), rules.start_temperature_c
    message = f"Cell at {room_c:.1f} °C at the start; {low_c:g} to {high_c:g} °C is allowed"
    message = "The cell's temperature was not measured at the start" if math.isnan(room_c) else message
    checks.append(
        judged("room.start_temperature", clause, low_c <= room_c <= high_c, room_c, (low_c, high_c), message).at(
            start_s
        )
    )
    if plan.car.powertrain == "pev":
        return checks
    middle_c = room_c if rules.engine_temperature_c is None else rules.engine_temperature_c
    limit = (middle_c - rules.engine_tolerance_c, middle_c + rules.engine_tolerance_c)
    entered_c = {"oil": plan.setup.oil_temperature_c, "coolant": plan.setup.coolant_temperature_c}
    for part in entered_c:
        read_c = _just_before(obd_signal(run, f"{part}_temperature_c"), start_s)
        checks.append(_check_engine_temperature(part, entered_c[part], read_c, limit, clause).at(start_s))
    return [*checks, check_engine_start(run, plan, start_s)]


def _check_figures(plan: ChassisPlan) -> Check:
    if faults := impossible_factors(plan.car, plan.rules.cross_checks):
        return judged("vehicle.figures", OWN, False, len(faults), 0, listing(faults, 3))
    doubts = vehicle_doubts(plan.car, plan.rules.cross_checks)
    message = "; ".join(doubts) or "The vehicle file's figures are plausible"
    return doubted("vehicle.figures", OWN, not doubts, len(doubts), 0, message)


def _check_engine_temperature(
    part: str, entered_c: float | None, read_c: float, limit: tuple[float, float], clause: str
) -> Check:
    value_c, (low_c, high_c) = read_c if entered_c is None else entered_c, limit
    if math.isnan(value_c):
        return not_checked(
            f"vehicle.{part}", clause, f"The {part} temperature was neither entered nor read by OBD", limit
        )
    how = "" if entered_c is None else ", as entered"
    message = f"{part.capitalize()} at {value_c:.1f} °C at the start{how}; {low_c:.1f} to {high_c:.1f} °C is allowed"
    check = judged(f"vehicle.{part}", clause, low_c <= value_c <= high_c, value_c, limit, message)
    if abs(value_c - read_c) > _SENSORS_AGREE_C:
        return check.left_open(f"The {part} was entered as {value_c:.1f} °C, but OBD read {read_c:.0f} °C")
    return check


def check_cycle(run: Run, plan: ChassisPlan) -> list[Check]:
    if run.inputs.get("replay", {}).get("redrive"):  # any vehicle may be made to follow any log
        return []
    clause = plan.type1.clauses.cycle
    if (departure := plan.departure) is None:
        return [judged("cycle.applicable", clause, True, None, None, f"{plan.cycle.name} applies to this vehicle")]
    if departure.may_be_agreed:
        return [not_checked("cycle.applicable", clause, f"{departure.text}. It counts only if the authority agrees")]
    return [judged("cycle.applicable", clause, False, None, None, departure.text)]


def check_calibrations(plan: ChassisPlan) -> Check:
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
