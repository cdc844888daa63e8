"""The cell process: devices, clock and supervisor, taking one run after another."""

import gc
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cellctl.archive.header import header_of
from cellctl.archive.process import ArchiveProcess
from cellctl.archive.verdict import Verdict
from cellctl.catalogue.devices import code_of_devices, is_shipped, kind_of
from cellctl.catalogue.procedures import blaming, code_of, find_procedure
from cellctl.config.cell import CellConfig, Port
from cellctl.config.simulation import Simulation
from cellctl.errors import InputError
from cellctl.plain import plain
from cellctl.runtime.acquisition import Acquirers
from cellctl.runtime.clock import Clock, RealClock, Task, VirtualClock
from cellctl.runtime.locks import one_name_for, try_lock
from cellctl.runtime.log import RunLog
from cellctl.runtime.priority import prompt_threads
from cellctl.runtime.supervisor import Supervisor
from cellctl.sdk.bench import Finished
from cellctl.sdk.cell import Device
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.site import Item, Site
from cellctl.sdk.wires import Wiring
from cellctl.station.active import ActiveRun
from cellctl.station.alarms import AlarmLatch
from cellctl.station.connecting import close_all, connect_all
from cellctl.station.controls import ReplayControls
from cellctl.station.devices import AddedDevice, RealWiring, build_acquirers
from cellctl.station.inputs import Inputs
from cellctl.station.job import make_job
from cellctl.station.line_load import line_loads
from cellctl.station.numbering import lab_attributes
from cellctl.station.readiness import free_space, readiness
from cellctl.station.recording import Recording

if TYPE_CHECKING:
    from cellctl.simulation.wiring import Simulator

_LEAD_S = 0.005  # in real time, so that each tick finds a fresh speed


class Ended(NamedTuple):
    run: ActiveRun
    verdict: Verdict | None
    error: str = ""  # why the run file could not be written


