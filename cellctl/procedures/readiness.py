"""What stands in the way of a test, found before anything moves."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from cellctl.config.plan import Plan
from cellctl.procedures.interlocks import problem_of
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.runtime.acquisition import Acquirer
from drivers.dyno import STANDSTILL_KMH

Acquirers = Mapping[str, Acquirer[Any]]


class Item(NamedTuple):
    state: Literal["ready", "warning", "blocks"]
    text: str


def readiness(plan: Plan, acquirers: Acquirers, clock_s: float) -> list[Item]:
    return [*_devices(acquirers, clock_s), _rollers(acquirers["dyno"]), *_room(plan, acquirers), *_history(plan)]


def _devices(acquirers: Acquirers, clock_s: float) -> Iterator[Item]:
    problems = {name: text for name, acquirer in acquirers.items() if (text := problem_of(acquirer, clock_s))}
    for name, problem in problems.items():
        yield Item("blocks", f"{name}: {problem}")
    if not problems:
        yield Item("ready", f"All {len(acquirers)} devices answer")


def _rollers(dyno: Acquirer[Any]) -> Item:
    if dyno.value("emergency_stop") == 1:
        return Item("blocks", "The emergency stop is pressed")
    if not abs(dyno.value("speed_kmh")) <= STANDSTILL_KMH:
        return Item("blocks", "The rollers are not known to stand")
    return Item("ready", "The rollers stand")


def _room(plan: Plan, acquirers: Acquirers) -> Iterator[Item]:
    if plan.rules.room and "ambient" in acquirers:
        temperature_c = acquirers["ambient"].value("temperature_c")
        low_c, high_c = plan.rules.room.temperature_c
        text = f"Cell at {temperature_c:.1f} °C ({low_c:g} to {high_c:g} °C allowed)"
        yield Item("ready" if low_c <= temperature_c <= high_c else "warning", text)


def _history(plan: Plan) -> Iterator[Item]:
    history = plan.known
    if plan.setup.procedure not in ("coastdown", "dyno-check"):
        if setting := history.setting:
            yield Item("ready", f"Dynamometer setting from {setting.run or 'R83 Table 3'} {setting.date}".rstrip())
        elif plan.setup.procedure == "drive":
            yield Item("warning", "No coastdown for this vehicle on this cell: the initial coefficients are used")
        else:
            yield Item("blocks", "No dynamometer setting for this vehicle on this cell. Run a coastdown first")
    for name in dict.fromkeys((*DYNO_CHECK_DAYS, *history.due)):
        title, due = name.replace("_", " ").capitalize(), history.due.get(name)
        if due is None:
            yield Item("warning", f"{title}: no check on record")
        else:
            overdue = due < history.today
            yield Item("warning" if overdue else "ready", f"{title}: {'was' if overdue else 'next'} due on {due}")
