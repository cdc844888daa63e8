"""Gas analyser bench."""

import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import ClassVar, NamedTuple

from drivers.agenda import Later
from drivers.ak import number
from drivers.base import DeviceError, ProtocolError, Values
from drivers.points import Points
from drivers.profile import Profile
from drivers.profiled import Needs, ProfiledDriver
from drivers.text_profile import Token

GASES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")
RANGE_QUERIES: Needs = {"queries": ("full_scales", "span_gases")}
_FOR_ALL_GASES = ("remote", "sample", "standby", "zero_gas", "span_gas", "store_zero", "store_span")


class Range(NamedTuple):
    """In the unit of the gas's channel."""

    name: str
    full_scale: float
    span_gas: float


def channels_of(profile: Profile) -> dict[str, int]:
    """Of each gas: as the profile says, or else as in its request, such as "AKON K2", or else by its place."""
    channels: dict[str, int] = {}
    for gas in (gas for gas in GASES if gas in profile.readings):
        reading, place = profile.readings[gas], len(channels) + 1
        if isinstance(reading, Token):
            own = re.search(r" K([1-9]\d*)\b", reading.request)
            place = int(own[1]) if own else reading.index + 1
        channels[gas] = reading.channel or place
    return channels


class Analyser(ProfiledDriver):
    """A command that names a {channel} is sent once for each gas."""

    KNOWS: ClassVar = {
        "readings": GASES,
        "commands": (*_FOR_ALL_GASES, "select_range"),
        "queries": ("full_scales", "span_gases", "range"),
    }
    GROUPS = (RANGE_QUERIES,)
    OPPOSITES = (("sample", "zero_gas", "span_gas"), ("store_zero", "store_span"))
    ARGUMENTS: ClassVar = {
        **dict.fromkeys((*_FOR_ALL_GASES, "full_scales", "span_gases", "range"), ((), ("channel",))),
        "select_range": (("range",), ("channel",)),
    }

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.gases = tuple(filter(self.shows, GASES))
        self.channels = channels_of(self.profile)

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        profile = self.profile
        if not self.gases:
            yield f"lacks a gas in [readings]: {', '.join(GASES)}"
        used = {f"commands.{name}": profile.arguments_of(name) for name in profile.commands}
        used |= {f"queries.{name}": profile.arguments_of_query(name) for name in profile.queries}
        by_channel = [name for name, arguments in used.items() if "channel" in arguments]
        for gas, channel in self.channels.items():
            shared = list(self.channels.values()).count(channel) > 1
            if by_channel and shared and profile.readings[gas].channel is None:
                yield f"uses {{channel}} in {by_channel[0]}, but gives {gas} no channel of its own"
        for name in ("commands.select_range", "queries.range", "queries.full_scales", "queries.span_gases"):
            if len(self.gases) > 1 and name in used and name not in by_channel:
                yield f"does not use {{channel}} in {name}, and has several gases"
        for name, channel in product((*_FOR_ALL_GASES, *self.KNOWS["queries"]), self.channels.values()):
            if fault := self._points.cannot_say(name, channel=channel):
                yield fault

    def cannot_choose(self, gas: str, ranges: Iterable[str]) -> str | None:
        """Why its command for ranges, if it has one, has no way to say one of these."""
        faults = (self._points.cannot_say("select_range", channel=self.channels[gas], range=name) for name in ranges)
        return next(filter(None, faults), None)

    def pulse(self, values: Values) -> object:
        return values if self.controlled else None

    def sample(self) -> None:
        self._for_all_gases("sample")

    def standby(self) -> None:
        self._for_all_gases("standby")

    def zero_gas(self) -> None:
        self._for_all_gases("zero_gas")

    def span_gas(self) -> None:
        self._for_all_gases("span_gas")

    def store_zero(self) -> None:
        self._for_all_gases("store_zero")

    def store_span(self) -> None:
        self._for_all_gases("store_span")

    def ranges(self, gas: str) -> Later[list[Range]]:
        """Those that have a span gas, from the lowest."""
        return self._points.later(lambda: self._ask_ranges(gas))

    def select_range(self, gas: str, name: str) -> None:
        def confirm() -> None:
            if (held := self._points.query("range", channel=self.channels[gas])) != [name]:
                raise DeviceError(f"{gas} was set to range {name} but is in {' '.join(held)}")

        self._points.command("select_range", channel=self.channels[gas], range=name)
        if "range" in self.profile.queries:
            self._points.later(confirm)

    def _go_remote(self) -> None:
        self._for_all_gases("remote")

    def _for_all_gases(self, command: str) -> None:
        if self.can(command) and "channel" in self.profile.arguments_of(command):
            for channel in dict.fromkeys(self.channels.values()):
                self._points.command(command, channel=channel)
        else:
            self._points.command(command)

    def _ask_ranges(self, gas: str) -> list[Range]:
        full_scales, spans = (self._by_range(query, gas) for query in ("full_scales", "span_gases"))
        found = [Range(name, top, spans[name]) for name, top in full_scales.items() if spans.get(name, 0) > 0 < top]
        if not found:
            raise DeviceError(f"{gas} has no range with a span gas")
        return sorted(found, key=lambda each: each.full_scale)

    def _by_range(self, query: str, gas: str) -> dict[str, float]:
        data, reading = self._points.query(query, channel=self.channels[gas]), self.profile.readings[gas]
        if not isinstance(reading, Token):  # registers have no names, and a scale of their own
            return {str(place): number(value) for place, value in enumerate(data, 1)}
        if len(data) % 2:
            raise ProtocolError(f"{' '.join(data)!r} is not a list of ranges and values")
        return {name: number(value) * reading.scale for name, value in zip(data[0::2], data[1::2], strict=True)}
