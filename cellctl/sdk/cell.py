"""The cell as a procedure sees it. Nothing here blocks: whatever takes time is a generator."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar

from cellctl.config.cell import CellFile
from cellctl.runtime.acquisition import Acquirer
from cellctl.runtime.log import RunLog
from cellctl.runtime.supervisor import AbortError, Steps
from cellctl.sdk.board import Board, Prompt
from cellctl.sdk.devices import D, DeviceKind, E
from cellctl.sdk.events import Event
from cellctl.sdk.sheets import Sheet
from cellctl.sdk.slips import must_be_run

R = TypeVar("R")
P = ParamSpec("P")
_COMMAND_LIFETIME_S = 3.0
_REPLY_S = 12.0  # for a command that has been sent: several exchanges, each with its own timeout
_SELF_ANSWER_S = 1.0


class Step(NamedTuple):
    """A line in the console's list, and a generator that the supervisor advances once a tick."""

    name: str
    steps: Steps


class Chore(NamedTuple):
    """What a person is asked to do in place of a command. It is recorded, and in a simulated cell it gets done."""

    device: str
    command: str
    arguments: Mapping[str, object] = {}


class CommandError(AbortError):
    """A device did not carry out a command. Uncaught, it aborts the run."""


class Sent:
    """A command on its way."""

    def __init__(self, acquirer: Acquirer[Any], name: str, action: Callable[[], Any], log: RunLog, stops: bool) -> None:
        self.command = acquirer.submit(action, _COMMAND_LIFETIME_S, stops)
        self._acquirer, self._title = acquirer, f"{acquirer.name}: {name}"
        self._now_s, self._sent_s, self._zero_s = log.now_s, log.now_s(), log.zero_s

    def done(self) -> bool:
        """Raises CommandError if it failed, or if it is overdue."""
        link_error = self._acquirer.error
        if self.command.done and self.command.error is not None:
            raise CommandError(f"{self._title} failed: {self.command.error}")
        silent_s = self._now_s() - max(self._sent_s, self.command.waited_s - self._zero_s)
        if not self.command.done and silent_s > _COMMAND_LIFETIME_S + (0 if link_error else _REPLY_S):
            raise CommandError(f"{self._title} was not carried out: {link_error or 'no reply'}")
        return self.command.done


class Device(Generic[D, E]):
    """`value(channel)` is its latest reading, or NaN if that is missing or stale."""

    def __init__(self, kind: DeviceKind[D, E], entry: E, acquirer: Acquirer[D], log: RunLog) -> None:
        self.kind = kind
        self.entry = entry
        self.acquirer = acquirer
        self.name = acquirer.name
        self.driver = acquirer.driver
        self.value = acquirer.value
        self.log = log

    def send(self, method: Callable[Concatenate[D, P], object], /, *args: P.args, **kwargs: P.kwargs) -> Sent:
        """Have one of the driver's methods run in the device's thread."""
        if self.log.slips is not None and (skipped := self.log.slips + self.log.unasked):
            raise AbortError(skipped[0])
        name = method.__name__
        self.log.event("command", f"{self.name}: {name}", {"device": self.name, "name": name, "arguments": args})
        action = partial(self._perform, name, lambda driver: method(driver, *args, **kwargs))
        return Sent(self.acquirer, name, action, self.log, self._stops(name))

    @must_be_run
    def call(
        self, method: Callable[Concatenate[D, P], R], /, *args: P.args, **kwargs: P.kwargs
    ) -> Generator[None, None, R]:
        """The same, and wait for its result."""
        sent = self.send(method, *args, **kwargs)
        while not sent.done():
            yield
        result: R = sent.command.result
        self.log.event("done", f"{self.name}: {method.__name__}", self._worth_keeping(result))
        return result

    def _stops(self, name: str) -> bool:
        """Whether that command is sent even while the device's polls fail."""
        return name in self.driver.STOPS

    def _perform(self, name: str, action: Callable[[D], object]) -> object:
        return action(self.driver)

    def _worth_keeping(self, result: object) -> dict[str, object]:
        """Nothing, since a replay's simulated device gives the same answer again."""
        return {}


