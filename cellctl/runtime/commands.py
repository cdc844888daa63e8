"""One device's commands, from whoever submits them to its own thread."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from drivers.agenda import Agenda
from drivers.base import RefusedError

_STOP_OUTLASTS_S = 10.0  # its own expiry, once it has begun


@dataclass
class Command:
    """Sent once at most, and not at all after it has expired."""

    action: Callable[[], Any]
    expires_s: float
    done: bool = False
    result: Any = None
    error: str | None = None
    waited_s: float = -math.inf  # when it was last seen waiting for the device, which sets its own limit to that


class CommandQueue:
    """`submit` and `cancel` are for any thread. The rest belongs to the device's, and lets a failed link raise."""

    def __init__(self, agenda: Agenda, now_s: Callable[[], float]) -> None:
        self.commands: deque[Command] = deque()
        self.stops: deque[Command] = deque()
        self.waiting = agenda.waiting
        self.is_stopping = False  # the command that waits is a stop
        self._agenda, self._now_s = agenda, now_s
        self._unfinished: Command | None = None

    def submit(self, action: Callable[[], Any], lifetime_s: float, stops: bool = False) -> Command:
        """A command waits for a sound poll, unless it `stops` machinery."""
        command = Command(action, self._now_s() + lifetime_s)
        (self.stops if stops else self.commands).append(command)
        return command

    def cancel(self) -> None:
        """Also what is left of one that waits, or the rollers might start after an abort."""
        for command in (*self.commands.copy(), *self.stops.copy(), self._unfinished):
            if command:
                command.expires_s = -math.inf

    def send_stops(self) -> None:
        """A stop waits for no command before it, and none of its steps waits for a sound poll."""
        if self.is_stopping and not self.stops:
            self._carry_on()
        while self.stops:
            if not self._has_expired(stop := self.stops.popleft()):
                self._end("a stop came before it was done")
                self._agenda.urgent = self.is_stopping = True
                self._begin(stop)

    def work(self) -> None:
        if not self.is_stopping:
            self._carry_on()
        while self.commands and not self.waiting:
            if not self._has_expired(command := self.commands.popleft()):
                self._begin(command)

    def lose_link(self, error: str) -> None:
        """What is left of a command is dropped, since the device may have restarted. But a stop goes on."""
        stop = self._unfinished if self.is_stopping else None
        if stop is None or self._now_s() > stop.expires_s + _STOP_OUTLASTS_S:
            self._end(error)

    def _carry_on(self) -> None:
        if self._unfinished is None:
            self._agenda.carry_on()  # the poll itself may have left something to do
        elif self._unfinished.expires_s == -math.inf:
            self._end("it was cancelled")
        else:
            self._advance(self._unfinished, self._agenda.carry_on)

    def _has_expired(self, command: Command) -> bool:
        if self._now_s() > command.expires_s:
            command.error, command.done = "it expired before it could be sent", True
        return command.done

    def _begin(self, command: Command) -> None:
        self._advance(command, lambda: setattr(command, "result", command.action()))

    def _advance(self, command: Command, action: Callable[[], None]) -> None:
        self._unfinished = command
        try:
            action()
        except Exception as error:
            self._end(str(error))
            if not isinstance(error, RefusedError):
                raise
        else:
            command.waited_s = self._now_s()
            if not self.waiting:
                self._end(None)

    def _end(self, error: str | None) -> None:
        self.waiting.clear()
        command, self._unfinished = self._unfinished, None
        self._agenda.urgent = self.is_stopping = False
        if command:
            command.error, command.done = error, True
