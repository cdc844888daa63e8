"""The ordered way to the safe state, at the end of every run. See docs/safety.md."""

import math
from collections.abc import Iterator

from cellctl.procedures.board import Cue
from cellctl.procedures.cell import Cell
from cellctl.runtime.supervisor import AbortError, SafeStep, Steps
from drivers.analyser import Analyser
from drivers.cvs import Cvs
from drivers.dyno import STANDSTILL_KMH, Dynamometer
from drivers.fan import Fan
from drivers.particles import ParticleCounter

_STANDING_S = 1.0
_COMMAND_S = 30.0


class SafeState:
    def __init__(self, cell: Cell, with_vehicle: bool) -> None:
        self._cell = cell
        self._with_vehicle = with_vehicle
        self._car_stopped = False
        self._engine_off = False

    def steps(self) -> list[SafeStep]:
        return [
            SafeStep("end motoring", self._end_motoring, _COMMAND_S),
            SafeStep("see the rollers stand", self._stop_car, 600.0),
            SafeStep("see the engine stop", self._stop_engine, 300.0),
            SafeStep("brake the rollers", self._brake, _COMMAND_S),
            SafeStep("put the dynamometer in standby", self._standby, _COMMAND_S),
            SafeStep("put the analysers in standby", self._stop_analyser, _COMMAND_S),
            SafeStep("put the particle counter in standby", self._stop_counter, _COMMAND_S),
            SafeStep("stop the CVS", self._stop_cvs, _COMMAND_S),
            SafeStep("stop the fan", self._stop_fan, _COMMAND_S),
        ]

    def unless_secured(self) -> Iterator[SafeStep]:
        """For the supervisor, which takes them once the procedure has ended."""
        self._cell.board.step, self._cell.board.progress = len(self._cell.board.steps), None
        if not self._cell.secured:
            yield from self.steps()

    def _end_motoring(self) -> Steps:
        cell, board = self._cell, self._cell.board
        board.cue = Cue("abort" if board.abort_reason else "stop")
        if cell.dyno.driver.motoring or (cell.dyno.driver.controlled and not self._with_vehicle):
            yield from cell.dyno.call(Dynamometer.end_motoring)

    def _stop_car(self) -> Steps:
        yield from stop_car(self._cell)
        self._car_stopped = True

    def _stop_engine(self) -> Steps:
        if not self._car_stopped:
            raise AbortError("the car is not known to stand")
        if self._with_vehicle:
            yield from stop_engine(self._cell)
        self._engine_off = True

    def _brake(self) -> Steps:
        if self._cell.dyno.driver.controlled:
            self._require_engine_off()
            yield from self._cell.dyno.call(Dynamometer.apply_brake)

    def _standby(self) -> Steps:
        if self._cell.dyno.driver.controlled:
            self._require_engine_off()
            yield from self._cell.dyno.call(Dynamometer.standby)
            yield from self._cell.dyno.call(Dynamometer.set_watchdog, 0.0)

    def _stop_analyser(self) -> Steps:
        if (analyser := self._cell.analyser) and analyser.driver.controlled:
            yield from analyser.call(Analyser.standby)

    def _stop_counter(self) -> Steps:
        if (counter := self._cell.particles) and counter.driver.controlled:
            yield from counter.call(ParticleCounter.standby)

    def _stop_cvs(self) -> Steps:
        if (cvs := self._cell.cvs) and cvs.driver.controlled:
            self._require_engine_off()
            yield from cvs.call(Cvs.stop)

    def _stop_fan(self) -> Steps:
        if (fan := self._cell.fan) and fan.driver.controlled:
            self._require_engine_off()
            yield from fan.call(Fan.stop)

    def _require_engine_off(self) -> None:
        if not self._engine_off:
            raise AbortError("the engine may still be running, so it is left as it is")


def secure(cell: Cell) -> Steps:
    """Within a procedure. If a step fails, the run is aborted and the supervisor takes over."""
    for step in SafeState(cell, with_vehicle=True).steps():
        yield from step.steps()


def stop_car(cell: Cell) -> Steps:
    """Wait until every source that gives a speed says that the car stands."""
    moved_s = cell.now_s()

    def speeds_kmh() -> list[float]:
        return [v for v in (cell.dyno.value("speed_kmh"), cell.obd_value("speed_kmh")) if not math.isnan(v)]

    while cell.now_s() - moved_s < _STANDING_S:
        if not speeds_kmh() and (yield from cell.ask("Confirm that the rollers stand", lambda: bool(speeds_kmh()))):
            return
        if max(map(abs, speeds_kmh())) > STANDSTILL_KMH:
            moved_s = cell.now_s()
        yield


def stop_engine(cell: Cell) -> Steps:
    def is_off() -> bool:
        rpm = cell.obd_value("engine_speed_rpm")
        if cell.robot and cell.robot.value("engine_on") == 0:
            return not rpm > 0
        return rpm == 0 and not cell.engine_restarts

    cell.board.cue = Cue("stop_engine")
    while not is_off() and (yield from cell.ask("Stop the engine, then confirm", unless=is_off)):
        if not cell.obd_value("engine_speed_rpm") > 0:  # a word does not count against a running engine
            break
    cell.board.cue = Cue("wait")
