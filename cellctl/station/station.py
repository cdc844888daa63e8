"""The cell process: devices, clock and supervisor, taking one run after another."""

import gc
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cellctl.config.cell import CellConfig
from cellctl.config.files import shipped_names
from cellctl.config.plan import Plan
from cellctl.config.simulation import Simulation
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError
from cellctl.procedures.catalogue import find_procedure, make_job
from cellctl.procedures.cell import Cell
from cellctl.procedures.readiness import Item, free_space, readiness
from cellctl.runtime.acquisition import Acquirer
from cellctl.runtime.clock import Clock, RealClock, Task, VirtualClock
from cellctl.runtime.log import RunLog
from cellctl.runtime.priority import prompt_threads
from cellctl.runtime.supervisor import Job, Supervisor
from cellctl.station.connecting import close_all, connect_all
from cellctl.station.controls import ReplayControls
from cellctl.station.devices import RealWiring, Wiring, build_driver
from cellctl.station.inputs import Inputs
from cellctl.station.locks import one_name_for, try_lock
from cellctl.station.recording import Recording, header_of
from cellctl.station.records import Records

if TYPE_CHECKING:
    from cellctl.station.simulated import Simulator

_DYNO_LEAD_S = 0.005  # in real time, so that each tick finds a fresh speed


@dataclass
class ActiveRun:
    plan: Plan
    recording: Recording
    cell: Cell
    job: Job
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def path(self) -> Path:
        return self.recording.path

    def confirm(self) -> None:
        if prompt := self.cell.board.prompt:
            self.cell.board.confirmed = prompt.number


class Finished(NamedTuple):
    run: ActiveRun
    results: dict[str, Any]  # or only `error`, if the run file could not be written


