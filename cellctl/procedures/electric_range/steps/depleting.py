"""The charge-depleting test of a plug-in hybrid (GTR 15 Annex 8 §3.2.4)."""

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.driving import await_driver
from cellctl.chassis.steps.equipment import set_dynamometer, start_sampling
from cellctl.gas.steps.bench import GasBench
from cellctl.gas.steps.purging import purge_bags
from cellctl.gas.steps.sampling import closing_steps, drive_into_bags, opening_steps, start_sampling_system
from cellctl.procedures.electric_range.plan import RangePlan
from cellctl.procedures.electric_range.steps.recharge import recharge_steps
from cellctl.procedures.electric_range.steps.tally import Tally
from cellctl.regulation import electric
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import AbortError, Step, Steps, Timer

_MARGIN = 0.98  # so that the evaluation, which integrates more finely, finds the criterion met too
_SOAK_S = 30 * 60.0
_MOST_CYCLES = 40
_MOST_RESTARTS = 5


def depleting_test(cell: ChassisCell, plan: RangePlan) -> list[Step]:
    bench = GasBench(cell, plan.type1)
    cycles = Step("Drive cycles until the charge is sustained", _deplete(cell, plan, bench))
    return [*opening_steps(cell, plan, bench), cycles, *closing_steps(cell, bench), *recharge_steps(cell)]


def _deplete(cell: ChassisCell, plan: RangePlan, bench: GasBench) -> Steps:
    car, cycle, tally = plan.car, plan.cycle, Tally(cell, plan.car)
    demand_ws = energy_demand_ws(cycle, car.target_load, car.test_mass_kg)
    for number in range(1, _MOST_CYCLES + 1):
        before_wh = tally.energy_wh
        tally.begin(f"Cycle {number}")
        yield from drive_into_bags(cell, plan, f"Cycle {number}", tally.update)
        reec = electric.relative_energy_change(tally.energy_wh - before_wh, demand_ws)
        tally.end_cycle(reec)
        cell.board.timer = Timer("Soak may last", cell.now_s() + _SOAK_S, "Soak too long by")
        yield from bench.read_bags([phase.name for phase in cycle.phases])
        if reec < _MARGIN * electric.REEC_LIMIT:
            cell.log.event("depleted", f"Cycle {number} confirms that the charge is sustained", {"cycles": number})
            cell.board.timer = None
            return
        yield from bench.persist(lambda: purge_bags(cell))
        yield from bench.persist(lambda: bench.sample_tunnel(continuous_hc=car.reference_fuel.is_diesel))
        yield from _end_soak(cell, plan, bench)
        yield from start_sampling(cell, cell.particles)  # if it has restarted it is in standby, and no reading says so
    raise AbortError(f"The charge was not sustained within {_MOST_CYCLES} cycles")


def _end_soak(cell: ChassisCell, plan: RangePlan, bench: GasBench) -> Steps:
    """What failed while the car stood did not end the test, so it has to be started again."""
    prompt = "Soak, 30 min at most since the last cycle. Ready to drive?"
    for _ in range(_MOST_RESTARTS):
        yield from await_driver(cell, plan.cycle, prompt)
        if "parked" not in cell.board.alarms and not _fan_has_stopped(cell):
            return
        try:
            yield from set_dynamometer(cell, plan)
            yield from start_sampling_system(cell, plan, bench)
        except AbortError as error:
            prompt = f"{error}. Mend that, then confirm to drive on"
        else:
            if not (trouble := cell.board.alarms.get("parked")):
                return
            prompt = f"{trouble} once that is mended. Ready to drive?"
    raise AbortError(f"The equipment did not start again in {_MOST_RESTARTS} tries")


def _fan_has_stopped(cell: ChassisCell) -> bool:
    fan = cell.fan
    return fan is not None and fan.driver.is_switched and fan.driver.shows("running") and fan.value("running") != 1
