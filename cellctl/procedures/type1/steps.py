"""What the cell does in a Type 1 test."""

from cellctl.chassis.cell import ChassisCell
from cellctl.gas.options import BagPlan
from cellctl.gas.steps.bench import GasBench
from cellctl.gas.steps.sampling import closing_steps, drive_into_bags, opening_steps
from cellctl.sdk import Step


def type1(cell: ChassisCell, plan: BagPlan) -> list[Step]:
    bench = GasBench(cell, plan.type1)
    return [
        *opening_steps(cell, plan, bench),
        Step("Drive and fill the bags", drive_into_bags(cell, plan)),
        Step("Analyse the bags", bench.read_bags([phase.name for phase in plan.cycle.phases])),
        *closing_steps(cell, bench),
    ]
