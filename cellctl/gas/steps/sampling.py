"""The sequence of a test that fills bags (GTR 15 Annex 6 §2.8 to §2.14; UN R83 Annex 4a §6.2 to §6.5)."""

import contextlib
import math

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.by_hand import ask_to
from cellctl.chassis.steps.diagnostics import await_ignition, read_diagnostics
from cellctl.chassis.steps.driving import OnTick, await_driver, drive_once
from cellctl.chassis.steps.equipment import set_dynamometer, start_cooling, start_cvs
from cellctl.chassis.steps.stopping import stop_car, stop_engine
from cellctl.gas.options import BagPlan
from cellctl.gas.steps.bench import GasBench
from cellctl.gas.steps.counter import check_particle_counter
from cellctl.gas.steps.live import LiveMasses
from cellctl.gas.steps.purging import purge_bags
from cellctl.gas.steps.valves import BagValves, HandValves
from cellctl.instruments import CvsEntry
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import Cue, Device, Step, Steps
from cellctl.sdk.cell import Chore
from drivers.cvs import Cvs

KEEP_THE_ENGINE_OFF = "KEEP THE ENGINE OFF"
_WAKING_S = 2.0  # less than the countdown, so that a guard without a value does not cost the cold start
_FLOW_RESERVE = 0.6  # of the highest CO2 allowed in a bag


def opening_steps(cell: ChassisCell, plan: BagPlan, bench: GasBench) -> list[Step]:
    cell.board.advice = KEEP_THE_ENGINE_OFF
    return [
        Step("Read the on-board diagnostics", read_diagnostics(cell, "before")),
        Step("Check the particle counter", _with_key_off(cell, check_particle_counter(cell))),
        Step("Evacuate and purge the bags", purge_bags(cell)),
        Step("Zero and span", bench.zero_and_span()),
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start fan and CVS", start_sampling_system(cell, plan, bench)),
        Step("Wait for the driver", _await_car_and_driver(cell, plan)),
    ]


def closing_steps(cell: ChassisCell, bench: GasBench) -> list[Step]:
    return [
        Step("Recheck zero and span", bench.recheck()),
        Step("Read the diagnostics again", read_diagnostics(cell, "after")),
    ]


def _with_key_off(cell: ChassisCell, steps: Steps) -> Steps:
    """The bench takes minutes to prepare, and the car's battery should not run down meanwhile."""
    cell.obd_due_s = math.inf
    yield from steps


def _await_car_and_driver(cell: ChassisCell, plan: ChassisPlan) -> Steps:
    yield from await_ignition(cell, "for the test")
    cell.obd_due_s = cell.now_s() + _WAKING_S
    yield from await_driver(cell, plan.cycle)


def start_sampling_system(cell: ChassisCell, plan: BagPlan, bench: GasBench) -> Steps:
    assert cell.cvs is not None
    yield from _select_flow(cell, cell.cvs, plan.setup.cvs_flow_m3_min or _needed_flow_m3_min(plan))
    yield from start_cooling(cell)
    yield from start_cvs(cell)
    yield from bench.sample_tunnel(continuous_hc=plan.car.reference_fuel.is_diesel)


def _select_flow(cell: ChassisCell, cvs: Device[Cvs, CvsEntry], needed_m3_min: float) -> Steps:
    flows_m3_min = cvs.entry.flows_m3_min
    if not flows_m3_min and "flows" in cvs.driver.profile.queries:
        flows_m3_min = (yield from cvs.call(Cvs.flows_m3_min)).value
    offered = sorted(flows_m3_min) or [math.ceil(needed_m3_min)]
    flow_m3_min = next((each for each in offered if each >= needed_m3_min), offered[-1])
    if cvs.driver.can("select_flow"):
        yield from cvs.call(Cvs.select_flow, flow_m3_min)
    elif len(flows_m3_min) != 1:
        text = f"Set the CVS to {flow_m3_min:g} m³/min" + ("" if flows_m3_min else " or more")
        yield from ask_to(cell, text, Chore("cvs", "select_flow", {"flow": flow_m3_min}))


def _needed_flow_m3_min(plan: ChassisPlan) -> float:
    """Enough to keep the hardest phase's bag well under its CO2 limit (Annex 5 §3.3.4.1 b).

    An estimate will do: an engine that is 25 % efficient, 5 kW of fuel besides, and 74 g of CO2 a MJ.
    """
    car, cycle = plan.car, plan.cycle
    parts = (cycle.part(index, index + 1) for index in range(len(cycle.phases)))
    wheel_kw = max(energy_demand_ws(part, car.target_load, car.test_mass_kg) / part.duration_s for part in parts) / 1000
    co2_m3_min = (wheel_kw / 0.25 + 5) * 0.074 / 1964 * 60
    return co2_m3_min / (_FLOW_RESERVE * plan.type1.max_bag_co2_pct[car.reference_fuel.family] / 100)


def drive_into_bags(cell: ChassisCell, plan: ChassisPlan, segment: str = "", each_tick: OnTick | None = None) -> Steps:
    """A bag pair a phase, and the engine off at the end (§2.12.5, §2.13.1)."""
    assert cell.cvs is not None
    assert cell.analyser is not None
    valves = BagValves(cell, plan.cycle) if cell.cvs.driver.can("fill_bags") else HandValves(cell, plan.cycle)
    delay_s, masses = cell.analyser.entry.delay_s, LiveMasses(cell, plan, with_bags=True)

    def switch_bags(time_s: float) -> None:
        valves.follow(time_s)
        masses.update(time_s)
        if each_tick:
            each_tick(time_s)

    def park() -> Steps:
        if plan.cycle.speed_kmh[-1] > 0:  # or the driver would hold that speed for ever
            cell.board.cue = Cue("stop")
        yield from valves.finish()
        yield from stop_car(cell)
        yield from stop_engine(cell)
        yield from cell.wait(delay_s + 1.0)  # the last exhaust is still on its way to the analysers

    with contextlib.closing(valves):
        yield from drive_once(cell, plan, plan.cycle, each_tick=switch_bags, segment=segment)
        cell.parked, cell.board.advice = True, KEEP_THE_ENGINE_OFF
        for _ in park():
            valves.keep_shut()
            yield
