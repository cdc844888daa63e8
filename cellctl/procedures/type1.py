"""The Type 1 emission test (GTR 15 Annex 6 §2.8 to §2.14; UN R83 Annex 4a §6.2 to §6.5)."""

import copy
import math
from bisect import bisect_right
from collections.abc import Generator

from cellctl.config.plan import Plan
from cellctl.errors import InputError
from cellctl.procedures.cell import Cell, CommandError, Sent, Step
from cellctl.procedures.drive import OnTick, await_driver, drive_once
from cellctl.procedures.equipment import set_dynamometer, start_cvs, start_fan
from cellctl.procedures.gas_bench import GasBench
from cellctl.procedures.stopping import stop_car, stop_engine
from cellctl.regulation.wltc import energy_demand_ws
from cellctl.runtime.supervisor import Steps
from drivers.cvs import Cvs
from drivers.obd import Obd
from drivers.obd_info import ITEMS
from drivers.particles import ParticleCounter, SelfTest

_SELF_TEST_S = 600.0
_IGNITION_S = 60.0
_WAKING_S = 2.0  # less than the countdown, so that a guard without a value does not cost the cold start
_VALVE_AGAIN_S = 0.4
_FLOW_RESERVE = 0.6  # of the highest CO2 allowed in a bag


def check_type1(plan: Plan) -> None:
    _ = plan.type1  # refuses rules that have no emission test
    if plan.car.powertrain == "pev":
        raise InputError(f"{plan.car.name} has no engine. Its test is: cellctl run range")
    if plan.car.fuel is None:
        raise InputError(f"{plan.car.name}: fuel: is needed for an emission test.")


def type1(cell: Cell, plan: Plan) -> list[Step]:
    bench = GasBench(cell, plan.type1)
    return [
        *opening_steps(cell, plan, bench),
        Step("Drive and fill the bags", drive_into_bags(cell, plan)),
        Step("Analyse the bags", bench.read_bags([phase.name for phase in plan.cycle.phases])),
        *closing_steps(cell, bench),
    ]


def opening_steps(cell: Cell, plan: Plan, bench: GasBench) -> list[Step]:
    return [
        Step("Read the on-board diagnostics", read_diagnostics(cell, "before")),
        Step("Check the particle counter", _with_key_off(cell, check_particle_counter(cell))),
        Step("Evacuate and purge the bags", bench.purge_bags()),
        Step("Zero and span", bench.zero_and_span()),
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start fan and CVS", start_sampling_system(cell, plan, bench)),
        Step("Wait for the driver", _await_car_and_driver(cell, plan)),
    ]


def closing_steps(cell: Cell, bench: GasBench) -> list[Step]:
    return [
        Step("Recheck zero and span", bench.recheck()),
        Step("Read the diagnostics again", read_diagnostics(cell, "after")),
    ]


def _await_ignition(cell: Cell, purpose: str) -> Generator[None, None, bool]:
    """Returns False if it stays off."""
    if not (cell.obd and cell.obd.acquirer.error and cell.now_s() < cell.obd_due_s):
        return True
    obd, until_s = cell.obd.acquirer, cell.now_s() + _IGNITION_S
    text = f"Switch the ignition on {purpose}, but leave the engine off. Or confirm to do without"
    yield from cell.ask(text, unless=lambda: not obd.error or cell.now_s() > until_s)
    return not obd.error


def _with_key_off(cell: Cell, steps: Steps) -> Steps:
    """The bench takes minutes to prepare, and the car's battery should not run down meanwhile."""
    cell.obd_due_s = math.inf
    yield from steps


def _await_car_and_driver(cell: Cell, plan: Plan) -> Steps:
    yield from _await_ignition(cell, "for the test")
    cell.obd_due_s = cell.now_s() + _WAKING_S
    yield from await_driver(cell, plan.cycle)


def read_diagnostics(cell: Cell, stage: str) -> Steps:
    """No result rests on them, so silence only leaves their checks open."""
    if not cell.obd:
        return
    if not (yield from _await_ignition(cell, "for the diagnostics")):
        return
    ecus: dict[str, dict[str, object]] = {}
    try:
        for item in ITEMS:
            for ecu, value in (yield from cell.obd.call(Obd.inquire, item)).items():
                ecus.setdefault(ecu, {})[item] = value
    except CommandError as error:
        cell.log.event("alarm", f"The diagnostics could not be read: {error}")
        return
    data = {"stage": stage, "ecus": ecus, "replies": copy.deepcopy(cell.obd.driver.raw_replies)}
    cell.log.event("diagnostics", f"Diagnostics read from {len(ecus)} ECUs", data)


def check_particle_counter(cell: Cell) -> Steps:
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
        cell.log.event("particle_test", message, {"test": test, "per_cm3": result_per_cm3})
    yield from counter.call(ParticleCounter.sample)


def start_sampling_system(cell: Cell, plan: Plan, bench: GasBench) -> Steps:
    assert cell.cvs is not None
    flows_m3_min = sorted((yield from cell.cvs.call(Cvs.flows_m3_min)))
    needed_m3_min = plan.setup.cvs_flow_m3_min or _needed_flow_m3_min(plan)
    yield from cell.cvs.call(Cvs.select_flow, next((f for f in flows_m3_min if f >= needed_m3_min), flows_m3_min[-1]))
    yield from start_fan(cell)
    yield from start_cvs(cell)
    yield from bench.sample_tunnel(continuous_hc=plan.car.reference_fuel.is_diesel)


def _needed_flow_m3_min(plan: Plan) -> float:
    """Enough to keep the hardest phase's bag well under its CO2 limit (Annex 5 §3.3.4.1 b).

    An estimate will do: an engine that is 25 % efficient, 5 kW of fuel besides, and 74 g of CO2 a MJ.
    """
    car, cycle = plan.car, plan.cycle
    parts = (cycle.part(index, index + 1) for index in range(len(cycle.phases)))
    wheel_kw = max(energy_demand_ws(part, car.target_load, car.test_mass_kg) / part.duration_s for part in parts) / 1000
    co2_m3_min = (wheel_kw / 0.25 + 5) * 0.074 / 1964 * 60
    return co2_m3_min / (_FLOW_RESERVE * plan.type1.max_bag_co2_pct[car.reference_fuel.family] / 100)


def drive_into_bags(cell: Cell, plan: Plan, segment: str = "", each_tick: OnTick | None = None) -> Steps:
    """A bag pair a phase, and the engine off at the end (§2.12.5, §2.13.1)."""
    analyser, valves = cell.file.devices.analyser, _BagValves(cell)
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
        yield from cell.wait(analyser.delay_s + 1.0)  # the last exhaust is still on its way to the analysers

    yield from drive_once(cell, plan, plan.cycle, each_tick=switch_bags, segment=segment)
    cell.parked = True
    for _ in park():
        valves.keep_at(0)
        yield


class _BagValves:
    """A command that is lost or ignored is sent again. The evaluation says whether that was soon enough."""

    def __init__(self, cell: Cell) -> None:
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
