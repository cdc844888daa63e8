"""Particulate mass, from the weighed filter."""

import math
from datetime import datetime

import numpy as np

from cellctl.chassis.judging.signals import device_setting
from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.judging.masses import combined
from cellctl.gas.judging.signals import filter_volume_l
from cellctl.gas.results import PhaseMasses
from cellctl.procedures.type1.amendments import Weighing
from cellctl.procedures.type1.results import Particulates
from cellctl.regulation.emissions import buoyancy_corrected_mg, particulates_mg_km
from cellctl.regulation.numbers import Floats
from cellctl.sdk import OWN, Check, Run, doubted, judged, not_checked

_REFERENCE_UG = 5.0
_PROPORTIONAL_PCT = 5.0  # Annex 5 §4.2.1.2.2
_SAME_H = 0.0005
_LAST_CHANCE_H = 1.0  # a weighing this near to the deadline cannot be repeated


def judge_filter(
    run: Run, plan: ChassisPlan, start_s: float, phases: list[PhaseMasses]
) -> tuple[Particulates, list[Check]]:
    rules, cycle, end_s = plan.type1, combined(phases), start_s + phases[-1].end_s
    edges_s = start_s + np.array([-1.0, *(phase.end_s for phase in phases[:-1]), phases[-1].end_s + 1])
    phases_l = np.diff(filter_volume_l(run).at(edges_s, 1.0))
    flow_l_min, (least, most) = 60 * phases_l.sum() / (end_s - start_s), plan.rules.cross_checks.filter_flow_l_min
    if flow_l_min and not least <= flow_l_min <= most:  # in another unit
        phases_l = phases_l * math.nan
    sampled_l, checks = float(phases_l.sum()), _check_filter_gas(run, plan, start_s, end_s)
    if not (weights := Weighing.latest_in(run)):
        why = "The particulate filter has not been weighed yet. Add its weights to the run"
        checks.append(not_checked("pm.filters", rules.clauses.filters, why))
        return Particulates(sampled_l=sampled_l, pm_mg_km=math.nan), checks
    typed_h = _typed_after_h(run, end_s)
    mass_mg, hours = _gain_mg(weights, weights.tare_mg, weights.loaded_mg), weights.hours_after_test
    if hours is not None and any(abs(hours - each_h) < _SAME_H for each_h in typed_h):
        hours = None  # the first release filled in the time of typing
    changes_ug = [1000 * _gain_mg(weights, *pair) for pair in weights.references_mg]
    last_chance = hours is not None and hours >= rules.filter_conditioning_h[1] - _LAST_CHANCE_H
    references = _check_references(changes_ug, last_chance, rules.clauses.filters)
    gained = mass_mg >= -_REFERENCE_UG / 1000
    message = f"The filter gained {1000 * mass_mg:z.0f} µg" + ("" if gained else ", so there is no PM. Weigh it again")
    checks += [
        references,
        _check_sampling(phases_l, phases, rules.clauses.sampling),
        doubted("pm.mass", OWN, gained, mass_mg, -_REFERENCE_UG / 1000, message),
        _check_time(plan, hours, typed_h[-1] if typed_h else math.inf),
        _check_room(plan, weights),
        _check_entry(plan, weights, mass_mg, changes_ug, phases[0].pressure_kpa),
    ]
    returned = device_setting(run, "cvs", "filter_sample_returned")
    pm_mg_km = particulates_mg_km(mass_mg, cycle.vmix_l, sampled_l or math.nan, returned, cycle.distance_km)
    if not gained or references.status == "not_checked":
        pm_mg_km = math.nan
    return Particulates(
        sampled_l=sampled_l, mass_mg=mass_mg, reference_changes_ug=changes_ug, pm_mg_km=pm_mg_km
    ), checks


def _typed_after_h(run: Run, end_s: float) -> list[float]:
    """From the test to each entry of weights. A simulated run has no place in the calendar."""
    entries = [each for each in run.amendments if each["data"]["kind"] == "weighing"]
    if run.attributes["simulated"]:
        return []
    began = datetime.fromisoformat(run.attributes["started_at"])
    return [
        max((datetime.fromisoformat(each["entered_at"]) - began).total_seconds() - end_s, 0) / 3600 for each in entries
    ]


def _check_time(plan: ChassisPlan, hours: float | None, typed_h: float) -> Check:
    """The time of typing is not that of weighing, but the filter cannot have been weighed later."""
    clause, limit = plan.type1.clauses.filters, plan.type1.filter_conditioning_h
    allowed = f"{limit[0]:g} to {limit[1]:g} h is allowed"
    if typed_h < limit[0]:
        return judged(
            "pm.time", clause, False, typed_h, limit, f"The weights came {typed_h:.1f} h after the test; {allowed}"
        )
    if hours is None:
        return not_checked("pm.time", clause, "It is not known when the filter was weighed. Give --hours-after", limit)
    message = f"The filter was weighed {hours:.1f} h after the test; {allowed}"
    check = judged("pm.time", clause, limit[0] <= hours <= limit[1], hours, limit, message)
    if hours > typed_h + _LAST_CHANCE_H:
        return check.left_open(
            f"The weighing is entered as {hours:g} h after the test, but was typed after {typed_h:.1f} h"
        )
    return check


