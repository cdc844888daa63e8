"""Whether a pure electric vehicle's test kept to its procedure (§3.4.1, §3.4.4)."""

import math
from itertools import pairwise

import numpy as np

from cellctl.chassis.judging.signals import obd_signal
from cellctl.chassis.judging.trace import read_trace
from cellctl.procedures.electric_range.events import BreakBegun
from cellctl.procedures.electric_range.judge.segments import Segment, clause
from cellctl.procedures.electric_range.plan import RangePlan, constant_speed_kmh
from cellctl.regulation import electric
from cellctl.regulation.electric import Method, Stretch
from cellctl.regulation.numbers import first_of
from cellctl.sdk import Check, Run, judged, not_checked
from drivers.dyno import STANDSTILL_KMH

_MOST_SLOW_SHARE = 0.1  # cellctl's own
_PEDAL_GAP_S = 0.5
_LIFTED_SHARE = 0.5  # of the full reading. Above it, the vehicle file may only have that reading wrong


def break_off(run: Run, plan: RangePlan, last: Segment, test: Method) -> tuple[float, list[Check]]:
    """The run time at which the vehicle had been outside the band for 4 s, or NaN."""
    rule = clause("§3.4.4.2.3" if test == "shortened" else "§3.4.4.1.3")
    from_s = electric.ACCELERATE_WITHIN_S if last.role == "constant" else 0.0
    for excursion in read_trace(run, plan, last.cycle, last.start_s).excursions():
        at_s = last.start_s + max(excursion.start_s, from_s) + electric.BREAK_OFF_S
        if at_s <= min(last.start_s + excursion.start_s + excursion.duration_s, last.end_s + 0.1) + 1e-6:
            break
    else:
        return math.nan, [judged("range.break_off", rule, False, None, None, "The break-off was not reached")]
    where = f"{excursion.side} the band, {at_s - last.start_s:.0f} s into {last.name}"
    sound = excursion.side == "below" and (test == "consecutive" or last.name == "CSS_E")
    needed = ""
    if not sound:
        needed = f". It must come from an empty battery{', on CSS_E' if test == 'shortened' else ''}"
    check = judged("range.break_off", rule, sound, at_s, None, f"Break-off {where}{needed}")
    pedal_pct = obd_signal(run, "pedal_pct").at(at_s - np.arange(0.0, electric.BREAK_OFF_S, 0.1), _PEDAL_GAP_S)
    full_pct = plan.car.obd.full_pedal_pct
    if sound and np.mean(pedal_pct < _LIFTED_SHARE * full_pct) > 0.5:  # §3.1.1.2
        check = judged(check.id, rule, False, at_s, None, f"Break-off {where}, with the accelerator not fully pressed")
    elif not np.mean(pedal_pct >= full_pct) > 0.5:
        check = check.left_open(f"Break-off {where}, but the accelerator is not known to have been fully pressed")
    time_s, speed_kmh = run.signal("dyno", "speed_kmh").between(at_s, math.inf)
    stop_s = first_of(time_s[abs(speed_kmh) <= STANDSTILL_KMH], math.inf) - at_s
    message = f"The vehicle stood {stop_s:.0f} s after the break-off; {electric.STOP_WITHIN_S:g} s is allowed"
    message = message if math.isfinite(stop_s) else "The vehicle is not seen to stop after the break-off"
    return at_s, [
        check,
        judged("range.stop", rule, stop_s <= electric.STOP_WITHIN_S, stop_s, electric.STOP_WITHIN_S, message),
    ]


def method(plan: RangePlan, test: Method, range_km: float) -> list[Check]:
    """The range that was found has to confirm the choice."""
    from_km, rule = electric.shortened_from_km(plan.cycle.distance_km, len(plan.cycle.phases)), clause("Table A8/3")
    if from_km == math.inf:
        return []
    if math.isnan(range_km):
        return [not_checked("range.method", rule, "No range confirms the choice of test", from_km)]
    message = f"The {test} test gave {range_km:.1f} km; the shortened test applies from {from_km:.1f} km"
    return [judged("range.method", rule, (range_km >= from_km) == (test == "shortened"), range_km, from_km, message)]


