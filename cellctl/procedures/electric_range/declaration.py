"""`cellctl run range`"""

from typing import Any

from cellctl.chassis.bench import Chassis
from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.history import Sustaining
from cellctl.chassis.readiness import cold_test_needs
from cellctl.gas.readiness import BAG_NEEDS, READY_FOR_A_COLD_TEST, require_fuel
from cellctl.instruments import ANALYSER, BALANCE, CVS, PARTICLES
from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.electric_range.judge.range import judge_range
from cellctl.procedures.electric_range.plan import RangePlan, RangeSetup, constant_speed_kmh, range_method
from cellctl.procedures.electric_range.results import RangeResults
from cellctl.procedures.electric_range.sheets import range_charts, range_sheets
from cellctl.procedures.electric_range.steps.depleting import depleting_test
from cellctl.procedures.electric_range.steps.pure import pure_electric_test
from cellctl.procedures.electric_range.sustaining import recall_sustaining
from cellctl.sdk import DeviceKind, InputError, Need, Procedure, Step


def refuse(plan: RangePlan) -> None:
    car = plan.car
    if car.powertrain not in ("pev", "ovc-hev"):
        raise InputError(f"{car.name} is not charged from the mains, so it has no range test. Use: cellctl run type1")
    if not plan.type1.utility_factors:
        raise InputError(f"The rules {plan.rules.name} have no range test. Use gtr15 or r154.")
    if car.powertrain == "pev":
        range_method(plan)
    else:
        require_fuel(plan)


def top_speed_kmh(plan: RangePlan) -> float:
    top_kmh = float(plan.cycle.speed_kmh.max())
    if plan.car.powertrain == "pev" and range_method(plan) == "shortened":
        return max(top_kmh, constant_speed_kmh(plan))
    return top_kmh


def needs(plan: RangePlan) -> list[Need]:
    return cold_test_needs(plan) + ([] if plan.car.powertrain == "pev" else BAG_NEEDS)


def uses(plan: RangePlan, kind: DeviceKind[Any, Any]) -> bool:
    if kind is BALANCE:
        return False
    return plan.car.powertrain != "pev" or kind not in (CVS, ANALYSER, PARTICLES)


def steps(cell: ChassisCell, plan: RangePlan) -> list[Step]:
    return pure_electric_test(cell, plan) if plan.car.powertrain == "pev" else depleting_test(cell, plan)


RANGE = Procedure(
    "range",
    "Electric range test",
    bench=Chassis(top_speed_kmh=top_speed_kmh, cycles=40, says_when_lost=True),
    options=RangeSetup,
    refuse=refuse,
    needs=needs,
    uses=uses,
    recall=recall_sustaining,
    ready=READY_FOR_A_COLD_TEST,
    steps=steps,
    judge=judge_range,
    results=RangeResults,
    sheets=range_sheets,
    charts=range_charts,
    amendments=[Recharge, Sustaining],
)
