"""Particulate mass from the weighed filter, and the particle counter's own tests."""

import math
from typing import Any

import numpy as np

from cellctl.config.amendments import Weighing
from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Check, judged, not_checked
from cellctl.evaluation.conditions import was_fitted
from cellctl.evaluation.masses import Period, device_setting
from cellctl.regulation.emissions import buoyancy_corrected_mg, particulates_mg_km
from cellctl.runfile.run import Run

_REFERENCE_UG = 5.0
_WEIGHED_WITHIN_H = (1.0, 80.0)


def judge_filter(
    run: Run, plan: Plan, span_s: tuple[float, float], cycle: Period
) -> tuple[dict[str, Any], list[Check]]:
    clause = plan.type1.clauses.filters
    sampled_l = float(np.diff(run.signal("cvs", "filter_volume_l").at(np.add(span_s, (-1, 1)), 1.0))[0])
    if not (entered := run.latest_amendment("weighing")):
        why = "The particulate filter has not been weighed yet. Add its weights with cellctl weigh"
        return {"sampled_l": sampled_l, "pm_mg_km": math.nan}, [not_checked("pm.filters", clause, why)]
    weights = Weighing.model_validate(entered)

    def gain_mg(before_mg: float, after_mg: float) -> float:
        density = weights.filter_density_kg_m3
        tare_mg = buoyancy_corrected_mg(before_mg, weights.tare_temperature_c, weights.tare_pressure_kpa, density)
        return (
            buoyancy_corrected_mg(after_mg, weights.loaded_temperature_c, weights.loaded_pressure_kpa, density)
            - tare_mg
        )

    mass_mg, returned = (
        gain_mg(weights.tare_mg, weights.loaded_mg),
        device_setting(run, "cvs", "filter_sample_returned"),
    )
    pm_mg_km = particulates_mg_km(mass_mg, cycle["vmix_l"], sampled_l or math.nan, returned, cycle["distance_km"])
    changes_ug = [1000 * gain_mg(*pair) for pair in weights.references_mg]
    checks = [_check_references(changes_ug, clause)]
    if mass_mg < -_REFERENCE_UG / 1000:
        checks.append(judged("pm.mass", clause, False, mass_mg, 0, "The loaded filter is lighter than its tare"))
    if (hours := weights.hours_after_test) is not None:
        low_h, high_h = _WEIGHED_WITHIN_H
        message = f"The filter was weighed {hours:.1f} h after the test; {low_h:g} to {high_h:g} h is allowed"
        checks.append(judged("pm.time", clause, low_h <= hours <= high_h, hours, _WEIGHED_WITHIN_H, message))
    return {
        "sampled_l": sampled_l,
        "mass_mg": mass_mg,
        "reference_changes_ug": changes_ug,
        "pm_mg_km": pm_mg_km,
    }, checks


def _check_references(changes_ug: list[float], clause: str) -> Check:
    held = sum(abs(change_ug) <= _REFERENCE_UG + 1e-9 for change_ug in changes_ug)
    message = f"{held} of {len(changes_ug)} reference filters held their weight within {_REFERENCE_UG:g} µg"
    if 2 * held == len(changes_ug):  # §2.14.3.3 and §2.14.3.5
        return not_checked("pm.filters", clause, f"{message}. Condition them and weigh again")
    return judged("pm.filters", clause, 2 * held > len(changes_ug), held, len(changes_ug) / 2, message)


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
