"""The charge-depleting test of a plug-in hybrid (GTR 15 Annex 8 §3.2.4), and the choice of range test."""

from cellctl.config.plan import Plan
from cellctl.config.segments import constant_speed_kmh, range_method
from cellctl.errors import InputError
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.drive import await_driver
from cellctl.procedures.electric_range import electric_range
from cellctl.procedures.equipment import set_dynamometer, start_sampling
from cellctl.procedures.gas_bench import GasBench
from cellctl.procedures.recharge import recharge_steps
from cellctl.procedures.tally import Tally
from cellctl.procedures.type1 import check_type1, closing_steps, drive_into_bags, opening_steps, start_sampling_system
from cellctl.regulation import electric
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.runtime.supervisor import AbortError, Steps

_MARGIN = 0.98  # so that the evaluation, which integrates more finely, finds the criterion met too
_MOST_CYCLES = 40
_MOST_RESTARTS = 5


def check_range(plan: Plan) -> None:
    car = plan.car
    if car.powertrain not in ("pev", "ovc-hev"):
        raise InputError(f"{car.name} is not charged from the mains, so it has no range test. Use: cellctl run type1")
    if not plan.type1.utility_factors:
        raise InputError(f"The rules {plan.rules.name} have no range test. Use gtr15 or r154.")
    if car.powertrain == "pev":
        range_method(plan)
    else:
        check_type1(plan)


def range_top_kmh(plan: Plan) -> float:
    top_kmh = float(plan.cycle.speed_kmh.max())
    if plan.car.powertrain == "pev" and range_method(plan) == "shortened":
        return max(top_kmh, constant_speed_kmh(plan))
    return top_kmh


def range_test(cell: Cell, plan: Plan) -> list[Step]:
    if plan.car.powertrain == "pev":
        return electric_range(cell, plan)
    bench = GasBench(cell, plan.type1)
    cycles = Step("Drive cycles until the charge is sustained", _deplete(cell, plan, bench))
    return [*opening_steps(cell, plan, bench), cycles, *closing_steps(cell, bench), *recharge_steps(cell)]


def _deplete(cell: Cell, plan: Plan, bench: GasBench) -> Steps:
    car, cycle, tally = plan.car, plan.cycle, Tally(cell, plan.car)
    demand_ws = energy_demand_ws(cycle, car.target_load, car.test_mass_kg)
    changes: list[float] = []
    for number in range(1, _MOST_CYCLES + 1):
        before_wh = tally.energy_wh
        tally.show(segment=f"Cycle {number}")
        yield from drive_into_bags(cell, plan, f"Cycle {number}", tally.update)
        changes.append(electric.relative_energy_change(tally.energy_wh - before_wh, demand_ws))
        tally.show(reec=changes.copy())
        yield from bench.read_bags([phase.name for phase in cycle.phases])
        if changes[-1] < _MARGIN * electric.REEC_LIMIT:
            cell.log.event("depleted", f"Cycle {number} confirms that the charge is sustained", {"cycles": number})
            return
        yield from bench.persist(bench.purge_bags)
        yield from bench.persist(lambda: bench.sample_tunnel(continuous_hc=car.reference_fuel.is_diesel))
        yield from _end_soak(cell, plan, bench)
        yield from start_sampling(cell, cell.particles)  # if it has restarted it is in standby, and no reading says so
    raise AbortError(f"The charge was not sustained within {_MOST_CYCLES} cycles")


def _end_soak(cell: Cell, plan: Plan, bench: GasBench) -> Steps:
    """What failed while the car stood did not end the test, so it has to be started again."""
    prompt = "Soak, 30 min at most since the last cycle. Ready to drive?"
    for _ in range(_MOST_RESTARTS):
        yield from await_driver(cell, plan.cycle, prompt)
        if "parked" not in cell.board.alarms and not (cell.fan and cell.fan.value("running") != 1):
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
