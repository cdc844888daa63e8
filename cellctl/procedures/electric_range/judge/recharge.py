"""The energy recharged from the mains, E_AC."""

import math

import numpy as np

from cellctl.chassis.judging.signals import longest_gap_s
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.cross_checks import CrossChecks
from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.electric_range.events import Recharged
from cellctl.procedures.electric_range.judge.segments import clause
from cellctl.regulation.electric import CHARGING_KW, CONNECT_WITHIN_S
from cellctl.sdk import OWN, Check, Run, doubted, judged, not_checked

_CLAUSE = clause("§3.2.4.6, §3.4.4.3")
_RISE_WH = 10.0  # more than a meter's last digit


def recharged_wh(run: Run, plan: ChassisPlan, stopped_s: float, used_wh: float) -> tuple[float, list[Check]]:
    """An entered figure goes before the meter's, but is held against it. One that cannot be true is NaN."""
    own, (metered_wh, metered_s) = plan.rules.cross_checks, _metered(run, stopped_s)
    entries = Recharge.all_in(run)
    energy_wh = entries[-1].energy_wh if entries else metered_wh
    if math.isnan(energy_wh):
        why = "The recharged energy is not known yet, nor so the consumption. Add it to the run"
        return energy_wh, [not_checked("recharge.energy", _CLAUSE, why)]
    entered_s = [60 * each.connected_after_min for each in entries if each.connected_after_min is not None]
    checks = [
        _check_energy(own, energy_wh, metered_wh, used_wh, "as entered" if entries else "by the mains meter"),
        _check_delay(own, [metered_s, *entered_s][-1], metered_s),
        *([] if math.isnan(metered_wh) else [_check_meter(run, own, stopped_s, metered_wh)]),
    ]
    return math.nan if used_wh > energy_wh or used_wh < own.charging_share[1] * energy_wh else energy_wh, checks


def _check_energy(own: CrossChecks, energy_wh: float, metered_wh: float, used_wh: float, source: str) -> Check:
    message, (doubt, least) = f"{energy_wh:.0f} Wh recharged, {source}", own.charging_share
    if abs(energy_wh - metered_wh) > own.mains_pct / 100 * metered_wh:
        message += f", but the mains meter counted {metered_wh:.0f} Wh"
        return doubted("recharge.energy", _CLAUSE, False, energy_wh, metered_wh, message)
    if math.isnan(used_wh):
        return not_checked("recharge.energy", _CLAUSE, f"{message}, but it is not known what the battery gave")
    message += f", for {used_wh:.0f} Wh from the battery"
    if used_wh > energy_wh:  # the charge was cut short, or the figure is wrong
        return not_checked(
            "recharge.energy", _CLAUSE, f"Only {message}, so it is not used. Add the recharged energy to the run"
        )
    if used_wh < least * energy_wh:
        message += ". Either the battery was not full at the start, or that figure is wrong"
        return judged("recharge.energy", _CLAUSE, False, energy_wh, used_wh, message)
    if used_wh > own.best_charging_share * energy_wh:
        message += ". Chargers lose more than that. Was the charge cut short?"
        return doubted("recharge.energy", _CLAUSE, False, energy_wh, used_wh, message)
    usual = used_wh >= doubt * energy_wh
    message += "" if usual else ". Chargers lose less than that"
    return doubted("recharge.energy", _CLAUSE, usual, energy_wh, used_wh, message)


def _check_delay(own: CrossChecks, after_s: float, metered_s: float) -> Check:
    if math.isnan(after_s):
        return not_checked(
            "recharge.delay", _CLAUSE, "It is not known when the charger was connected", CONNECT_WITHIN_S
        )
    message = f"Connected {after_s / 60:.0f} min after the test; {CONNECT_WITHIN_S / 60:g} min is allowed"
    check = judged("recharge.delay", _CLAUSE, after_s <= CONNECT_WITHIN_S, after_s, CONNECT_WITHIN_S, message)
    if metered_s > max(CONNECT_WITHIN_S, after_s + 60 * own.connected_min):
        return check.left_open(
            f"Connected after {after_s / 60:.0f} min as entered, but {metered_s / 60:.0f} min by the meter"
        )
    return check


def _check_meter(run: Run, own: CrossChecks, stopped_s: float, counted_wh: float) -> Check:
    """The counter against the power. It is only a doubt, since the energy can be entered from another meter."""
    span_s = stopped_s, Recharged.all_in(run)[0].time_s
    time_s, power_kw = run.signal("mains", "power_kw").between(*span_s).present()
    steps_wh = np.diff(run.signal("mains", "energy_wh").between(*span_s).present().values)
    flowed_wh = float(np.trapezoid(power_kw, time_s)) / 3.6
    limit_wh, step_wh = own.mains_pct / 100 * abs(counted_wh), float(np.median(steps_wh[steps_wh > 0]))
    limit_wh += min(step_wh, limit_wh)  # coarser steps are an error of the result
    message = f"The mains meter's power adds up to {flowed_wh:.0f} Wh, and its counter to {counted_wh:.0f} Wh"
    return doubted(
        "recharge.meter", OWN, abs(flowed_wh - counted_wh) <= limit_wh, flowed_wh - counted_wh, limit_wh, message
    )


def _metered(run: Run, stopped_s: float) -> tuple[float, float]:
    """The energy, and how long after the test it began to flow. A counter loses nothing in a gap, but at an end."""
    if not (ends := Recharged.all_in(run)):
        return math.nan, math.nan
    time_s, counter_wh = run.signal("mains", "energy_wh").between(stopped_s, ends[0].time_s).present()
    flowing_s = time_s[counter_wh > counter_wh[:1] + _RISE_WH]
    idle_at_first = (run.signal("mains", "power_kw").at(time_s[:1], 0.0) < CHARGING_KW).any()
    if not (len(flowing_s) and idle_at_first and ends[0].time_s - time_s[-1] <= longest_gap_s(run, "mains")):
        return math.nan, math.nan
    if counter_wh[-1] <= counter_wh[0]:  # it was reset
        return math.nan, math.nan
    return float(counter_wh[-1] - counter_wh[0]), float(flowing_s[0]) - stopped_s