class Station:
    def __init__(
        self,
        config: CellConfig,
        vehicle: Vehicle,
        simulation: Simulation | None = None,
        rewire: Callable[[Wiring], Wiring] = lambda wiring: wiring,
    ) -> None:
        """`vehicle` is what stands on a built-in simulator's rollers at first."""
        self.config, self._vehicle = config, vehicle
        self.simulation = simulation or Simulation()
        built_in = config.file.simulator == "built-in"
        if not built_in and self.simulation != Simulation():
            raise InputError(f"{config.source}: --speed, --seed, --driver and --fault need the built-in simulator.")
        virtual = self.simulation.speed != 1
        self.clock: Clock = VirtualClock(1.0) if virtual else RealClock()
        self.simulator: Simulator | None = None
        self._held = ExitStack()
        wiring: Wiring = RealWiring(self.clock.now_s)
        if built_in:
            from cellctl.station import simulated  # a real cell never loads the simulators

            self.simulator = simulated.Simulator(config, vehicle, self.simulation, self.clock.now_s)
            if virtual:
                wiring = self.simulator
            else:
                self.simulator.serve()
            config = replace(config, file=self.simulator.addressed_file())
        else:
            self._own_cell()
        wiring = rewire(wiring)
        self.acquirers: dict[str, Acquirer[Any]] = {
            name: Acquirer(name, build_driver(config, name, entry, wiring), entry.rate_hz, self.clock.now_s)
            for name, entry in config.file.entries().items()
        }
        self.supervisor = Supervisor(self.clock.now_s)
        self.supervisor.on_tick.append(self.pace)
        self.run: ActiveRun | None = None
        self.last: Finished | None = None
        self.replay: ReplayControls | None = None
        self.has_priority = False
        self.notices: list[str] = []  # for whoever started the process
        self.console_in_control: Callable[[], bool] = lambda: False

    def __enter__(self) -> Self:
        if isinstance(self.clock, RealClock):
            self.has_priority = self._held.enter_context(prompt_threads(self.config.file.raise_priority))
        return self

    def __exit__(self, *_: object) -> None:
        self.clock.stop()
        close_all(self.acquirers)
        if self.simulator:
            self.simulator.close()
        self._held.close()

    @property
    def simulated(self) -> bool:
        """Also where the cell file does not say so, but a device does."""
        return self.config.file.simulator is not None or any(
            "cellctl simulator" in acquirer.identity or acquirer.latest.values.get("simulated") == 1
            for acquirer in self.acquirers.values()
        )

    def connect(self, procedure: str = "drive") -> None:
        """Raises one error that lists every device that failed, of those that the procedure uses."""
        used = find_procedure(procedure).devices(self.acquirers, self._vehicle)
        if errors := {name: error for name, error in self.try_to_connect().items() if name in used}:
            source, file = self.config.source, self.config.file
            raise InputError("\n".join(f"{source}: {file.address_key_of(n)}: {e}." for n, e in errors.items()))

    def try_to_connect(self) -> dict[str, str]:
        return connect_all(self.acquirers, at_once=isinstance(self.clock, RealClock))

    def start(self) -> None:
        gc.freeze()  # or each full collection would walk all that was imported, and stall every thread meanwhile
        self.clock.start(self.tasks())

    def tasks(self) -> list[Task]:
        """Devices are spread over the tick, clear of its edges, so that they do not queue for the CPU."""
        tick_s = 1 / self.config.file.supervisor_rate_hz
        dyno_s = tick_s - (_DYNO_LEAD_S if isinstance(self.clock, RealClock) else 0.0)
        slot_s = 0.6 * tick_s / len(self.acquirers)
        tasks = [
            Task(name, acquirer.period_s, dyno_s if name == "dyno" else 0.1 * tick_s + index * slot_s, acquirer.step)
            for index, (name, acquirer) in enumerate(self.acquirers.items())
        ]
        return [*tasks, Task("supervisor", tick_s, tick_s, self.supervisor.tick)]

    def prepare(self, plan: Plan, folder: Path) -> tuple[Plan, list[Item]]:
        """The plan as this cell would run it, and what stands in its way."""
        procedure = find_procedure(plan.setup.procedure)
        inputs, used = Inputs(self.config), procedure.devices(self.acquirers, plan.car)
        plan = plan if plan.history else Records(self.config.file, self.simulated).complete(plan, inputs.proven())
        procedure.check(plan)
        items = readiness(plan, self.config.file, used, self.clock.now_s(), procedure.top_speed_kmh(plan))
        unsure = self.config.absent_inputs + ([] if self.config.file.simulator else inputs.warnings())
        items += [Item("warning", f"dyno: {text}") for text in unsure]
        if not self.simulated:
            if self.config.file.raise_priority and not self.has_priority:
                items.append(Item("warning", "cellctl may not raise its priority, so other programs can delay samples"))
            if procedure.with_vehicle and plan.setup.vehicle in shipped_names("vehicles"):
                items.append(Item("warning", f"The vehicle is the shipped example {plan.setup.vehicle!r}"))
        return plan, [*items, free_space(plan, self.acquirers, folder)]

    def begin(self, plan: Plan, path: Path) -> ActiveRun:
        if self.run:
            raise InputError("A test is already running.")
        plan, items = self.prepare(plan, path.parent)
        warnings = [item.text for item in items if item.state == "warning"]
        if blockers := [item.text for item in items if item.state == "blocks"]:
            raise InputError("\n".join(f"Not ready: {text}." for text in blockers))
        self.notices += [f"Warning: {text}." for text in warnings if not (self.simulator and "on record" in text)]
        return self.launch(plan, path, {})

    def launch(self, plan: Plan, path: Path, inputs: dict[str, Any]) -> ActiveRun:
        """Without a check of readiness. `inputs` go into the run file."""
        procedure = find_procedure(plan.setup.procedure)
        used = procedure.devices(self.acquirers, plan.car)
        identities = {name: acquirer.identity for name, acquirer in self.acquirers.items()}
        inputs = inputs | {"cell": self.config.to_dict(), "identities": identities, "used": list(used)}
        inputs["raised_priority"] = self.has_priority
        if self.simulator:
            options = self.simulation
            faults = [f"{f.device}:{f.kind}@{f.start_s:g}+{f.end_s - f.start_s:g}" for f in options.faults]
            inputs["simulation"] = {"seed": options.seed, "driver": options.driver, "faults": faults}
        units = {name: acquirer.driver.units() for name, acquirer in self.acquirers.items()}
        recording = Recording(path, header_of(plan, self.simulated, inputs, units))
        recorder = recording.recorder
        log = RunLog(recorder, self.clock.now_s)
        # A device's word marks the run, but only the cell file's may do away with a person's confirmation.
        cell = Cell(
            self.config.file, used, log, lambda: bool(self.config.file.simulator) and not self.console_in_control()
        )
        job = make_job(cell, plan, recorder.trouble)
        if self.simulator:
            self.simulator.begin_run(plan.car, plan.setup.procedure, procedure.with_vehicle, log)
        for name, acquirer in self.acquirers.items():
            acquirer.resting = name not in used
        self.run = ActiveRun(plan, recording, cell, job)
        self.supervisor.begin(job)
        return self.run

    def abort(self, reason: str) -> None:
        """From any thread or signal handler. The first reason stands."""
        if run := self.run:
            run.job.abort_requested = run.job.abort_requested or reason
            if self.replay:
                self.replay.paused = False
                self.pace()

    def finish(self) -> dict[str, Any]:
        """Once the job is done: write the run file and return its results."""
        assert self.run is not None
        try:
            results = self.run.recording.finish()
            try:
                if not self.replay:
                    Records(self.config.file, self.simulated).remember(self.run.plan, results, self.run.path)
            except InputError as error:
                self.notices.append(f"The run is saved, but later tests will not know of it: {error}")
            self.last = Finished(self.run, results)
        except Exception as error:
            self.last = Finished(self.run, {"error": str(error)})
            raise
        finally:
            self.run = None
            for acquirer in self.acquirers.values():
                acquirer.resting = False
        return self.last.results

    def _own_cell(self) -> None:
        """By its dynamometer's address, so that a second copy of the cell file does not get round it."""
        dyno = self.config.file.devices.dyno
        if not (lock := try_lock(f"dyno {one_name_for(dyno.host, dyno.port)}")):
            raise InputError(f"{self.config.source}: another cellctl process is using this cell. Stop that one first.")
        self._held.callback(lock.release)

    def pace(self) -> None:
        """Between runs, virtual time idles at the pace of real time."""
        if isinstance(self.clock, VirtualClock):
            speed = self.replay.pace() if self.replay else self.simulation.speed
            self.clock.speed = speed if self.supervisor.job else 1.0
