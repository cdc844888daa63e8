"""The options of a range test, and its parts as the steps drive them and the judge reads them."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.options import BagSetup
from cellctl.regulation import electric
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.sdk import Flag, InputError, Source

_STANDING_S, _RAMP_END_S = 5.0, 45.0
_LONGEST_STRETCH_S = 6 * 3600.0


class RangeSetup(BagSetup):
    ALSO_IN_FORM = ("variant", "driving_mode", "tyre_pressure_kpa")

    range_method: Annotated[
        electric.Method | None,
        Field(title="Test, if not by Table A8/3"),
        Flag("--range-method", "In place of Table A8/3's choice."),
    ] = None
    constant_speed_kmh: Annotated[
        float | None,
        Field(ge=20, le=200, title="Constant speed, km/h"),
        Flag("--constant-speed", "Above the least allowed.", "KMH"),
    ] = None
    constant_km: Annotated[
        float | None,
        Field(ge=0, le=2000, title="Length of CSS_M, km"),
        Flag("--constant-km", "The length of CSS_M.", "KM"),
    ] = None
    sustaining: Annotated[
        Source | None, Field(title="Charge-sustaining run"), Flag("--sustaining", "A plug-in's type1 run.", "TYPE1.h5")
    ] = None


RangePlan = ChassisPlan[RangeSetup]


def range_method(plan: RangePlan) -> electric.Method:
    """By Table A8/3, unless the operator chose."""
    from_km = electric.shortened_from_km(plan.cycle.distance_km, len(plan.cycle.phases))
    chosen, estimated_km = plan.setup.range_method, plan.car.battery.estimated_range_km
    if chosen == "shortened" and from_km == math.inf:
        raise InputError("The shortened test needs a cycle of three or four phases.")
    if chosen == "consecutive" or from_km == math.inf:
        return "consecutive"
    if estimated_km is None:
        raise InputError(f"{plan.car.name}: battery.estimated_range_km: is needed to plan a range test.")
    return chosen or ("shortened" if estimated_km >= from_km else "consecutive")


def constant_speed_kmh(plan: RangePlan) -> float:
    least_kmh = electric.constant_speed_kmh(len(plan.cycle.phases), plan.car.max_speed_kmh)
    return max(plan.setup.constant_speed_kmh or 0.0, least_kmh)


def cycle_of(plan: RangePlan, role: str) -> Cycle:
    """A stretch at constant speed has no end of its own: the procedure cuts it."""
    if role == "city":
        return replace(plan.cycle.part(0, electric.CITY_PHASES), name=f"{plan.cycle.name} city")
    if role == "measured":
        return plan.cycle
    time_s, speed_kmh = np.array([0.0, _STANDING_S, _RAMP_END_S, _LONGEST_STRETCH_S]), constant_speed_kmh(plan)
    phases = (Phase("constant", 0.0, _LONGEST_STRETCH_S),)
    return Cycle(
        f"{speed_kmh:g} km/h", time_s, np.array([0.0, 0.0, speed_kmh, speed_kmh]), phases, derivation={"endless": True}
    )
