"""A kind of bench: what all procedures on it share. This one has nothing but its devices."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from cellctl.config.cell import CellFile
from cellctl.runfile.run import Run
from cellctl.runtime.log import RunLog
from cellctl.sdk.cell import Cell, Device
from cellctl.sdk.charts import Chart, Line
from cellctl.sdk.checks import Check
from cellctl.sdk.devices import Need
from cellctl.sdk.interlocks import Interlocks
from cellctl.sdk.options import Options
from cellctl.sdk.plan import About, Plan
from cellctl.sdk.results import Result
from cellctl.sdk.site import Item, Site
from drivers.base import Values

Facts = list[tuple[str, str]]  # each a name and its value, for a report
_MOST_CHARTS = 12


class Finished(NamedTuple):
    """A run that has just been saved."""

    path: Path
    outcome: str
    checks: list[Check]


class Loops:
    """What runs on every tick of a run, also on the way to the safe state."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell

    def begin(self) -> None:
        pass

    def tick(self) -> Values:
        """Returns the supervisor's channels."""
        return {"step": self._cell.board.step}

    def end(self) -> None:
        pass


class Bench:
    """A subclass has a plan and a cell of its own, and gets only those back."""

    NAME: ClassVar[str] = "plain"
    OPTIONS: ClassVar[type[Options]] = Options

    def plan(self, setup: Any) -> Plan:
        """Reads the files that the options name."""
        return Plan(setup)

    def stored_plan(self, setup: Any, inputs: Mapping[str, Any], source: object) -> Plan:
        """From a run file's inputs."""
        return Plan(setup, memory=inputs.get("memory"))

    def playable(self, plan: Any) -> Plan:
        """With stand-ins for what an imported log does not name."""
        assert isinstance(plan, Plan)
        return plan

    def needs(self) -> list[Need]:
        return []

    def recall(self, plan: Any, site: Site) -> Plan:
        """With what the cell knows that bears on it."""
        assert isinstance(plan, Plan)
        return plan

    def readiness(self, plan: Any, site: Site) -> Iterable[Item]:
        return ()

    def longest_s(self, plan: Any) -> float:
        """How long a run may take, for the room on the disk."""
        return 4 * 3600.0

    def cell(
        self,
        plan: Any,
        file: CellFile,
        devices: Mapping[str, Device[Any, Any]],
        log: RunLog,
        answers_itself: Callable[[], bool],
    ) -> Cell:
        return Cell(file, devices, log, answers_itself)

    def interlocks(self, cell: Any, disk_trouble: Callable[[], str | None]) -> Interlocks:
        return Interlocks(cell, disk_trouble)

    def loops(self, cell: Any) -> Loops:
        return Loops(cell)

    def remember(self, plan: Any, results: Result | None, finished: Finished, site: Site) -> None:
        pass

    def remember_crash(self, plan: Any, run: Run) -> None:
        """Of a run that was cut off, and has now been saved."""

    def about(self, plan: Any) -> About:
        assert isinstance(plan, Plan)
        return plan.about()

    def facts(self, plan: Any) -> Facts:
        """For the head of the report."""
        return []

    def details(self, plan: Any, results: Result | None) -> dict[str, Facts]:
        """For the end of the report, by heading."""
        return {}

    def charts(self, run: Run, plan: Any, results: Result | None) -> Iterable[Chart]:
        """The first channel of each device."""
        for device, units in list(run.channels.items())[:_MOST_CHARTS]:
            names = [name for name, unit in units.items() if unit != "1"]
            if names and device != "supervisor":
                title = f"{device}: {names[0]} in {units[names[0]]} over run time in s"
                yield Chart(title, [Line("", *run.signal(device, names[0]))], 170)
