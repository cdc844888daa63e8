"""`cellctl run type1`"""

from cellctl.chassis.bench import Chassis
from cellctl.chassis.readiness import cold_test_needs
from cellctl.config.applicable import Departure
from cellctl.gas.options import BagPlan, BagSetup
from cellctl.gas.readiness import BAG_NEEDS, READY_FOR_A_COLD_TEST, require_fuel
from cellctl.procedures.type1.amendments import EnteredCoefficient, Weighing
from cellctl.procedures.type1.judge import judge_type1
from cellctl.procedures.type1.results import Type1Results
from cellctl.procedures.type1.sheets import type1_charts, type1_sheets
from cellctl.procedures.type1.steps import type1
from cellctl.sdk import InputError, Procedure


class Type1Setup(BagSetup):
    ALSO_IN_FORM = ("variant", "table_load", "driving_mode", "tyre_pressure_kpa")

    def departure(self) -> Departure | None:
        if self.variant == "city":
            return Departure("The city cycle is for range tests only", may_be_agreed=False)
        return None


def refuse(plan: BagPlan) -> None:
    _ = plan.type1  # refuses rules that have no emission test
    if plan.car.powertrain == "pev":
        raise InputError(f"{plan.car.name} has no engine. Its test is: cellctl run range")
    require_fuel(plan)


TYPE1 = Procedure(
    "type1",
    "Type 1 emission test",
    bench=Chassis(charge_sustaining=True, says_when_lost=True),
    options=Type1Setup,
    refuse=refuse,
    needs=lambda plan: [*cold_test_needs(plan), *BAG_NEEDS],
    ready=READY_FOR_A_COLD_TEST,
    steps=type1,
    judge=judge_type1,
    results=Type1Results,
    sheets=type1_sheets,
    charts=type1_charts,
    amendments=[Weighing, EnteredCoefficient],
)
