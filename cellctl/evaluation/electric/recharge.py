"""The energy recharged from the mains, E_AC."""

import math

from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.electric.segments import clause
from cellctl.evaluation.signals import longest_gap_s
from cellctl.regulation.electric import CHARGING_KW, CONNECT_WITHIN_S
from cellctl.runfile.run import Run

_CLAUSE = clause("§3.2.4.6, §3.4.4.3")
_RISE_WH = 10.0  # more than a meter's last digit


def recharged_wh(run: Run, stopped_s: float, used_wh: float) -> tuple[float, list[Check]]:
    """An entered figure goes before the meter's."""
    energy_wh, after_s = _metered(run, stopped_s)
    source = "by the mains meter"
    if entered := run.latest_amendment("recharge"):
        minutes = entered["connected_after_min"]
        energy_wh, after_s, source = entered["energy_wh"], after_s if minutes is None else 60 * minutes, "as entered"
    if math.isnan(energy_wh):
        why = "The recharged energy is not known yet, nor so the consumption. Add it with cellctl recharge"
        return energy_wh, [not_checked("recharge.energy", _CLAUSE, why)]
    message = f"{energy_wh:.0f} Wh recharged, {source}, for {used_wh:.0f} Wh from the battery"
    energy = judged("recharge.energy", _CLAUSE, True, energy_wh, used_wh, message)
    if energy_wh < used_wh:  # the charge was cut short, or the figure is wrong
        energy, energy_wh = (
            energy.left_open(f"Only {message}, so it is not used. Enter it with cellctl recharge"),
            math.nan,
        )
    message = f"Connected {after_s / 60:.0f} min after the test; {CONNECT_WITHIN_S / 60:g} min is allowed"
    timely = judged("recharge.delay", _CLAUSE, after_s <= CONNECT_WITHIN_S, after_s, CONNECT_WITHIN_S, message)
    unknown = not_checked(timely.id, _CLAUSE, "It is not known when the charger was connected", CONNECT_WITHIN_S)
    return energy_wh, [energy, unknown if math.isnan(after_s) else timely]


def _metered(run: Run, stopped_s: float) -> tuple[float, float]:
    """The energy, and how long after the test it began to flow. A counter loses nothing in a gap, but at an end."""
    if not (ends := run.events_of("recharge_end")):
        return math.nan, math.nan
    time_s, counter_wh = run.signal("mains", "energy_wh").between(stopped_s, ends[0].time_s).present()
    flowing_s = time_s[counter_wh > counter_wh[:1] + _RISE_WH]
    idle_at_first = (run.signal("mains", "power_kw").at(time_s[:1], 0.0) < CHARGING_KW).any()
    if not (len(flowing_s) and idle_at_first and ends[0].time_s - time_s[-1] <= longest_gap_s(run, "mains")):
        return math.nan, math.nan
    return float(counter_wh[-1] - counter_wh[0]), float(flowing_s[0]) - stopped_s
