"""A cell process whose devices answer from a run file."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cellctl.catalogue.devices import added_kinds, is_shipped
from cellctl.catalogue.procedures import blaming
from cellctl.config.files import validate
from cellctl.config.rules import Rules
from cellctl.config.simulation import Simulation
from cellctl.replay.cell import MAPPED, replay_cell
from cellctl.replay.original import Original
from cellctl.replay.playback import Playback
from cellctl.replay.profiles import own_channels
from cellctl.runtime.clock import Task, VirtualClock
from cellctl.runtime.log import LogEvent, RunLog
from cellctl.sdk.cell import Device
from cellctl.simulation.playing import play
from cellctl.station.active import ActiveRun
from cellctl.station.controls import ReplayControls
from cellctl.station.devices import AddedDevice
from cellctl.station.station import Station


class _LoggedDevice(AddedDevice):
    """A lab's own device. Its readings come from the log, and so do the answers to its commands."""

    playback: Playback

    def _perform(self, name: str, action: Callable[[Any], object]) -> object:
        return self.playback.result_of(f"{self.name}: {name}")


class ReplayStation(Station):
    clock: VirtualClock

    def __init__(self, original: Original, rules: Rules | None, controls: ReplayControls) -> None:
        self._original, procedure = original, original.procedure
        self._judged_by = original.plan.judged_by(rules) if rules else original.plan
        # A log that names no vehicle is still driven with one; the new file does not name it either.
        self._plan = procedure.bench.playable(self._judged_by)
        if procedure.refuse:
            with blaming(procedure):
                procedure.refuse(self._plan)
        super().__init__(replay_cell(original), self._plan, Simulation(speed=math.inf))
        self._entries = original.inputs.get("cell", {}).get("devices", {})
        for name in self.config.file.extra:
            if name in self._entries and name in added_kinds().found:
                self.kinds[name] = added_kinds().found[name].declared
        self.replay = self._controls = controls
        self._playback = Playback(original)
        self._cue_start_s = math.nan
        self._placed = self._playback.placement
        self._periods_s = {task.name: task.period_s for task in super().tasks()}
        assert self.simulator is not None
        mapped = [name for name, entry in self.config.file.entries().items() if getattr(entry, "profile", "") == MAPPED]
        own = {name: own_channels(profile) for name, profile in self.config.profiles.items()}
        play(self.simulator, self, original.tracks, mapped, own, original.events)
        if original.imported and "obd" in self.acquirers:
            self.acquirers["obd"].driver.frozen_after_s = None  # another system may repeat a value

    def play(self, path: Path) -> ActiveRun:
        original, plan = self._original, self._plan
        self.connect()
        inputs = self._judged_by.to_inputs() | {"replay": {"source": original.path.name, "sha256": original.sha256}}
        inputs |= {key: original.inputs[key] for key in ("imported",) if key in original.inputs}
        run = self.launch(original.procedure.bench.recall(plan, self.site(plan)), path, inputs)
        run.cell.log.on_event.append(self._follow)
        run.cell.answers_itself = lambda: self._answer_due() is None
        # No supervisor watched an imported log, so its gaps fail checks and abort nothing.
        own = (lambda: None) if original.imported else run.job.interlock
        run.job.interlock = lambda: own() or self._logged_abort()
        return run

    def tasks(self) -> list[Task]:
        return [task._replace(run=partial(self._take_turn, task)) for task in super().tasks()]

    def values(self, device: str) -> dict[str, float]:
        return self._playback.values(device, self._now_s())

    def fault(self, device: str) -> str | None:
        return self._playback.fault(device, self._now_s())

    def upcoming(self, kind: str) -> tuple[float, Mapping[str, Any]]:
        return self._playback.upcoming(kind, self._now_s())

    def _device(self, name: str, log: RunLog) -> Device[Any, Any]:
        kind = self.kinds[name]
        if is_shipped(kind):
            return super()._device(name, log)
        device = _LoggedDevice(kind, validate(kind.entry, self._entries[name], name), self.acquirers[name], log)
        device.playback, device.driver.controlled = self._playback, True
        return device

    def _now_s(self) -> float:
        return self.run.cell.log.now_s() if self.run else 0.0

    def _take_turn(self, task: Task) -> None:
        if task.name == "supervisor" and (run := self.run):
            self._act_as_operator(run)
            task.run()
            if run.job is self.supervisor.job:
                self._playback.wait_for_procedure(self._now_s())
        else:
            task.run()
        moved, self._placed = self._placed != self._playback.placement, self._playback.placement
        for name in self._periods_s if moved else [task.name]:
            next_s = self._playback.next_poll_s(name, self._now_s(), self._periods_s[name])
            self.clock.move(name, self.clock.now_s() + next_s - self._now_s())

    def _follow(self, event: LogEvent) -> None:
        self._playback.follow(event["kind"], event["message"], self._now_s())

    def _act_as_operator(self, run: ActiveRun) -> None:
        instruction, _, start_s = run.cell.board.cue
        if instruction == "countdown" and start_s != self._cue_start_s:
            self._cue_start_s = start_s
            self._playback.begin_cycle(start_s, self._now_s())
        if run.cell.board.break_wanted is False and self._playback.break_due(self._now_s()):
            run.cell.board.break_wanted = True
        if self._answer_due():
            run.confirm()
        self._controls.position_s = min(max(self._playback.position_s(self._now_s()), 0.0), self._controls.duration_s)

    def _answer_due(self) -> bool | None:
        prompt = self.run.cell.board.prompt if self.run else None
        return prompt is not None and self._playback.answer_due(prompt.text, self._now_s())

    def _logged_abort(self) -> str | None:
        assert self.run is not None
        if reason := self._playback.abort_due(self._now_s()):
            self.run.cell.log.event("replay", "The abort is taken from the log; no interlock has called for it")
        return reason
