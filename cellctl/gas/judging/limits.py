"""The vehicle against the emission limits."""

import math

from cellctl.chassis.plan import ChassisPlan
from cellctl.config.rules import Limits
from cellctl.gas.results import Final, LimitEntry
from cellctl.sdk.checks import Status


def against_limits(plan: ChassisPlan, final: Final, limits: Limits | None) -> list[LimitEntry]:
    """These are about the vehicle. They never make the test invalid."""
    car, diesel = plan.car, plan.car.reference_fuel.is_diesel
    rows = (
        row for row in (limits.rows if limits else ()) if row.diesel == diesel and row.category in (None, car.category)
    )
    row = next((row for row in rows if row.up_to_kg is None or car.reference_mass_kg <= row.up_to_kg), None)
    if not (limits and row):
        return []
    bounds = row.mg_km | ({"pn": row.pn_per_km} if row.pn_per_km else {})
    if not (diesel or car.engine is None or car.engine.direct_injection):
        bounds = {name: bound for name, bound in bounds.items() if name not in ("pm", "pn")}
    return [
        limit_entry(_key(name), getattr(final, _key(name)), bound, limits.clause, plan.type1.below_limits)
        for name, bound in bounds.items()
    ]


def limit_entry(key: str, value: float, limit: float, clause: str, strictly: bool = False) -> LimitEntry:
    """In GTR 15 an emission limit is the most that is allowed (Annex 6 §1.2)."""
    met = value < limit if strictly else value <= limit
    status: Status = "pass" if met else "fail"
    if math.isnan(value):
        status = "not_checked"
    return LimitEntry(id=key, value=value, limit=limit, status=status, clause=clause)


def _key(name: str) -> str:
    return "pn_per_km" if name == "pn" else f"{name}_mg_km"
