"""The particle counter: its own tests, and whether it counted."""

import math

from cellctl.chassis.judging.conditions import Spans, was_fitted
from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.events import CounterTested
from cellctl.sdk import OWN, Check, Run, Signal, doubted, judged, not_checked

_ZERO_PER_CM3, _LEAK_PER_CM3 = 0.2, 0.5  # GTR 15 Annex 6 §2.11.1.2


def check_counter(run: Run, plan: ChassisPlan, pn_per_km: float, driven_s: Spans) -> list[Check]:
    clause = plan.type1.clauses.particles
    if not was_fitted(run, "particles"):
        return [not_checked("particles.recorded", clause, "The cell has no particle counter")]
    found = {event.test: event.per_cm3 for event in CounterTested.all_in(run)}
    zero, leak, whole = found.get("zero_test", math.nan), found.get("leak_test", math.nan), math.isfinite(pn_per_km)
    zeroed = f"Counter's zero {zero:.2f} per cm³; {_ZERO_PER_CM3:g} is allowed"
    tight = f"Leak test {leak:.2f} per cm³; it must be under {_LEAK_PER_CM3:g}"
    checks = [
        judged("particles.zero", clause, zero <= _ZERO_PER_CM3, zero, _ZERO_PER_CM3, zeroed),
        judged("particles.leak", clause, leak < _LEAK_PER_CM3, leak, _LEAK_PER_CM3, tight),
        judged(
            "particles.recorded",
            clause,
            whole,
            None,
            None,
            "Particles were counted throughout"
            if whole
            else "Particles were not counted throughout, or no distance is known",
        ),
    ]
    return checks + ([_check_count(run, plan, pn_per_km, (driven_s[0][0], driven_s[-1][1]))] if whole else [])


def _check_count(run: Run, plan: ChassisPlan, pn_per_km: float, span_s: tuple[float, float]) -> Check:
    """The zero and leak tests are passed best by a counter that counts nothing."""
    own, least = plan.rules.cross_checks, plan.rules.cross_checks.least_particles_per_km
    names = ("concentration_per_cm3", "count_per_cm3", "reduction_factor")
    concentration, count, factor = (run.signal("particles", name).between(*span_s) for name in names)
    if pn_per_km < least or len(set(concentration.present().values.tolist())) == 1:
        message = f"The particle count stayed level, or near nothing ({pn_per_km:.2g} a km). Was the counter sampling?"
        return doubted("particles.count", OWN, False, pn_per_km, least, message)
    if not (len(count.time_s) and len(factor.time_s)):
        return doubted("particles.count", OWN, True, pn_per_km, least, "The counter saw the exhaust")
    off_pct = 100 * (Signal(count.time_s, count.values * factor.values).mean() / concentration.mean() - 1)
    message = f"The count times the reduction factor is {off_pct:+z.1f} % off the concentration"
    return doubted("particles.count", OWN, abs(off_pct) <= own.particles_pct, off_pct, own.particles_pct, message)
