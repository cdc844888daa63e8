"""The battery's current and voltage against the work at the wheels, the engine's start and the vehicle file."""

import math

import numpy as np

from cellctl.chassis.judging.battery import battery_power, check_battery_source
from cellctl.chassis.judging.engine import first_running_s
from cellctl.chassis.judging.seconds import Seconds
from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.regulation.numbers import Flags, Floats, runs_of
from cellctl.sdk import OWN, Check, Run, doubted, judged, not_checked
from drivers.battery import voltage_channels

_CLEAR_W = 2000.0  # at the wheels: less is lost in the timing of two instruments
_LEAST_S = 10
_AGAINST_THE_WHEELS = -0.1  # W from the battery for each W at the wheels, while braking
_REST_S = 5.0
_CRANKING_S = 3.0  # either side of the engine's first turning
_DIP_V = 0.3
_CONNECTED_V = 1.0
_STUCK_S, _SWING_A = 60.0, 50.0
_ADVICE = "Check the clamp's direction, and discharge_positive in the cell file"


def check_batteries(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> list[Check]:
    direction = _check_start(run, plan) if plan.car.powertrain == "ice" else _check_work(run, plan, start_s, end_s)
    source = check_battery_source(run, start_s, end_s)
    return [direction, _check_rest(run, plan, start_s), *_check_voltage(run, plan, start_s, end_s), *source]


def _check_work(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> Check:
    """While the engine is off, the battery alone drives the wheels. While they are braked, it may be charged."""
    seconds = Seconds(run.signal("dyno", "speed_kmh"), start_s, end_s)
    wheel_w, given_w = seconds.wheel_w(plan.car), -seconds.mean_of(battery_power(run, plan.car))
    known = np.isfinite(given_w)
    driving, braking = known & (wheel_w > _CLEAR_W) & _engine_is_off(run, plan, seconds), known & (wheel_w < -_CLEAR_W)
    if driving.sum() < _LEAST_S:
        return _check_recuperation(wheel_w[braking], given_w[braking])
    share, limits = float(given_w[driving].sum() / wheel_w[driving].sum()), plan.rules.cross_checks.battery_over_wheels
    message = f"Where it alone drove the car, the battery gave {share:.2f} times the work at the wheels"
    if share < limits[0]:
        advice = _ADVICE if share < 0 else "Check the scale of its current and voltage"
        return judged("battery.work", OWN, False, share, limits, f"{message}. {advice}")
    return doubted("battery.work", OWN, share <= limits[1], share, limits, message)


def _engine_is_off(run: Run, plan: ChassisPlan, seconds: Seconds) -> Flags:
    """Also in the seconds before and after, since OBD is late."""
    if plan.car.powertrain == "pev":
        return np.ones(len(seconds.speed_kmh), dtype=bool)
    off: Flags = np.pad(seconds.mean_of(obd_signal(run, "engine_speed_rpm")) == 0, 1)
    return off[:-2] & off[1:-1] & off[2:]


def _check_recuperation(wheel_w: Floats, given_w: Floats) -> Check:
    if len(wheel_w) < _LEAST_S:
        return not_checked("battery.work", OWN, "Too little was driven to hold the battery against the wheels")
    if given_w.mean() < 0:
        return judged("battery.work", OWN, True, None, None, "The battery was charged while the car was braked")
    if np.polynomial.polynomial.polyfit(wheel_w, given_w, 1)[1] < _AGAINST_THE_WHEELS:
        message = f"The harder the car was braked, the more the battery gave. {_ADVICE}"
        return judged("battery.work", OWN, False, None, None, message)
    return not_checked("battery.work", OWN, f"The battery was not charged while the car was braked. {_ADVICE}")


def _check_start(run: Run, plan: ChassisPlan) -> Check:
    """The starter is the first large current, and it comes out of the battery."""
    start_s, least_a = first_running_s(run, plan), plan.rules.cross_checks.start_current_a
    time_s, current_a = (
        run.signal("battery", "current_a").between(start_s - _CRANKING_S, start_s + _CRANKING_S).present()
    )
    large = np.flatnonzero(np.abs(current_a - current_a[:1]) > least_a)
    if not len(large):
        return not_checked(
            "battery.start", OWN, "The battery current does not show the engine's start. Is the clamp on?"
        )
    at_s, step_a = time_s[large[0]], float(current_a[large[0]] - current_a[0])
    if step_a < 0:
        return judged("battery.start", OWN, True, step_a, -least_a, "The starter drew its current from the battery")
    before_v, during_v = run.signal("battery", "voltage_v").at(np.array([time_s[0], at_s]), 1.0)
    message = f"The battery seems to be charged as the engine is cranked. {_ADVICE}"
    # An alternator that charges raises the voltage, so only a dip proves the sign wrong.
    return (judged if during_v < before_v - _DIP_V else doubted)("battery.start", OWN, False, step_a, -least_a, message)


def _check_rest(run: Run, plan: ChassisPlan, start_s: float) -> Check:
    """Before the start nothing charges the battery and little drains it, so a clamp's offset shows."""
    own = plan.rules.cross_checks
    power_w = battery_power(run, plan.car).between(start_s - _REST_S, start_s).mean()
    channels = voltage_channels(run.channels.get("battery", ()))
    currents_a = [run.signal("battery", name).between(start_s - _REST_S, start_s).mean() for name in channels]
    if math.isnan(power_w):
        return not_checked("battery.rest", OWN, "The battery was not measured before the start", own.rest_current_a)
    low_a, high_a = own.rest_current_a
    current_a = next((each for each in currents_a if not low_a <= each <= high_a), currents_a[0])
    at_rest = low_a <= current_a <= high_a and -power_w <= own.rest_power_w
    message = f"Before the start the battery current was {current_a:+z.1f} A" + (
        "" if at_rest else ". Was the clamp zeroed?"
    )
    return doubted("battery.rest", OWN, at_rest, current_a, own.rest_current_a, message)


def _check_voltage(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> list[Check]:
    car, limit_pct, found = plan.car, plan.rules.cross_checks.voltage_pct, []
    pairs = voltage_channels(run.channels.get("battery", ()))
    for name, nominal_v in zip(pairs.values(), car.stated_voltages_v, strict=False):
        measured_v = run.signal("battery", name).between(start_s, end_s).mean()
        if abs(measured_v) > _CONNECTED_V or (car.powertrain != "ice" and math.isfinite(measured_v)):
            found.append((abs(100 * (measured_v / nominal_v - 1)), measured_v, nominal_v))
    for current, voltage in pairs.items():
        if car.powertrain != "ice" and _is_stuck(run, current, voltage, start_s, end_s):
            return [not_checked("battery.voltage", OWN, f"The battery's {voltage} stood still while its current swung")]
    if not found:
        return []
    off_pct, measured_v, nominal_v = max(found)
    message = f"The battery was at {measured_v:.1f} V, and the vehicle file has {nominal_v:g} V"
    return [doubted("battery.voltage", OWN, off_pct <= limit_pct, off_pct, limit_pct, message)]


def _is_stuck(run: Run, current: str, voltage: str, start_s: float, end_s: float) -> bool:
    """A battery sags under load, so its voltage cannot stay the same to the last digit."""
    time_s, voltage_v = run.signal("battery", voltage).between(start_s, end_s).present()
    current_a = run.signal("battery", current).at(time_s, 1.0)
    held = runs_of(np.diff(voltage_v) == 0)
    held_a = (current_a[first:last] for first, last in held if time_s[last] - time_s[first] > _STUCK_S)
    return any(np.fmax.reduce(part_a) - np.fmin.reduce(part_a) > _SWING_A for part_a in held_a)


def check_sustained(plan: ChassisPlan, change_wh: float, demand_wh: float) -> Check:
    """A hybrid's Type 1 test is its charge-sustaining test. No correction makes a depleting cycle into one."""
    clause, (doubt, most) = "GTR 15 Annex 8 §3.2.5.2.1", plan.rules.cross_checks.sustained_share
    if math.isnan(change_wh):
        return not_checked("battery.sustained", clause, "Without the battery's energy, it may not have been sustained")
    share = abs(change_wh) / demand_wh
    message = f"The battery {'gave' if change_wh < 0 else 'took'} {100 * share:.0f} % of the cycle's energy demand"
    if share > most:
        return judged("battery.sustained", clause, False, share, most, f"{message}, so its charge was not sustained")
    return doubted("battery.sustained", clause, share <= doubt, share, doubt, message)


def check_charged(plan: ChassisPlan, usable_wh: float) -> list[Check]:
    """A range test begins with a full battery."""
    stated_wh, (doubt, least) = plan.car.battery.usable_energy_wh, plan.rules.cross_checks.charged_share
    if not stated_wh or math.isnan(usable_wh):
        return []
    share, message = (
        usable_wh / stated_wh,
        f"The battery gave {usable_wh:.0f} Wh, and the vehicle file has {stated_wh:g}",
    )
    if share < least:
        return [judged("range.charged", OWN, False, share, least, f"{message}. It was not charged")]
    return [doubted("range.charged", OWN, doubt <= share <= 1 / doubt, share, (doubt, 1 / doubt), message)]
