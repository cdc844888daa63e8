"""The ordered way to the safe state, at the end of every run. See docs/safety.md."""

from collections.abc import Iterator

from cellctl.procedures.cell import Cell
from cellctl.procedures.stopping import RollerStop, reach, stop_engine
from cellctl.runtime.supervisor import AbortError, SafeStep, Steps
from drivers.analyser import Analyser
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer
from drivers.fan import Fan
from drivers.particles import ParticleCounter
from drivers.profile import STATES

_COMMAND_S = 90.0  # a backstop: `reach` gives up sooner, and says why


class SafeState:
    def __init__(self, cell: Cell, with_vehicle: bool) -> None:
        self._cell = cell
        self._with_vehicle = with_vehicle
        self._car_stopped = False
        self._engine_off = False

    def steps(self) -> list[SafeStep]:
        return [
            SafeStep("see the rollers stand", self._stop_rollers, 600.0),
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

    def _stop_rollers(self) -> Steps:
        yield from RollerStop(self._cell, self._with_vehicle).steps()
        self._car_stopped = True

    def _stop_engine(self) -> Steps:
        if not self._car_stopped:
            raise AbortError("the car is not known to stand")
        if self._with_vehicle:
            yield from stop_engine(self._cell)
        self._engine_off = True

    def _brake(self) -> Steps:
        if (dyno := self._cell.dyno).driver.controlled:
            self._require_engine_off()
            yield from reach(self._cell, dyno, Dynamometer.apply_brake, lambda: dyno.value("brake") == 1)

    def _standby(self) -> Steps:
        if (dyno := self._cell.dyno).driver.controlled:
            self._require_engine_off()
            yield from reach(self._cell, dyno, Dynamometer.standby, lambda: dyno.value("mode") == STATES["standby"])
            yield from dyno.call(Dynamometer.set_watchdog, 0.0)  # if this is lost, it only trips at a standstill

    def _stop_analyser(self) -> Steps:
        if (analyser := self._cell.analyser) and analyser.driver.controlled:
            yield from reach(self._cell, analyser, Analyser.standby, None)

    def _stop_counter(self) -> Steps:
        if (counter := self._cell.particles) and counter.driver.controlled:
            yield from reach(self._cell, counter, ParticleCounter.standby, None)

    def _stop_cvs(self) -> Steps:
        if (cvs := self._cell.cvs) and cvs.driver.controlled:
            self._require_engine_off()
            yield from reach(self._cell, cvs, Cvs.stop, lambda: cvs.value("blower") == 0)

    def _stop_fan(self) -> Steps:
        if (fan := self._cell.fan) and fan.driver.controlled:
            self._require_engine_off()
            yield from reach(self._cell, fan, Fan.stop, lambda: fan.value("running") == 0)

    def _require_engine_off(self) -> None:
        if not self._engine_off:
            raise AbortError("the engine may still be running, so it is left as it is")


def secure(cell: Cell) -> Steps:
    """Within a procedure that goes on without the car. A device that will not stop does not cost it the rest."""
    for step in SafeState(cell, with_vehicle=True).steps():
        try:
            yield from step.steps()
        except AbortError as error:
            cell.log.event("alarm", f"Safe state: could not {step.name}: {error}", {"safe_step": step.name})
