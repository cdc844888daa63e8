"""Gas analyser bench."""

from typing import ClassVar, NamedTuple

from drivers.ak import number
from drivers.ak_points import AkPoints
from drivers.base import DeviceError, ProtocolError, Values
from drivers.points import ProfiledDriver

GASES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")


class Range(NamedTuple):
    """In the unit of the gas's channel."""

    name: str
    full_scale: float
    span_gas: float


class Analyser(ProfiledDriver[AkPoints]):
    NEEDS: ClassVar = {"readings": GASES, "commands": ("sample", "standby")}

    def pulse(self, values: Values) -> object:
        return values if self.controlled else None

    def sample(self) -> None:
        self._points.command("sample")

    def standby(self) -> None:
        self._points.command("standby")

    def zero_gas(self) -> None:
        self._points.command("zero_gas")

    def span_gas(self) -> None:
        self._points.command("span_gas")

    def store_zero(self) -> None:
        self._points.command("store_zero")

    def store_span(self) -> None:
        self._points.command("store_span")

    def ranges(self, gas: str) -> list[Range]:
        """Those that have a span gas, from the lowest."""
        full_scales, spans = (self._by_range(query, gas) for query in ("full_scales", "span_gases"))
        found = [Range(name, top, spans[name]) for name, top in full_scales.items() if spans.get(name, 0) > 0 < top]
        if not found:
            raise DeviceError(f"{gas} has no range with a span gas")
        return sorted(found, key=lambda each: each.full_scale)

    def select_range(self, gas: str, name: str) -> None:
        self._points.command("select_range", channel=self._channel(gas), range=name)
        if (held := self._points.query("range", channel=self._channel(gas))) != [name]:
            raise DeviceError(f"{gas} was set to range {name} but is in {' '.join(held)}")

    def _channel(self, gas: str) -> int:
        token = self._points.profile.readings[gas]
        return token.channel or token.index + 1

    def _by_range(self, query: str, gas: str) -> dict[str, float]:
        data, scale = self._points.query(query, channel=self._channel(gas)), self._points.profile.readings[gas].scale
        if len(data) % 2:
            raise ProtocolError(f"{' '.join(data)!r} is not a list of ranges and values")
        return {name: number(value) * scale for name, value in zip(data[0::2], data[1::2], strict=True)}