def breaks(run: Run, segments: list[Segment], driven: list[Stretch], test: Method) -> list[Check]:
    """All standing between segments counts, whether or not it was called a break."""
    asked_s = [event.time_s for event in BreakBegun.all_in(run)]
    total_s = 0.0
    for before, after in pairwise(segments):
        stood_s = (at_s for at_s in asked_s if before.end_s <= at_s <= after.start_s)
        total_s += after.start_s - next(
            stood_s, before.end_s if before.role != "constant" else _stood_s(run, before, after)
        )
    middle_km = sum(stretch.distance_km for each, stretch in zip(segments, driven, strict=True) if each.name == "CSS_M")
    most_s = electric.most_breaks_s(0.0 if math.isnan(middle_km) else middle_km)
    rule = clause("Table A8/4" if test == "shortened" else "§3.4.4.1.1")
    if most_s == math.inf:
        return [
            not_checked("range.breaks", rule, f"Breaks of {total_s / 60:.1f} min; the manufacturer sets their limit")
        ]
    message = f"Breaks of {total_s / 60:.1f} min in all; {most_s / 60:g} min is allowed"
    return [judged("range.breaks", rule, total_s <= most_s, total_s, most_s, message)]


def _stood_s(run: Run, before: Segment, after: Segment) -> float:
    time_s, speed_kmh = run.signal("dyno", "speed_kmh").between(before.end_s, after.start_s)
    return first_of(time_s[abs(speed_kmh) <= STANDSTILL_KMH], after.start_s)


def constant_segments(run: Run, plan: RangePlan, segments: list[Segment], driven: list[Stretch]) -> list[Check]:
    rule, wanted_kmh = clause("§3.4.4.2.1.2"), constant_speed_kmh(plan)
    least_kmh = wanted_kmh - plan.rules.trace.speed_tolerance_kmh
    slow_shares = []
    found_kmh = []  # of each stretch: the most within its first minute, and its mean after that
    for each in (each for each in segments if each.role == "constant"):
        speed, up_s = run.signal("dyno", "speed_kmh").present(), each.start_s + electric.ACCELERATE_WITHIN_S
        if len(held_kmh := speed.between(up_s, each.end_s - electric.BREAK_OFF_S - 1).values):
            found_kmh += [float(speed.between(each.start_s, up_s).values.max(initial=0.0)), float(held_kmh.mean())]
            slow_shares.append(float((held_kmh < least_kmh).mean()))
    lowest_kmh = min(found_kmh, default=wanted_kmh)
    message = (
        f"At {wanted_kmh:g} km/h, each stretch reached within a minute and then held {lowest_kmh:.1f} km/h or more"
    )
    left_wh = sum(stretch.energy_wh for each, stretch in zip(segments, driven, strict=True) if each.name == "CSS_E")
    left_pct, most_pct = (
        100 * electric.ratio(left_wh, electric.joined(driven).energy_wh),
        100 * electric.MOST_LEFT_SHARE,
    )
    left = f"{left_pct:.1f} % of the usable energy was left after DS2; {most_pct:g} % is allowed"
    left = "The energy left after DS2 is not known" if math.isnan(left_pct) else left
    held = judged("range.constant_speed", rule, lowest_kmh >= least_kmh, lowest_kmh, least_kmh, message)
    if (slow := max(slow_shares, default=0.0)) > _MOST_SLOW_SHARE:
        held = held.left_open(f"The speed was under {least_kmh:g} km/h for {100 * slow:.0f} % of a constant stretch")
    return [
        held if found_kmh else held.left_open("No stretch at constant speed lasted beyond its first minute"),
        judged("range.energy_left", rule, left_pct <= most_pct, left_pct, most_pct, left),
    ]