class Cell:
    def __init__(
        self, file: CellFile, devices: Mapping[str, Device[Any, Any]], log: RunLog, answers_itself: Callable[[], bool]
    ) -> None:
        self.file = file
        self.log = log
        self.board = Board()
        self.inputs: dict[str, Any] = {}  # as the run file will have them
        self.devices = devices
        self.secured = False  # the safe state has been reached, though the run goes on
        self.parked = False  # nothing moves any more, and an abort would only throw away the results
        self.pendant_proven = False  # a person has worked it, so it is known to be a button
        self.takes_pedals = False  # from a keyboard
        self.answers_itself = answers_itself
        self._prompts = 0

    def device(self, kind: DeviceKind[D, E]) -> Device[D, E]:
        """One that the procedure `needs`."""
        if kind.name not in self.devices:
            raise AbortError(f"This test has no device {kind.name!r}. The procedure must list it under needs")
        return self.devices[kind.name]

    def record(self, message: str, event: Event) -> None:
        self.log.event(event.KIND, message, event.to_data())

    def show(self, sheet: Sheet) -> None:
        """In a tab of the console, until a sheet of the same title takes its place."""
        self.board.sheets = self.board.sheets | {sheet.title: sheet.as_text()}

    def may_be_silent(self, device: str) -> bool:
        return False

    def now_s(self) -> float:
        """Run time. It stands still within a tick."""
        return self.log.tick_s

    def keep_only(self, name: str) -> None:
        """From now on no other device is recorded or watched."""
        for other in self.devices.keys() - {name}:
            self.devices[other].acquirer.log, self.devices[other].acquirer.resting = None, True
            self.alarm(other, None)
        self.secured = True

    @must_be_run
    def wait(self, duration_s: float) -> Steps:
        if math.isnan(duration_s):
            raise AbortError("The time to wait is not known")
        start_s = self.now_s()
        while (elapsed_s := self.now_s() - start_s) < duration_s - 1e-6:
            self.board.progress = elapsed_s / duration_s
            yield

    @must_be_run
    def wait_until(self, condition: Callable[[], bool], limit_s: float, what: str) -> Steps:
        """Aborts after `limit_s`. `what` completes "Waited 10 s for ..."."""
        deadline_s = self.now_s() + limit_s
        while not condition():
            if self.now_s() > deadline_s:
                raise AbortError(f"Waited {limit_s:g} s for {what}")
            yield

    @must_be_run
    def ask(
        self,
        text: str,
        unless: Callable[[], bool] | None = None,
        for_safety: bool = False,
        chores: Sequence[Chore] = (),
        for_driver: bool = True,
        is_blind: Callable[[], bool] = lambda: False,
    ) -> Generator[None, None, bool]:
        """Wait for the driver or the operator to confirm, and return whether one did.

        A prompt with `unless` ends once that holds, and a simulated cell does not confirm it by itself,
        except while it `is_blind` to that.
        One `for_safety` is not taken from a pendant that nobody has tried. `chores` say what the text asks for.
        """
        self._prompts += 1
        by_pendant = for_driver and (self.pendant_proven or not for_safety)
        is_about_equipment = any(chore.device != "vehicle" for chore in chores)
        prompt = self.board.prompt = Prompt(self._prompts, str(text), by_pendant, for_driver, is_about_equipment)
        asked_s = self.now_s()
        self.log.event("prompt", text, {"chores": [each._asdict() for each in chores]} if chores else None)
        try:
            while self.board.confirmed != prompt.number:
                if unless and unless():
                    return False
                is_due = self.now_s() - asked_s >= _SELF_ANSWER_S
                if is_due and (not unless or is_blind()) and self.answers_itself():
                    break
                yield
        finally:
            self.board.prompt = None
        self.log.event("answer", f"Confirmed: {text}", {"prompt": text, "waited_s": self.now_s() - asked_s})
        return True

    def alarm(self, key: str, message: str | None) -> None:
        """Raise the alarm `key`, or clear it with None. Only changes are logged."""
        alarms = self.board.alarms
        if message and key not in alarms:
            self.board.alarms = alarms | {key: str(message)}
            self.log.event("alarm", message, {"key": key})
        elif not message and key in alarms:
            self.board.alarms = {other: text for other, text in alarms.items() if other != key}
            self.log.event("cleared", f"Cleared: {alarms[key]}", {"key": key})

    def lose(self, check_id: str, why: str) -> None:
        """Say that this check is certain to fail. The run goes on, and the verdict is still the judge's."""
        if check_id not in self.board.lost:
            self.board.lost = self.board.lost | {check_id: why}
            self.log.event("lost", f"The test can no longer be valid: {why}", {"check": check_id})