def _check_room(plan: ChassisPlan, weights: Weighing) -> Check:
    """It never fails: the manufacturer may accept the weighing all the same (Annex 6 §2.14.3.7)."""
    limit, found_c = plan.type1.weighing_room_c, (weights.tare_temperature_c, weights.loaded_temperature_c)
    worst_c = max(found_c, key=lambda each_c: abs(each_c - sum(limit) / 2))
    message = f"Weighing room at {worst_c:g} °C; {limit[0]:g} to {limit[1]:g} °C is required"
    return doubted(
        "pm.room", plan.type1.clauses.weighing_room, limit[0] <= worst_c <= limit[1], worst_c, limit, message
    )


def _check_entry(
    plan: ChassisPlan, weights: Weighing, mass_mg: float, changes_ug: list[float], cell_kpa: float
) -> Check:
    """What looks like a slip of the hand."""
    own, doubts = plan.rules.cross_checks, []
    if mass_mg < own.filter_gain_mg[0]:
        doubts.append(f"The loaded filter is {-1000 * mass_mg:.0f} µg lighter than its tare. Are the two swapped?")
    if mass_mg > own.filter_gain_mg[1]:
        doubts.append(f"The filter gained {mass_mg:.3f} mg, where a car gives {own.filter_gain_mg[1]:g} mg at most.")
    if abs(change_ug := max(changes_ug, key=abs)) > 1000 * own.reference_change_mg:
        doubts.append(f"A reference filter changed by {change_ug:+z.0f} µg.")
    balance_kpa = max(weights.tare_pressure_kpa, weights.loaded_pressure_kpa, key=lambda each: abs(each - cell_kpa))
    if abs(balance_kpa - cell_kpa) > own.balance_pressure_kpa:
        doubts.append(f"The balance was at {balance_kpa:g} kPa, and the cell at {cell_kpa:.1f} kPa.")
    return doubted("pm.weighing", OWN, not doubts, len(doubts), 0, " ".join(doubts) or "The weights are plausible")


def _check_filter_gas(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> list[Check]:
    """Where the CVS's profile has that reading."""
    if "filter_temperature_c" not in run.channels.get("cvs", ()):
        return []
    clause, limit = plan.type1.clauses.filter_gas, plan.type1.filter_gas_c
    if not len(values_c := run.signal("cvs", "filter_temperature_c").between(start_s, end_s).present().values):
        return [not_checked("pm.temperature", clause, "The temperature at the filter is missing", limit)]
    low_c, high_c = float(values_c.min()), float(values_c.max())
    message = f"Gas at the filter {low_c:.1f} to {high_c:.1f} °C; it must stay between {limit[0]:g} and {limit[1]:g} °C"
    return [judged("pm.temperature", clause, limit[0] < low_c and high_c < limit[1], high_c, limit, message)]


def _gain_mg(weights: Weighing, before_mg: float, after_mg: float) -> float:
    density = weights.filter_density_kg_m3
    tare_mg = buoyancy_corrected_mg(before_mg, weights.tare_temperature_c, weights.tare_pressure_kpa, density)
    return buoyancy_corrected_mg(after_mg, weights.loaded_temperature_c, weights.loaded_pressure_kpa, density) - tare_mg


def _check_references(changes_ug: list[float], last_chance: bool, clause: str) -> Check:
    """§2.14.3.3 to §2.14.3.6"""
    held = sum(abs(change_ug) <= _REFERENCE_UG + 1e-9 for change_ug in changes_ug)
    message = f"{held} of {len(changes_ug)} reference filters held their weight within {_REFERENCE_UG:g} µg"
    if 2 * held != len(changes_ug):
        return judged("pm.filters", clause, 2 * held > len(changes_ug), held, len(changes_ug) / 2, message)
    if not last_chance:
        return not_checked("pm.filters", clause, f"{message}. Condition them and weigh again")
    total_ug, most_ug = sum(map(abs, changes_ug)), 2 * _REFERENCE_UG
    message += f". Together they changed by {total_ug:.1f} µg; for two filters, {most_ug:g} µg is allowed"
    return judged("pm.filters", clause, len(changes_ug) == 2 and total_ug <= most_ug + 1e-9, total_ug, most_ug, message)


def _check_sampling(phases_l: Floats, phases: list[PhaseMasses], clause: str) -> Check:
    """The filter must take the same share of every phase."""
    shares = phases_l / [phase.vmix_l for phase in phases]
    if np.isnan(shares).any():
        return not_checked("pm.sampling", clause, "The volume through the filter is missing or impossible: no PM")
    off_pct = float(100 * np.abs(shares / shares.mean() - 1).max()) if shares.any() else 100.0
    message = (
        f"The filter's share of each phase is within {off_pct:.1f} % of the mean; {_PROPORTIONAL_PCT:g} % is allowed"
    )
    return judged("pm.sampling", clause, off_pct <= _PROPORTIONAL_PCT, off_pct, _PROPORTIONAL_PCT, message)
