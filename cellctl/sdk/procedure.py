"""The declaration of a procedure. The command line, console, service, report and replay are made from it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, TypeVar

from cellctl.runfile.run import Run
from cellctl.sdk.amendments import Amendment
from cellctl.sdk.bench import Bench, Finished
from cellctl.sdk.cell import Cell, Step
from cellctl.sdk.charts import Chart
from cellctl.sdk.checks import Findings, R
from cellctl.sdk.devices import DeviceKind, Need
from cellctl.sdk.options import Options
from cellctl.sdk.plan import Plan
from cellctl.sdk.released import RUN_FLAGS
from cellctl.sdk.results import Result
from cellctl.sdk.sheets import Sheet
from cellctl.sdk.site import Item, Site

P = TypeVar("P", bound=Plan)
C = TypeVar("C", bound=Cell)
Needed = Sequence[DeviceKind[Any, Any] | Need]
_NAME = re.compile(r"[a-z][a-z0-9-]{0,39}")


@dataclass(frozen=True, eq=False)
class Procedure(Generic[P, C, R]):
    name: str  # as in `cellctl run NAME`
    title: str
    _: KW_ONLY
    steps: Callable[[C, P], list[Step]]
    results: type[R]
    judge: Callable[[Run, P], Findings[R]]  # sees the run file, and nothing of the steps
    bench: Bench = field(default_factory=Bench)
    options: type[Options] | None = None  # derived from the bench's, which it has by default
    refuse: Callable[[P], None] | None = None  # raises InputError for a plan that it cannot run
    needs: Needed | Callable[[P], Needed] = ()  # the start is blocked without them
    uses: Callable[[P, DeviceKind[Any, Any]], bool] | None = None  # else all but those `on_request`
    ready: Sequence[Callable[[P, Site], Iterable[Item]]] = ()
    sheets: Callable[[R, P], Iterable[Sheet]] | None = None  # else every field of the results
    charts: Callable[[Run, P, R], Iterable[Chart]] | None = None  # else the bench's
    report_title: str = ""  # if not `title`
    amendments: Sequence[type[Amendment]] = ()
    recall: Callable[[P, Site], P] | None = None  # before the start: takes into the plan what the cell remembers
    remember: Callable[[P, R, Finished, Site], None] | None = None  # after a run has been saved
    by_hand: bool = False  # it is no test: a person works its controls, from a console

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ValueError(f"{self.name!r} is no name for a procedure. Use small letters, digits and -")
        if not isinstance(self.bench, Bench):
            raise ValueError("bench: must be an instance, as in bench=Chassis()")
        if not issubclass(self.setup_type, self.bench.OPTIONS):
            raise ValueError(f"options: must derive from {self.bench.OPTIONS.__name__}")
        if not issubclass(self.results, Result):
            raise ValueError("results: must derive from Result")
        flags = [flag.name for flag in self.setup_type.flags().values()]
        if taken := [flag for flag in flags if flag in RUN_FLAGS or flags.count(flag) > 1]:
            raise ValueError(f"options: {taken[0]} is taken. Rename the option, or give it a Flag")

    @property
    def setup_type(self) -> type[Options]:
        return self.options or self.bench.OPTIONS

    def form_keys(self) -> list[str]:
        """The options that the console asks for besides those of the bench."""
        own = [key for key in self.setup_type.model_fields if key not in self.bench.OPTIONS.model_fields]
        return [*own, *self.setup_type.ALSO_IN_FORM]

    def needed(self, plan: P) -> list[Need]:
        own = self.needs(plan) if callable(self.needs) else self.needs
        return [*self.bench.needs(), *(each if isinstance(each, Need) else Need(each) for each in own)]

    def is_used(self, plan: P, kind: DeviceKind[Any, Any]) -> bool:
        if kind.bench not in (None, self.bench.NAME):
            return False
        if any(need.kind.name == kind.name for need in self.needed(plan)):
            return True
        return self.uses(plan, kind) if self.uses else not kind.on_request


AnyProcedure = Procedure[Any, Any, Any]