class Station:
    def __init__(
        self,
        config: CellConfig,
        first: Plan | None = None,
        simulation: Simulation | None = None,
        rewire: Callable[[Wiring], Wiring] = lambda wiring: wiring,
    ) -> None:
        """`first` is the test that it is started for, if there is one."""
        self.config, self._first = config, first
        self.kinds = {name: kind_of(config.file, name) for name in config.file.entries()}
        self.lead = next((name for name, kind in self.kinds.items() if kind.leads), None)
        self.archive = ArchiveProcess()
        self.simulation = simulation or Simulation()
        built_in = config.file.simulator == "built-in"
        if not built_in and self.simulation != Simulation():
            raise InputError(
                f"{config.source}: --speed, --seed, --driver and --fault need the built-in simulator. Add --rehearse."
            )
        virtual = self.simulation.speed != 1
        self.clock: Clock = VirtualClock(1.0) if virtual else RealClock()
        self.simulator: Simulator | None = None
        self._held = ExitStack()
        if built_in:
            from cellctl.simulation import wiring as simulated  # a real cell never loads the simulators

            self.simulator = simulated.Simulator(config, first, self.simulation, self.clock.now_s)
            if not virtual:
                self.simulator.serve()
            config = replace(config, file=self.simulator.addressed_file())
        wiring: Wiring = self.simulator if self.simulator and virtual else RealWiring(config.file, self.clock.now_s)
        self.acquirers = build_acquirers(config, rewire(wiring), self.clock)
        self.line_loads = line_loads(self.config, self.acquirers)
        if not built_in:
            self._own_cell()
        self.supervisor = Supervisor(self.clock.now_s)
        self.supervisor.on_tick.append(self.pace)
        self.run: ActiveRun | None = None
        self.last: Ended | None = None
        self.replay: ReplayControls | None = None
        self.alarms = AlarmLatch()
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
        self.archive.close()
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

    def connect(self) -> None:
        """Raises one error that lists every device that failed, of those that the first test uses."""
        used = self._used(self._first) if self._first else self.acquirers
        errors = self.try_to_connect()
        if errors := {name: errors[name] for name in errors if name in used and not used[name].driver.asleep}:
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
        lead_s = tick_s - (_LEAD_S if isinstance(self.clock, RealClock) else 0.0)
        slot_s = 0.6 * tick_s / len(self.acquirers)
        tasks = [
            Task(name, acquirer.period_s, lead_s if name == self.lead else 0.1 * tick_s + index * slot_s, acquirer.step)
            for index, (name, acquirer) in enumerate(self.acquirers.items())
        ]
        return [*tasks, Task("supervisor", tick_s, tick_s, self.supervisor.tick)]

    def site(self, plan: Plan) -> Site:
        return Site(
            self.config.file, self.simulated, self.archive.past_run, self._used(plan), Inputs(self.config).proven()
        )

    def prepare(self, plan: Plan, folder: Path) -> tuple[Plan, list[Item]]:
        """The plan as this cell would run it, and what stands in its way."""
        procedure, site = find_procedure(plan.setup.procedure), self.site(plan)
        with blaming(procedure):
            plan = procedure.bench.recall(plan, site)
            plan = procedure.recall(plan, site) if procedure.recall else plan
            if not isinstance(plan, Plan):
                raise TypeError("recall must return the plan")
            site = replace(site, devices=self._used(plan))  # what it recalls may bear on that
            if procedure.refuse:
                procedure.refuse(plan)
            items = readiness(procedure, plan, site, self.kinds, self.clock.now_s())
        if self.lead in site.devices:
            items += [Item("warning", f"{self.lead}: {text}") for text in self.input_warnings()]
        items += [Item("warning", load.text) for load in self.line_loads if load.is_tight]
        if not self.simulated and self.config.file.raise_priority and not self.has_priority:
            items.append(Item("warning", "cellctl may not raise its priority, so other programs can delay samples"))
        return plan, [*items, free_space(self.acquirers, procedure.bench.longest_s(plan), folder)]

    def input_warnings(self) -> list[str]:
        return self.config.absent_inputs + ([] if self.config.file.simulator else Inputs(self.config).warnings())

    def begin(self, plan: Plan, path: Path) -> ActiveRun:
        if self.run:
            raise InputError("A test is already running.")
        plan, items = self.prepare(plan, path.parent)
        warnings = [item.text for item in items if item.state == "warning"]
        if blockers := [item.text for item in items if item.state == "blocks"]:
            raise InputError("\n".join(f"Not ready: {text}." for text in blockers))
        self.notices += [f"Warning: {text}." for text in warnings if not (self.simulator and _is_about_due_dates(text))]
        return self.launch(plan, path, {})

    def launch(self, plan: Plan, path: Path, inputs: Mapping[str, object]) -> ActiveRun:
        """Without a check of readiness. `inputs` go into the run file."""
        procedure, used = find_procedure(plan.setup.procedure), self._used(plan)
        units = {name: acquirer.driver.units() for name, acquirer in self.acquirers.items()}
        header = header_of(plan, self.simulated, {**inputs, **self._inputs(procedure, used)}, units)
        header["attributes"] |= {} if procedure.by_hand or self.replay else lab_attributes()
        recording = Recording(path, header)
        log = RunLog(recording.recorder, self.clock.now_s)
        devices = {name: self._device(name, log) for name in used}
        cell = procedure.bench.cell(plan, self.config.file, devices, log, self._answers_itself)
        cell.inputs = header["inputs"]
        try:
            job = make_job(procedure, cell, plan, recording.recorder.trouble)
        except Exception:
            recording.discard()
            raise
        if self.simulator and self.simulator.begin_run(plan, procedure.bench, log) and "obd" in self.acquirers:
            self.acquirers["obd"].start_afresh()  # a real car is changed between tests, when OBD sees it go
        for name, acquirer in self.acquirers.items():
            acquirer.resting = name not in used
        self.run = ActiveRun(procedure, plan, recording, cell, job, number=header["attributes"].get("test_number", ""))
        log.on_event.append(partial(self.alarms.hear, self.run))
        self.supervisor.begin(job)
        return self.run

    def abort(self, reason: str) -> None:
        """From any thread or signal handler. The first reason stands."""
        if run := self.run:
            run.job.abort_requested = run.job.abort_requested or reason
            if self.replay:
                self.replay.paused = False
                self.pace()

    def finish(self) -> Verdict:
        """Once the job is done: write the run file and return its results."""
        assert self.run is not None
        try:
            verdict = self.run.seal()
            try:
                if not self.replay:
                    self._remember(self.run, verdict)
            except InputError as error:
                self.notices.append(f"The run is saved, but later tests will not know of it: {error}")
            self.last = Ended(self.run, verdict)
        except Exception as error:
            self.last = Ended(self.run, None, str(error))
            raise
        finally:
            self.run = None
            for acquirer in self.acquirers.values():
                acquirer.resting = False
        return verdict

    def _remember(self, run: ActiveRun, verdict: Verdict) -> None:
        procedure, site = run.procedure, self.site(run.plan)
        finished = Finished(run.path, verdict.summary.outcome, verdict.summary.checks)
        procedure.bench.remember(run.plan, verdict.results, finished, site)
        if procedure.remember and verdict.results:
            with blaming(procedure):
                procedure.remember(run.plan, verdict.results, finished, site)

    def _used(self, plan: Plan) -> Acquirers:
        procedure = find_procedure(plan.setup.procedure)
        with blaming(procedure):
            return {name: each for name, each in self.acquirers.items() if procedure.is_used(plan, self.kinds[name])}

    def _device(self, name: str, log: RunLog) -> Device[Any, Any]:
        make = Device if is_shipped(self.kinds[name]) else AddedDevice
        return make(self.kinds[name], self.config.file.entries()[name], self.acquirers[name], log)

    def _answers_itself(self) -> bool:
        """A device's word marks the run, but only the cell file's may do away with a person's confirmation."""
        return bool(self.config.file.simulator) and not self.console_in_control()

    def _inputs(self, procedure: AnyProcedure, used: Acquirers) -> dict[str, object]:
        """What the run file says of the cell."""
        inputs: dict[str, object] = {
            "cell": self.config.to_dict(),
            "identities": {name: acquirer.identity for name, acquirer in self.acquirers.items()},
            "used": list(used),
            "raised_priority": self.has_priority,
        }
        if code := [each for each in (code_of(procedure), *code_of_devices(self.config.file)) if each]:
            inputs["code"] = plain(code)
        if self.simulator:
            options = self.simulation
            faults = [f"{f.device}:{f.kind}@{f.start_s:g}+{f.end_s - f.start_s:g}" for f in options.faults]
            inputs["simulation"] = {"seed": options.seed, "driver": options.driver, "faults": faults}
        return inputs

    def _own_cell(self) -> None:
        """By the address of its lead, or else of every device, so that no copy of the cell file gets round it."""
        ports = {
            name: entry for name, entry in self.config.file.entries().items() if isinstance(entry, Port) and entry.port
        }
        for name in [self.lead] if self.lead in ports else ports:
            if not (lock := try_lock(f"{name} {one_name_for(ports[name].host, ports[name].port)}")):
                self._held.close()
                raise InputError(
                    f"{self.config.source}: another cellctl process is using this cell. Stop that one first."
                )
            self._held.callback(lock.release)

    def pace(self) -> None:
        """Between runs, and for a person at the controls, virtual time has the pace of real time."""
        if isinstance(self.clock, VirtualClock):
            speed = self.replay.pace() if self.replay else self.simulation.speed
            by_hand = (run := self.run) and run.procedure.by_hand
            self.clock.speed = speed if self.supervisor.job and not by_hand else 1.0


def _is_about_due_dates(warning: str) -> bool:
    """A simulated cell has none, and need not say so at each run."""
    return "on record" in warning or "have a due date" in warning
