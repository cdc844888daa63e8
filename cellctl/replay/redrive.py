"""Has a simulated vehicle drive the speed that a run logged."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellctl.archive.verdict import past_run
from cellctl.catalogue.cell_file import load_cell
from cellctl.catalogue.procedures import find_procedure
from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.records import history_of
from cellctl.config.cell import CellConfig
from cellctl.config.folders import new_run_path
from cellctl.config.rules import Rules
from cellctl.config.simulation import Simulation
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError
from cellctl.instruments import CVS
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import RATE_HZ
from cellctl.replay.original import Original
from cellctl.runfile.output import check_output
from cellctl.sdk.site import Site
from cellctl.station.active import ActiveRun
from cellctl.station.controls import ReplayControls
from cellctl.station.station import Station

_CREEP_KMH = 0.3  # less is the noise of standing rollers


def redrive_plan(original: Original, vehicle: str | None, rules: Rules | None) -> ChassisPlan:
    """An emission test where the vehicle, the rules and the bags allow one, else a drive."""
    old = original.plan
    _cycle_start_s(original)
    assert isinstance(old, ChassisPlan)
    cell = _cell_for(old.cycle).file
    car = load_vehicle(vehicle) if vehicle else old.vehicle or load_vehicle("petrol")
    cycle = old.cycle if car == old.vehicle else replace(old.cycle, gear=None, clutch_pressed=None)
    rules = rules or old.rules
    bags = cvs.bag_pairs if (cvs := CVS.entry_in(cell)) else 0
    measured = rules.type1 and car.fuel and car.powertrain != "pev" and len(cycle.phases) <= bags
    chosen = {"vehicle": vehicle or old.setup.vehicle, "rules": rules.name}
    plan = ChassisPlan(_setup("type1" if measured else "drive", chosen), car, cycle, rules)
    site = Site(cell, simulated=True, read_run=past_run)
    if measured and history_of(plan, site).setting is None:
        _set_dynamometer(replace(plan, setup=_setup("coastdown", chosen)))
    return replace(plan, history=history_of(plan, site))


def _cell_for(cycle: Cycle) -> CellConfig:
    """The one with a gradient has no bags."""
    return load_cell("simulated" if cycle.grade_pct is None else "hilly")


def _setup(procedure: str, chosen: Mapping[str, object]) -> Setup:
    setup = find_procedure(procedure).setup_type.parse({"procedure": procedure, **chosen}, "Options")
    assert isinstance(setup, Setup)
    return setup


def _set_dynamometer(plan: ChassisPlan) -> None:
    with Station(load_cell("simulated"), plan, Simulation(speed=math.inf)) as station:
        station.connect()
        check_output(path := new_run_path(plan.setup.procedure, plan.car.name), force=False)
        run = station.begin(plan, path)
        station.start()
        run.job.done.wait()
        if station.finish().summary.outcome != "valid":
            raise InputError(f"{plan.car.name}: its simulated coastdown failed. See {run.path}.")


class RedriveStation(Station):
    def __init__(self, original: Original, plan: ChassisPlan, simulation: Simulation, controls: ReplayControls) -> None:
        super().__init__(_cell_for(plan.cycle), plan, replace(simulation, speed=math.inf))
        self._original, self._plan = original, plan
        self.replay = self._controls = controls
        self._start_s = _cycle_start_s(original)
        self.supervisor.on_tick.append(self._report_position)

    def play(self, path: Path) -> ActiveRun:
        original = self._original
        self.connect()
        source = {"source": original.path.name, "sha256": original.sha256, "redrive": True}
        run = self.launch(self._plan, path, {"replay": source})
        run.cell.board.followed = _as_driven(original, self._plan.cycle, self._start_s)
        return run

    def _report_position(self) -> None:
        if (run := self.run) and run.cell.board.cue.instruction in ("start_engine", "drive"):
            self._controls.position_s = self._start_s + run.cell.now_s() - run.cell.board.cue.start_s


def _cycle_start_s(original: Original) -> float:
    starts = [event for event in original.events_of("cycle_start") if event.data["role"] == "measured"]
    if not starts or "dyno" not in original.tracks:
        raise InputError(f"{original.path}: holds no driven cycle, so there is nothing to drive again.")
    return float(starts[0].data["start_s"])


def _as_driven(original: Original, cycle: Cycle, start_s: float) -> Cycle:
    track = original.tracks["dyno"]
    logged = Signal(track.time_s - start_s, track.rows[:, track.names.index("speed_kmh")]).present()
    time_s = np.arange(round(cycle.duration_s * RATE_HZ) + 1) / RATE_HZ
    speed_kmh = np.interp(time_s, *logged, left=0.0, right=0.0)
    gear = None if cycle.gear is None else cycle.gear[np.searchsorted(cycle.time_s, time_s, "right") - 1]
    return Cycle(cycle.name, time_s, np.where(speed_kmh < _CREEP_KMH, 0.0, speed_kmh), cycle.phases, gear)
