"""Particulate mass from the weighed filter, and the particle counter's own tests."""

import math
from typing import Any

import numpy as np

from cellctl.config.amendments import Weighing
from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.conditions import was_fitted
from cellctl.evaluation.masses import Period, combined
from cellctl.evaluation.signals import device_setting
from cellctl.regulation.emissions import buoyancy_corrected_mg, particulates_mg_km
from cellctl.regulation.numbers import Floats
from cellctl.runfile.run import Run

_REFERENCE_UG = 5.0
_PROPORTIONAL_PCT = 5.0  # Annex 5 §4.2.1.2.2
_LAST_CHANCE_H = 1.0  # a weighing this near to the deadline cannot be repeated


def judge_filter(run: Run, plan: Plan, start_s: float, phases: list[Period]) -> tuple[dict[str, Any], list[Check]]:
    clause, cycle, (low_h, high_h) = plan.type1.clauses.filters, combined(phases), plan.type1.filter_conditioning_h
    edges_s = start_s + np.array([-1.0, *(phase["end_s"] for phase in phases[:-1]), phases[-1]["end_s"] + 1])
    phases_l = np.diff(run.signal("cvs", "filter_volume_l").at(edges_s, 1.0))
    sampled_l = float(phases_l.sum())
    if not (entered := run.latest_amendment("weighing")):
        why = "The particulate filter has not been weighed yet. Add its weights with cellctl weigh"
        return {"sampled_l": sampled_l, "pm_mg_km": math.nan}, [not_checked("pm.filters", clause, why)]
    weights = Weighing.model_validate(entered)
    mass_mg, hours = _gain_mg(weights, weights.tare_mg, weights.loaded_mg), weights.hours_after_test
    changes_ug = [1000 * _gain_mg(weights, *pair) for pair in weights.references_mg]
    references = _check_references(changes_ug, hours is not None and hours >= high_h - _LAST_CHANCE_H, clause)
    checks = [references, _check_sampling(phases_l, phases, plan.type1.clauses.sampling)]
    if mass_mg < -_REFERENCE_UG / 1000:
        checks.append(judged("pm.mass", clause, False, mass_mg, 0, "The loaded filter is lighter than its tare"))
    if hours is not None:
        message = f"The filter was weighed {hours:.1f} h after the test; {low_h:g} to {high_h:g} h is allowed"
        checks.append(judged("pm.time", clause, low_h <= hours <= high_h, hours, (low_h, high_h), message))
    returned = device_setting(run, "cvs", "filter_sample_returned")
    pm_mg_km = particulates_mg_km(mass_mg, cycle["vmix_l"], sampled_l or math.nan, returned, cycle["distance_km"])
    section = {"sampled_l": sampled_l, "mass_mg": mass_mg, "reference_changes_ug": changes_ug}
    return section | {"pm_mg_km": math.nan if references.status == "not_checked" else pm_mg_km}, checks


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


def _check_sampling(phases_l: Floats, phases: list[Period], clause: str) -> Check:
    """The filter must take the same share of every phase."""
    shares = phases_l / [phase["vmix_l"] for phase in phases]
    if np.isnan(shares).any():
        return not_checked("pm.sampling", clause, "The volume through the filter is not known, so there is no PM")
    off_pct = float(100 * np.abs(shares / shares.mean() - 1).max()) if shares.any() else 100.0
    message = (
        f"The filter's share of each phase is within {off_pct:.1f} % of the mean; {_PROPORTIONAL_PCT:g} % is allowed"
    )
    return judged("pm.sampling", clause, off_pct <= _PROPORTIONAL_PCT, off_pct, _PROPORTIONAL_PCT, message)


def check_counter(run: Run, plan: Plan, pn_per_km: float) -> list[Check]:
    clause = plan.type1.clauses.particles
    if not was_fitted(run, "particles"):
        return [not_checked("particles.recorded", clause, "The cell has no particle counter")]
    found = {event.data["test"]: event.data["per_cm3"] for event in run.events_of("particle_test")}
    zero, leak, whole = found.get("zero_test", math.nan), found.get("leak_test", math.nan), math.isfinite(pn_per_km)
    return [
        judged("particles.zero", clause, zero <= 0.2, zero, 0.2, f"Counter's zero {zero:.2f} per cm³; 0.2 is allowed"),
        judged("particles.leak", clause, leak < 0.5, leak, 0.5, f"Leak test {leak:.2f} per cm³; it must be under 0.5"),
        judged(
            "particles.recorded",
            clause,
            whole,
            None,
            None,
            f"Particles were {'' if whole else 'not '}counted throughout",
        ),
    ]
