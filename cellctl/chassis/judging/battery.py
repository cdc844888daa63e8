"""Energy into and out of the batteries. Discharge is negative."""

import math

import numpy as np

from cellctl.chassis.judging.integrals import BRIDGED_S, check_integrals, own_integrals, per_hour, without_gaps
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.vehicle import Vehicle
from cellctl.regulation.numbers import Floats
from cellctl.regulation.refresh import refresh_of
from cellctl.sdk import Check, Run, Signal, judged, not_checked
from drivers.battery import LEAST_RATE_HZ, integral_channels, voltage_channels

_ON_BOARD = "GTR 15 Annex 8 Appendix 3 §2.2"
MAX_GAP_S = 0.5
_MOST_A, _MOST_V = 3000.0, 1500.0


def battery_power(run: Run, car: Vehicle | None) -> Signal:
    """Of all batteries, in W. A car with only an engine takes the nominal voltages (Annex 6 Appendix 2 §4.1)."""
    pairs = voltage_channels(run.channels.get("battery", ()))
    currents = [run.signal("battery", name) for name in pairs]
    if not currents:
        return Signal.empty()
    nominal_v, engine_only = car.stand_in_voltages_v if car else [], car is not None and car.powertrain == "ice"
    unmeasured = engine_only and len(nominal_v) > len(currents)
    counters = own_integrals(run)
    time_s = without_gaps(currents[0].time_s) if counters else currents[0].time_s
    total_w = np.full_like(time_s, math.nan if unmeasured else 0.0)
    for index, ((name, voltage), current) in enumerate(zip(pairs.items(), currents, strict=True)):
        voltage_v, (charge, energy) = _within(run.signal("battery", voltage).values, _MOST_V), integral_channels(name)
        if engine_only or not np.isfinite(voltage_v).any():
            voltage_v = np.array(nominal_v[index] if index < len(nominal_v) else math.nan)
        elif energy in counters:
            total_w += per_hour(counters[energy], time_s)
            continue
        elif counters:
            voltage_v = Signal(current.time_s, voltage_v).at(time_s, BRIDGED_S)
        total_w += _within(per_hour(counters[charge], time_s) if counters else current.values, _MOST_A) * voltage_v
    return Signal(time_s, total_w)


def _within(values: Floats, most: float) -> Floats:
    """Beyond that is an instrument's mark for a value that it does not have."""
    return np.where(np.abs(values) <= most, values, np.nan)


def energy_wh(power_w: Signal, start_s: float, end_s: float) -> float:
    return power_w.integral(start_s, end_s, MAX_GAP_S) / 3600


def check_battery_source(run: Run, start_s: float, end_s: float) -> list[Check]:
    """For a current that cellctl does not itself sample from an instrument."""
    if len(run.signal("battery", "on_board").time_s):
        why = "The battery was read by OBD. That counts only if its accuracy has been shown to the authority"
        return [not_checked("battery.accuracy", _ON_BOARD, why)]
    return check_integrals(run, start_s, end_s)


def check_battery_rate(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> Check:
    clause = "GTR 15 Annex 6 Appendix 2 §2.1.3" if plan.car.powertrain == "ice" else "GTR 15 Annex 8 Appendix 3 §2.1.3"
    currents = [run.signal("battery", name) for name in voltage_channels(run.channels.get("battery", ()))]
    total = (
        Signal(currents[0].time_s, np.sum([each.values for each in currents], axis=0)) if currents else Signal.empty()
    )
    rate_hz = len(total.between(start_s, end_s).present().time_s) / max(end_s - start_s, 1.0)
    whole, enough = math.isfinite(total.integral(start_s, end_s, MAX_GAP_S)), rate_hz >= 0.99 * LEAST_RATE_HZ
    how = f"logged at {rate_hz:.1f} Hz{'' if whole else ', with gaps'}"
    if len(run.signal("battery", "on_board").time_s):
        message = f"Battery current by OBD, {how}"
        return judged("battery.rate", _ON_BOARD, whole, rate_hz, None, message)
    if own_integrals(run):
        bridged = math.isfinite(energy_wh(battery_power(run, plan.car), start_s, end_s))
        message = f"The instrument integrates the battery current itself. Its sums were {how}"
        check = judged("battery.rate", clause, bridged, rate_hz, None, message)
        return check if whole else check.left_open(f"{message}, which they bridge")
    own, refreshes = plan.rules.cross_checks, [refresh_of(current.between(start_s, end_s)) for current in currents]
    for renewed_hz in (refresh.rate_hz for refresh in refreshes):
        if enough and renewed_hz < own.refresh_share * LEAST_RATE_HZ:
            enough, rate_hz, how = False, renewed_hz, f"{how}, but renewed at {renewed_hz:.1f} Hz"
    message = f"Battery current {how}; {LEAST_RATE_HZ} Hz is required"
    check = judged("battery.rate", clause, whole and enough, rate_hz, LEAST_RATE_HZ, message)
    if check.status == "pass" and any(refresh.stalled_share > own.stalled_share for refresh in refreshes):
        return check.left_open(f"Battery current {how}, but it came in bursts and stood still between them")
    return check
