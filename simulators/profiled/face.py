"""A profile read backwards: from the machine's values to raw numbers, and from what arrives to its commands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.analyser import channels_of
from drivers.modbus_profile import Register
from drivers.profile import STATES, Profile, Step
from drivers.text_profile import Token
from simulators.devices.base import Arguments, Device, Readings, Refreshed

_STATES = ("mode", "brake", "blower", "pumping", "bag_pair", "running", "remote", "fault", "heartbeat")


@dataclass
class _Sequence:
    """The steps of one command, for one choice of its arguments."""

    command: str
    when: Arguments
    steps: list[Step]
    seen: int = 0
    arguments: dict[str, Any] = field(default_factory=dict)


class Face(Device):
    profile: Profile
    machine: Device

    def wear(self, profile: Profile, machine: Device) -> None:
        self.profile, self.machine = profile, machine
        self.settings: Readings = {}
        self._refreshed = Refreshed(1 / profile.refresh_hz) if profile.refresh_hz else None
        self._sequences = [each for name, steps in profile.commands.items() for each in _sequences(name, steps)]
        self._awaited = {
            name: value for steps in profile.commands.values() for s in steps for name, value in s.until.items()
        }
        self._gases = {channel: gas for gas, channel in reversed(channels_of(profile).items())}
        self._latest: tuple[float, Readings] = (-1.0, {})

    def measure(self) -> Readings:
        """One sample serves all requests of a poll."""
        if self._latest[0] != self.now_s:
            values = self._wake().readings()
            slow = self._refreshed(self.now_s, values) if self._refreshed else values
            self._latest = self.now_s, slow | {name: values[name] for name in _STATES if name in values}
        return self._latest[1]

    def act(self, command: str, arguments: Arguments) -> None:
        for each in self._with_gases(arguments):
            self._wake().act(command, each)

    def store(self, setting: str, value: float) -> None:
        self.settings[setting] = value
        self._wake().store(setting, value)

    def answer(self, query: str, arguments: Arguments) -> list[str | float]:
        return self._wake().answer(query, self._with_gases(arguments)[0])

    def value_of(self, name: str, point: Register | Token) -> float:
        """A reading that the machine lacks rests at what commands wait for, or else moves in its last digit."""
        if name in (values := self.measure()):
            return values[name]
        if name in self._awaited:
            return self._awaited[name]
        is_state = point.bit is not None or point.codes or getattr(point, "table", "") in ("coil", "discrete")
        if is_state or name in ("busy", "error_status", "simulated") or self.profile.kind != "extra":
            return sum(point.valid) / 2 if point.valid else 0.0
        return (sum(point.valid) / 2 if point.valid else 20.0) + abs(point.scale) * (int(10 * self.now_s) % 2)

    def hear(self, matches: Callable[[Any], Arguments | None]) -> list[Step]:
        """Take one request. `matches` gives the arguments in it if it is that step. Returns the steps that it is."""
        heard, done = [], []
        is_feed = any(matches(step) is not None for step in self.profile.commands.get("feed_watchdog", ()))
        for sequence in self._sequences:
            if (found := matches(sequence.steps[sequence.seen])) is None and sequence.seen and not is_feed:
                sequence.seen, found = 0, matches(sequence.steps[0])
            if found is None or (is_feed and sequence.command != "feed_watchdog"):
                continue
            heard.append(sequence.steps[sequence.seen])
            sequence.arguments |= found
            sequence.seen = (sequence.seen + 1) % len(sequence.steps)
            done += [] if sequence.seen else [sequence]
        most = max((len(sequence.steps) for sequence in done), default=0)  # a shorter one is only its last step
        for sequence in done:
            if len(sequence.steps) == most:
                self.act(sequence.command, {**sequence.arguments, **sequence.when})
        return heard

    def _wake(self) -> Device:
        self.machine.now_s, self.machine.fault = self.now_s, self.fault
        return self.machine

    def _with_gases(self, arguments: Arguments) -> list[Arguments]:
        """A bench's commands name a channel, and a bench of one gas need not."""
        if "channel" in arguments and self._gases:
            channel = int(arguments["channel"])
            return [{**arguments, "gas": gas} for gas, each in channels_of(self.profile).items() if each == channel]
        if len(self._gases) == 1 and "gas" not in arguments:
            return [{**arguments, "gas": next(iter(self._gases.values()))}]
        return [arguments]


def raw_of(point: Register | Token, value: float) -> float:
    """NaN if the profile has no number for it."""
    if point.codes:
        return math.nan if (code := code_of(point, value)) is None else float(code)
    if math.isnan(value):
        return point.invalid[0] if point.invalid else math.nan
    raw = (value - point.offset) / point.scale
    if point.reciprocal:
        raw = 1 / raw if raw else 0.0
    return raw % point.wraps_at if point.wraps_at else raw


def code_of(point: Register | Token, value: float) -> int | str | None:
    return next((code for state, code in point.codes.items() if STATES[state] == value), None)


def _sequences(command: str, steps: Sequence[Step]) -> list[_Sequence]:
    sending = [step for step in steps if step.sends]
    choices = {tuple(step.when.items()): step.when for step in sending if step.when} or {(): {}}
    return [_Sequence(command, when, [step for step in sending if step.applies(when)]) for when in choices.values()]
