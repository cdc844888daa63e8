"""Named access to a device, whichever protocol its profile speaks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeVar

from drivers.agenda import Agenda, Later, Work
from drivers.base import BusyError, DeviceError, ProtocolError, RefusedError, Values
from drivers.profile import Arguments, Conditional, Profile, Step

if TYPE_CHECKING:  # judges import the drivers' names, and may reach no transport
    from drivers.transport import Transport

R = TypeVar("R")
_CHECK_EVERY_S = 0.1
_STOP_PATIENCE_S = 1.0  # a stop that does not get on is soon tried again, or in another way


class Points(ABC):
    """`write`, `command` and `later` act in the order of their calls, and at once unless the device has to wait."""

    def __init__(self, profile: Profile, transport: "Transport", agenda: Agenda | None) -> None:
        self.profile = profile
        self.agenda = agenda or Agenda()
        self.set_ups = 0  # how often it has been set up
        self.at_work = False  # it put the last poll off, because of a command that it was given
        self._transport = transport
        self._last: Values = {}
        self._commanded_s = self._checked_s = -math.inf
        self._to_check = cycle(profile.expect.items())
        self._ignored_bits = sum(
            1 << bit for bit in set(profile.ignore_errors) if isinstance(bit, int) and 0 <= bit < 64
        )
        self._has_error_word = "error_status" in profile.readings

    def open(self) -> str:
        """Open the link, get in step with the device, set it up and return its identity."""
        self._transport.open()
        identity = self._get_in_step()
        if mismatch := self._first_mismatch(self.profile.identify):
            raise DeviceError(f"it is not the device of its profile: {mismatch}")
        if self.profile.setup and (
            not (self.set_ups and self.profile.expect) or self._first_mismatch(self.profile.expect)
        ):
            self._set_up()
        if mismatch := self._first_mismatch(self.profile.expect):
            raise DeviceError(f"it is not set up as its profile needs: {mismatch}")
        return identity

    def close(self) -> None:
        self._transport.close()

    def read(self) -> Values:
        """Every reading of the profile."""
        try:
            values = self._read_all()
            if self.profile.expect:
                self._check_set_up()
        except BusyError:
            if self.agenda.now_s() - self._commanded_s > self.profile.busy_s:
                raise
            self.at_work = True
            self._last = {name: 0.0 if name == "error_status" else math.nan for name in self._last}
            return dict(self._last)
        if self._has_error_word and values["error_status"] > 0:
            values["error_status"] = float(int(values["error_status"]) & ~self._ignored_bits)
        self.at_work, self._last = False, values
        return values

    def errors(self) -> str | None:
        """The device's own error report as of the last `read`."""
        if not (self._has_error_word and self._last.get("error_status", 0) > 0):
            return None
        word, names = int(self._last["error_status"]), dict(enumerate(self.profile.error_bits))
        return "device error: " + ", ".join(names.get(bit, f"bit {bit}") for bit in range(64) if word >> bit & 1)

    def write(self, settings: Mapping[str, float]) -> None:
        if absent := [name for name in settings if name not in self.profile.settings]:
            raise RefusedError(f"its profile has no setting {absent[0]}")
        self.agenda.add(self._in_turn(self._writes(settings)))
        for then in dict.fromkeys(getattr(self.profile.settings[name], "then", None) for name in settings):
            if then:
                self.command(then)

    def command(self, name: str, **arguments: object) -> None:
        self.agenda.add(self._take_steps(name, self._steps_of(name, arguments), arguments))

    def command_while(self, name: str, guard: Callable[[], None]) -> None:
        """`guard` is called before each of its steps is tried, and raises if that has become unsafe."""
        self.agenda.add(self._take_steps(name, self._steps_of(name, {}), {}, guard))

    def command_now(self, name: str, **arguments: object) -> None:
        """Ahead of whatever waits, for a command that is a part of each poll and has no waits of its own."""
        for step in self._steps_of(name, arguments):
            self._try(step, arguments)

    def later(self, action: Callable[[], R]) -> Later[R]:
        """For reading what the commands before it have brought about. It is tried again while the device is busy."""
        later: Later[R] = Later()
        self.agenda.add(self._in_turn([lambda: setattr(later, "value", action())]))
        return later

    def query(self, name: str, **arguments: object) -> list[str]:
        if name not in self.profile.queries:
            raise RefusedError(f"its profile has no query {name}")
        return self._query(name, arguments)

    def resolution(self, setting: str) -> float:
        """The smallest step in which the device stores a setting; 0 for floating point."""
        return self.profile.settings[setting].resolution or 0.0

    def is_read_back(self, setting: str) -> bool:
        return bool(getattr(self.profile.settings[setting], "read_back", True))

    def cannot_say(self, name: str, **arguments: object) -> str | None:
        """Why a command or a query that the profile has could not be sent with these arguments. Nothing is sent."""
        parts = [*self.profile.commands.get(name, ()), *self._parts_of_query(name)]
        meant = [part for part in parts if part.applies(arguments)]
        # Pair 0 is no pair, so the steps that all share may be all that it needs.
        if any(part.arguments() for part in parts) and not any(
            part.arguments() or 0 in arguments.values() for part in meant
        ):
            return f"has no step of {name} for {_in_words(arguments)}"
        try:
            for step in meant:
                self._rehearse(step, arguments)
        except RefusedError as error:
            return f"cannot send {name}: {error}"
        return None

    def fits(self, setting: str, value: float) -> bool:
        return True

    @abstractmethod
    def read_back(self, names: Iterable[str]) -> Values: ...

    @abstractmethod
    def traffic(self) -> tuple[int, int]:
        """The requests of one poll, and about how many bytes they and their replies have."""

    @abstractmethod
    def _get_in_step(self) -> str: ...

    @abstractmethod
    def _read_all(self) -> Values: ...

    @abstractmethod
    def _writes(self, settings: Mapping[str, float]) -> Iterable[Callable[[], object]]: ...

    @abstractmethod
    def _send(self, step: Any, arguments: Arguments) -> None: ...

    @abstractmethod
    def _query(self, name: str, arguments: Arguments) -> list[str]: ...

    @abstractmethod
    def _mismatch(self, expected: Any) -> str | None:
        """As in "reads 0, not 1"."""

    def _parts_of_query(self, name: str) -> Sequence[Conditional]:
        return ()

    def _rehearse(self, step: Conditional, arguments: Arguments) -> None:  # noqa: B027
        """Raises RefusedError where sending it would."""

    def _patience_s(self) -> float:
        return min(self.profile.busy_s, _STOP_PATIENCE_S) if self.agenda.urgent else self.profile.busy_s

    def _first_mismatch(self, expected: Mapping[str, Any]) -> str | None:
        return next((f"{name} {found}" for name, each in expected.items() if (found := self._mismatch(each))), None)

    def _set_up(self) -> None:
        self.set_ups += 1
        for step in self.profile.setup:
            self._try(step, {})
            self.agenda.pause(step.wait_s)

    def _check_set_up(self) -> None:
        """One check at a time, so that a poll stays short. After a failure the link is opened, and so set up, again."""
        if (now_s := self.agenda.now_s()) - self._checked_s >= _CHECK_EVERY_S - 1e-6:
            self._checked_s, (name, expected) = now_s, next(self._to_check)
            if mismatch := self._mismatch(expected):
                raise ProtocolError(f"it has lost its set-up: {name} {mismatch}")

    def _steps_of(self, name: str, arguments: Arguments) -> Sequence[Step]:
        if name not in self.profile.commands:
            raise RefusedError(f"its profile has no command {name}")
        if not (steps := [step for step in self.profile.commands[name] if not step.when or step.applies(arguments)]):
            raise RefusedError(f"its profile has no step of {name} for {_in_words(arguments)}")
        return steps

    def _try(self, step: Step, arguments: Arguments) -> None:
        try:
            if step.sends:
                self._send(step, arguments)
        except RefusedError as error:
            if isinstance(error, BusyError) or not step.tolerate:
                raise

    def _take_steps(
        self, name: str, steps: Sequence[Step], arguments: Arguments, guard: Callable[[], None] = lambda: None
    ) -> Work:
        def take(step: Step) -> None:
            guard()
            self._try(step, arguments)

        now_s = self.agenda.now_s
        for step in steps:
            yield from self._in_turn([partial(take, step)])
            self._commanded_s = now_s()
            until_s = now_s() + step.wait_s
            while now_s() < until_s:
                yield
            if step.until:
                yield from self._await(name, step.until)

    def _await(self, command: str, wanted: Mapping[str, float]) -> Work:
        deadline_s = self.agenda.now_s() + self._patience_s()
        yield  # the last poll was before the step
        while any(self._last.get(name) != value for name, value in wanted.items()):
            if self.agenda.now_s() > deadline_s and self.agenda.urgent:
                return  # its polls may be failing, and the rest of a stop must still go out
            if self.agenda.now_s() > deadline_s:
                raise RefusedError(f"{command} did not bring {_in_words(wanted)} within {self.profile.busy_s:g} s")
            yield

    def _in_turn(self, actions: Iterable[Callable[[], object]]) -> Iterator[None]:
        """Each is put off while the device says that it is busy, since it has then not been carried out."""
        for action in actions:
            deadline_s = self.agenda.now_s() + self._patience_s()
            while True:
                try:
                    if self._last.get("busy") == 1 and not self.agenda.urgent:
                        raise BusyError("the device is busy")
                    action()
                    break
                except BusyError as error:
                    if self.agenda.now_s() >= deadline_s:
                        raise RefusedError(f"{error}, for over {self._patience_s():g} s (busy_s)") from None
                yield


def _in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}".removesuffix(".0") for name, value in values.items())
