"""Energy into and out of the batteries. Discharge is negative."""

import math

import numpy as np

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from drivers.battery import voltage_channels

_MIN_RATE_HZ = 20
_MAX_GAP_S = 0.5
_LOG_GAP_S = 2.0


def battery_power(run: Run, nominal_v: list[float] | None = None) -> Signal:
    """Of all batteries together, in W: at their measured voltages, or else at the nominal ones."""
    pairs = voltage_channels(run.channels.get("battery", ()))
    currents = [run.signal("battery", name) for name in pairs]
    if not currents:
        return Signal.empty()
    # A battery that is not measured leaves the sum unknown (Annex 6 Appendix 2 §4.1).
    total_w = np.full_like(currents[0].time_s, math.nan if len(nominal_v or ()) > len(currents) else 0.0)
    for index, (name, current) in enumerate(zip(pairs.values(), currents, strict=True)):
        voltage_v = run.signal("battery", name).values
        if nominal_v is not None:
            voltage_v = np.array(nominal_v[index : index + 1])
        total_w += current.values * (voltage_v if len(voltage_v) else math.nan)
    return Signal(currents[0].time_s, total_w)


def energy_wh(power_w: Signal, start_s: float, end_s: float) -> float:
    return power_w.integral(start_s, end_s, _MAX_GAP_S) / 3600


def check_battery_rate(run: Run, plan: Plan, start_s: float, end_s: float) -> Check:
    clause = "GTR 15 Annex 6 Appendix 2 §2.1.3" if plan.car.powertrain == "ice" else "GTR 15 Annex 8 Appendix 3 §2.1.3"
    power = battery_power(run).between(start_s, end_s)
    rate_hz = len(power.present().time_s) / max(end_s - start_s, 1.0)
    whole = math.isfinite(energy_wh(battery_power(run), start_s, end_s))
    message = (
        f"Battery current logged at {rate_hz:.1f} Hz{'' if whole else ', with gaps'}; {_MIN_RATE_HZ} Hz is required"
    )
    return judged("battery.rate", clause, whole and rate_hz >= 0.99 * _MIN_RATE_HZ, rate_hz, _MIN_RATE_HZ, message)


def whole_log(run: Run) -> dict[str, float] | None:
    """What the batteries gave over all of an imported log, whatever cycles it holds."""
    signals = [run.signal("dyno", "speed_kmh"), battery_power(run), run.signal("battery", "current_a")]
    if "imported" not in run.inputs or not all(len(signal.time_s) for signal in signals):
        return None
    distance_km, change_wh, change_ah = (
        signal.integral(signal.time_s[0], signal.time_s[-1], _LOG_GAP_S) / 3600 for signal in signals
    )
    return {"distance_km": distance_km, "energy_wh": -change_wh, "charge_ah": -change_ah}
