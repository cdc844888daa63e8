"""The fan, the CVS, the bags and the analysers, each as far as it can be told what to do."""

from collections.abc import Iterator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.devices import FAN
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.equipment import start_cvs, start_fan
from cellctl.chassis.steps.stopping import stop_engine
from cellctl.gas.steps.bench import GasBench
from cellctl.gas.steps.purging import purge_bags
from cellctl.instruments import ANALYSER, CVS
from cellctl.procedures.manual.worked import Action, Worked, on_or_off
from cellctl.sdk import Cue, Dial, Steps, figure
from drivers.analyser import Analyser
from drivers.cvs import Cvs
from drivers.fan import Fan


def equipment_of(cell: ChassisCell, plan: ChassisPlan) -> Iterator[Worked]:
    if cell.fan and cell.fan.driver.is_switched:
        yield _Fan(cell)
    if cell.cvs and cell.cvs.driver.can("start", "stop"):
        yield _Cvs(cell)
    if cell.cvs and cell.cvs.driver.can("evacuate_bags", "purge_bags"):
        yield _Bags(cell)
    if cell.analyser and cell.analyser.driver.can("zero_gas", "span_gas") and plan.rules.type1:
        yield _Analysers(cell, GasBench(cell, plan.type1))


class _Fan(Worked):
    NAME, TITLE = "fan", "Fan"

    def __init__(self, cell: ChassisCell) -> None:
        self._fan = fan = cell.device(FAN)
        dial = Dial("Air speed", "km/h", 1.0, fan.entry.full_speed_kmh or 0.0) if fan.driver.is_led else None
        actions = {"on": Action("Run", self._run)}
        if dial:
            actions["follow"] = Action("Follow rollers", self._run)
        super().__init__(cell, actions | {"off": Action("Stop", self._stop)}, dial)

    def state(self) -> str:
        air_kmh = self._fan.value("air_speed_kmh")
        return on_or_off(self._fan.value("running")) + (f", {air_kmh:z.0f} km/h" if air_kmh == air_kmh else "")

    def _run(self) -> Steps:
        self._cell.fan_kmh = self.value or None
        yield from start_fan(self._cell)

    def _stop(self) -> Steps:
        yield from self._fan.call(Fan.take_control)
        yield from self._fan.call(Fan.stop)


class _Cvs(Worked):
    NAME, TITLE, CANCEL_TITLE = "cvs", "CVS", "Cancel"

    def __init__(self, cell: ChassisCell) -> None:
        self._cvs = cell.device(CVS)
        start = Action("Start", lambda: self.unless_cancelled(start_cvs(cell)))
        super().__init__(cell, {"on": start, "off": Action("Stop", self._stop, may_ask=True)})

    def state(self) -> str:
        blows = {True: "on", False: "off", None: "not shown"}[self._cvs.driver.blows(self._cvs.acquirer.fresh())]
        return f"{blows}, {figure(self._cvs.value('flow_m3_min'), '.1f')} m³/min"

    def _stop(self) -> Steps:
        """It vents the exhaust, so the engine stops first."""
        if self._cell.with_vehicle:
            yield from self.unless_cancelled(stop_engine(self._cell))
            self._cell.board.cue = Cue()
        if not self.is_cancelled:
            yield from self._cvs.call(Cvs.take_control)
            yield from self._cvs.call(Cvs.stop)


class _Bags(Worked):
    NAME, TITLE, CANCEL_TITLE = "bags", "Bags", "Cancel"

    def __init__(self, cell: ChassisCell) -> None:
        purge = Action("Evacuate and purge", lambda: self.unless_cancelled(purge_bags(cell)), may_ask=True)
        super().__init__(cell, {"purge": purge})

    def state(self) -> str:
        """A profile has no command that stops the pump, so Cancel only leaves out the strokes to come."""
        return "pumping" if self._cell.device(CVS).value("pumping") == 1 else super().state()


class _Analysers(Worked):
    NAME, TITLE, CANCEL_TITLE = "analysers", "Analysers", "Cancel"

    def __init__(self, cell: ChassisCell, bench: GasBench) -> None:
        self._bench, self._analyser = bench, cell.device(ANALYSER)
        super().__init__(cell, {"zero_and_span": Action("Zero and span", self._zero_and_span, may_ask=True)})

    def _zero_and_span(self) -> Steps:
        try:
            yield from self.unless_cancelled(self._bench.zero_and_span())
        finally:
            if self._analyser.driver.can("standby"):  # or the bottles would run empty
                self._analyser.send(Analyser.standby)
