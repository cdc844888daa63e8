"""A driver whose addresses or codes all come from a profile."""

import difflib
import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import ClassVar

from drivers.agenda import Later, Work
from drivers.base import BusyError, Driver, SettingError, Values
from drivers.points import Points

Needs = dict[str, tuple[str, ...]]  # names, by the section of a profile
_ECHO_S = 1.0  # a controller may take a few scans to show a setting
_ALIKE = 0.8


class ProfiledDriver(Driver):
    NEEDS: ClassVar[Needs] = {}  # what a profile must have
    KNOWS: ClassVar[Needs] = {}  # what it may have besides
    GROUPS: ClassVar[tuple[Needs, ...]] = ()  # of each it has all or nothing
    # The arguments that a command or query must use, and those that it may. One that is not listed has none.
    ARGUMENTS: ClassVar[Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {}
    OPPOSITES: ClassVar[tuple[tuple[str, ...], ...]] = ()  # commands of which no two can be the same
    POLLED: ClassVar[tuple[str, ...]] = ()  # commands that are a part of a poll, and so cannot wait
    # By how much a device may round a setting without saying so in its profile.
    ROUNDING: ClassVar[Mapping[str, float]] = {}

    def __init__(self, points: Points) -> None:
        self._points = points
        self.profile = points.profile
        self._last: Values = {}
        self._units = {name: point.unit for name, point in self.profile.readings.items() if point.unit}
        self._set_ups = 0  # when control was taken
        self.controlled = False
        self.frozen_after_s = self.profile.frozen_after_s

    def can(self, *commands: str) -> bool:
        return all(name in self.profile.commands for name in commands)

    def shows(self, *readings: str) -> bool:
        return all(name in self.profile.readings for name in readings)

    def lacks(self, needs: Needs) -> str | None:
        for section, names in needs.items():
            if (present := getattr(self.profile, section, None)) is None:
                return f"lacks the section [{section}]"
            if absent := [name for name in names if name not in present]:
                return f"lacks {', '.join(absent)} in [{section}]"
        return None

    def flaws(self) -> Iterator[str]:
        """Whatever in its profile would otherwise show only in mid-test. Each completes "The profile ..."."""
        for section in ("commands", "settings", "queries"):
            for given, meant in self._misspelt(section):
                yield f"has {given} in [{section}], which cellctl never uses. Did you mean {meant}?"
        if lack := self.lacks(self.NEEDS):
            yield lack
        for group in self.GROUPS:
            present = [name for section, names in group.items() for name in names if name in self._names(section)]
            if present and (lack := self.lacks(group)):
                yield f"has {present[0]}, but {lack}"
        yield from self._wrong_arguments()
        for first, second in (pair for group in self.OPPOSITES for pair in combinations(filter(self.can, group), 2)):
            if self.profile.commands[first] == self.profile.commands[second]:
                yield f"has the same steps for {first} and {second}"
        for name in self.POLLED:
            if any(step.waits for step in self.profile.commands.get(name, ())):
                yield f"has a wait in {name}, which is sent between samples and cannot wait"

    def notes(self) -> list[str]:
        notes = [
            f"its profile has no {meant}. If {given} is that reading, rename it, and scale it to that unit"
            for given, meant in self._misspelt("readings")
        ]
        if ignored := self.profile.ignore_errors:
            notes.append(f"these of its errors are ignored: {', '.join(map(str, ignored))}")
        return notes

    def traffic(self) -> tuple[int, int]:
        return self._points.traffic()

    def connect(self) -> str:
        return self._points.open()

    def close(self) -> None:
        self._points.close()

    def poll(self) -> Values:
        self._last = self._points.read()
        self.at_work = self._points.at_work
        return self._last

    def take_control(self) -> None:
        if self.can("remote"):
            self._go_remote()
        self._set_ups, self.controlled = self._points.set_ups, True

    def release_control(self) -> None:
        self.controlled = False

    def trouble(self) -> str | None:
        if self._last.get("fault") == 1:
            return "the device has tripped"
        if self.controlled and self._last.get("remote") == 0:
            return "the device was switched to local control"
        if self._points.set_ups != self._set_ups and self.controlled and self.profile.expect:
            return "it lost its set-up during the run"
        return self._points.errors()

    def units(self) -> dict[str, str]:
        return self._units

    def _go_remote(self) -> None:
        self._points.command("remote")

    def _names(self, section: str) -> Mapping[str, object]:
        return getattr(self.profile, section, None) or {}

    def _misspelt(self, section: str) -> Iterator[tuple[str, str]]:
        known = {*self.NEEDS.get(section, ()), *self.KNOWS.get(section, ())}
        used = {getattr(setting, "then", None) for setting in self.profile.settings.values()}
        for name in sorted(self._names(section).keys() - known - used - {"remote"}):
            for meant in difflib.get_close_matches(name, known - self._names(section).keys(), 1, _ALIKE):
                yield name, meant

    def _wrong_arguments(self) -> Iterator[str]:
        profile = self.profile
        for section, arguments_of in (("commands", profile.arguments_of), ("queries", profile.arguments_of_query)):
            known = {*self.NEEDS.get(section, ()), *self.KNOWS.get(section, ()), "remote"}
            for name in sorted(known & self._names(section).keys()):
                (must, may), used = self.ARGUMENTS.get(name, ((), ())), arguments_of(name)
                offered = " and ".join(f"{{{each}}}" for each in (*must, *may)) or "none"
                if unknown := sorted(used - {*must, *may}):
                    yield f"uses {{{unknown[0]}}} in {section}.{name}, whose arguments are {offered}"
                elif unused := [each for each in must if each not in used]:
                    yield f"does not use {{{unused[0]}}} in {section}.{name}"

    def _write_verified(self, settings: Mapping[str, float]) -> Later[Values]:
        """Gives what the device holds afterwards."""
        self._points.write(settings)
        held: Later[Values] = Later()
        self._points.agenda.add(self._await_echo(settings, held))
        return held

    def _await_echo(self, settings: Mapping[str, float], held: Later[Values]) -> Work:
        now_s = self._points.agenda.now_s
        began_s = now_s()
        while True:
            try:
                held.value = self._verify(settings)
                return
            except (SettingError, BusyError) as error:
                if now_s() - began_s >= (
                    _ECHO_S if isinstance(error, SettingError) or self._points.agenda.urgent else self.profile.busy_s
                ):
                    raise
            yield

    def _verify(self, settings: Mapping[str, float]) -> Values:
        held = dict(settings) | self._points.read_back(filter(self._points.is_read_back, settings))
        for name, wanted in settings.items():
            # A stated resolution may be cut off and not rounded. Six digits is the least that AK or a float32 keeps.
            stated = self.profile.settings[name].resolution or 0.0
            allowed = max(0.501 * self._points.resolution(name), 1.001 * stated, self.ROUNDING.get(name, 1e-9))
            if not math.isclose(held[name], wanted, rel_tol=1e-5, abs_tol=allowed):
                raise SettingError(f"{name} was set to {wanted:g} but reads back as {held[name]:g}")
        return held
