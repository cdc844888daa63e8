"""The sequence of a test that fills bags (GTR 15 Annex 6 §2.8 to §2.14; UN R83 Annex 4a §6.2 to §6.5)."""

import math
from bisect import bisect_right

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.diagnostics import await_ignition, read_diagnostics
from cellctl.chassis.steps.driving import OnTick, await_driver, drive_once
from cellctl.chassis.steps.equipment import set_dynamometer, start_cvs, start_fan
from cellctl.chassis.steps.stopping import stop_car, stop_engine
from cellctl.gas.events import CounterTested
from cellctl.gas.options import BagPlan
from cellctl.gas.steps.bench import GasBench
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.sdk import CommandError, Step, Steps
from cellctl.sdk.cell import Sent
from drivers.cvs import Cvs
from drivers.particles import ParticleCounter, SelfTest

_SELF_TEST_S = 600.0
_WAKING_S = 2.0  # less than the countdown, so that a guard without a value does not cost the cold start
_VALVE_AGAIN_S = 0.4
_FLOW_RESERVE = 0.6  # of the highest CO2 allowed in a bag


def opening_steps(cell: ChassisCell, plan: BagPlan, bench: GasBench) -> list[Step]:
    return [
        Step("Read the on-board diagnostics", read_diagnostics(cell, "before")),
        Step("Check the particle counter", _with_key_off(cell, check_particle_counter(cell))),
        Step("Evacuate and purge the bags", bench.purge_bags()),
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


def check_particle_counter(cell: ChassisCell) -> Steps:
    if not (counter := cell.particles):
        return
    yield from counter.call(ParticleCounter.take_control)
    tests: tuple[SelfTest, ...] = ("zero_test", "leak_test")
    for test in tests:
        yield from counter.call(ParticleCounter.start_test, test)
        result_per_cm3, deadline_s = None, cell.now_s() + _SELF_TEST_S
        while result_per_cm3 is None:
            if cell.now_s() > deadline_s:
                raise CommandError(f"particles: the {test.replace('_', ' ')} did not end")
            yield from cell.wait(5.0)
            result_per_cm3 = yield from counter.call(ParticleCounter.test_result_per_cm3, test)
        message = f"Particle counter {test.replace('_', ' ')}: {result_per_cm3:.2f} per cm³"
        cell.record(message, CounterTested(test=test, per_cm3=result_per_cm3))
    yield from counter.call(ParticleCounter.sample)


def start_sampling_system(cell: ChassisCell, plan: BagPlan, bench: GasBench) -> Steps:
    assert cell.cvs is not None
    flows_m3_min = sorted((yield from cell.cvs.call(Cvs.flows_m3_min)))
    needed_m3_min = plan.setup.cvs_flow_m3_min or _needed_flow_m3_min(plan)
    yield from cell.cvs.call(Cvs.select_flow, next((f for f in flows_m3_min if f >= needed_m3_min), flows_m3_min[-1]))
    yield from start_fan(cell)
    yield from start_cvs(cell)
    yield from bench.sample_tunnel(continuous_hc=plan.car.reference_fuel.is_diesel)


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
    analyser, valves = cell.analyser, _BagValves(cell)
    assert cell.cvs is not None
    assert analyser is not None
    # A command waits for the next poll, and sampling must not begin late (§2.12.4).
    starts_s = [-cell.cvs.acquirer.period_s, *(phase.end_s for phase in plan.cycle.phases)]

    def switch_bags(time_s: float) -> None:
        valves.keep_at(bisect_right(starts_s, time_s) % len(starts_s))
        if each_tick:
            each_tick(time_s)

    def park() -> Steps:
        yield from stop_car(cell)
        yield from stop_engine(cell)
        yield from cell.wait(analyser.entry.delay_s + 1.0)  # the last exhaust is still on its way to the analysers

    yield from drive_once(cell, plan, plan.cycle, each_tick=switch_bags, segment=segment)
    cell.parked = True
    for _ in park():
        valves.keep_at(0)
        yield


class _BagValves:
    """A command that is lost or ignored is sent again. The evaluation says whether that was soon enough."""

    def __init__(self, cell: ChassisCell) -> None:
        assert cell.cvs is not None
        self._cell, self._cvs = cell, cell.cvs
        self._pair, self._sent_s, self._failed = 0, 0.0, False
        self._sent: Sent | None = None

    def keep_at(self, pair: int) -> None:
        cell = self._cell
        try:
            if self._sent and self._sent.done():
                self._sent, self._failed = None, False
                cell.alarm("valves", None)
        except CommandError as error:
            self._sent, self._failed = None, True
            cell.alarm("valves", f"The bags are not being switched. {error}")
        overdue = self._sent is None and cell.now_s() - self._sent_s > _VALVE_AGAIN_S
        if pair != self._pair or (overdue and (self._failed or abs(self._cvs.value("bag_pair") - pair) > 0)):
            self._pair, self._sent, self._sent_s = pair, self._cvs.send(Cvs.fill_bags, pair), cell.now_s()
