"""A bench of five gas analysers, with ranges, noise, drift, transport delay and response time."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial

from simulators.devices.base import Arguments, Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, marked

_NAMES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")
_FULL_SCALES_PPM = ((1e4, 4e4, 12e4), (50, 500, 5000), (20, 200, 2000), (10, 50, 500), (5, 50, 500))
_SPAN_SHARE = 0.9
_DELAY_S = 3.0
_RESPONSE_S = 0.6
_DEAF_S = 3.0
_CODES = {
    "standby": "STBY",
    "sample": "SMGA",
    "zero_gas": "SNGA",
    "span_gas": "SEGA",
    "store_zero": "SNKA",
    "store_span": "SEKA",
}


class _Channel:
    """All in ppm. Each range has its own stored zero and span."""

    def __init__(self, full_scales: tuple[float, ...], errors: list[float]) -> None:
        self.fit([(f"M{number}", top, _SPAN_SHARE * top) for number, top in enumerate(full_scales, 1)])
        self.inlet = "STBY"
        self.gas = 0.0  # in the measuring cell
        self._offset, self._gain = 0.005 * full_scales[0] * errors[0], 1 + 0.01 * errors[1]
        self._offset_per_h, self._gain_per_h = 0.001 * full_scales[0] * errors[2], 0.001 * errors[3]

    def fit(self, ranges: Sequence[tuple[str, float, float]]) -> None:
        """Each with its name, its full scale and its span gas."""
        self.names, self.full_scales, self.span_gases = zip(*ranges, strict=True)
        self.range = len(ranges) - 1
        self.zeros, self.spans = [0.0] * len(ranges), [1.0] * len(ranges)

    def raw(self, hours: float) -> float:
        return self.gas * (self._gain + self._gain_per_h * hours) + self._offset + self._offset_per_h * hours


class Analyser(AkDevice):
    MEASURED = _NAMES

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "analyser bench")
        self._channels = [_Channel(scales, [self.noise(1) for _ in range(4)]) for scales in _FULL_SCALES_PPM]
        self._line: deque[tuple[float, tuple[float, ...]]] = deque([(0.0, (0.0,) * 5)])
        self._updated_s = 0.0
        self._extra_gain = 1.0
        self.handlers |= {code: partial(self._open, code) for code in ("STBY", "SMGA", "SNGA", "SEGA")}
        self.handlers |= {
            "AKON": self._report,
            "SNKA": self._store_zero,
            "SEKA": self._store_span,
            "SEMB": self._select_range,
            "AEMB": lambda words: self._channel(words).names[self._channel(words).range],
            "AMBE": lambda words: self._by_range(words, self._channel(words).full_scales),
            "AKAK": lambda words: self._by_range(words, self._channel(words).span_gases),
        }

    def fit_ranges(self, gas: str, ranges: Sequence[tuple[str, float, float]]) -> None:
        """In the unit of the gas's channel."""
        ppm = _ppm_per_unit(gas)
        self._channels[_NAMES.index(gas)].fit([(name, top * ppm, span * ppm) for name, top, span in ranges])

    def act(self, command: str, arguments: Arguments) -> None:
        super().act(command, arguments)
        words = [f"K{_NAMES.index(arguments['gas']) + 1}" if "gas" in arguments else "K0"]
        if command == "select_range":
            channel, name = self._channel(words), str(arguments["range"])
            channel.range = channel.names.index(name) if name in channel.names else int(name) - 1
        elif command in _CODES:
            self.handlers[_CODES[command]](words)

    def answer(self, query: str, arguments: Arguments) -> list[str | float]:
        channel, ppm = self._channels[_NAMES.index(arguments["gas"])], _ppm_per_unit(arguments["gas"])
        if query == "range":
            return [channel.names[channel.range]]
        values = channel.full_scales if query == "full_scales" else channel.span_gases
        return [each for name, value in zip(channel.names, values, strict=True) for each in (name, value / ppm)]

    def measure(self) -> Readings:
        now_s, line = self.now_s, self._line
        step_s, self._updated_s = now_s - self._updated_s, now_s
        line.append((now_s, self._at_inlet()))
        while len(line) > 1 and line[1][0] <= now_s - _DELAY_S + 1e-6:
            line.popleft()
        share = 1 - math.exp(-step_s / (25.0 if self.fault == "slow" else _RESPONSE_S))
        if self.fault == "drift":
            self._extra_gain += 0.1 * step_s / 3600
        values, hours = {}, now_s / 3600
        arriving = line[0][1]
        for index, channel in enumerate(self._channels):
            channel.gas += (arriving[index] - channel.gas) * share
            at, full_scale = channel.range, channel.full_scales[channel.range]
            ppm = (channel.raw(hours) - channel.zeros[at]) * channel.spans[at] * self._extra_gain
            values[_NAMES[index]] = ppm + self.noise(0.0002 * full_scale) if ppm < 1.05 * full_scale else math.nan
        values["co2_pct"] /= 1e4
        return values

    def _at_inlet(self) -> tuple[float, ...]:
        return tuple(
            [
                1e6 * share if each.inlet == "SMGA" else each.span_gases[each.range] if each.inlet == "SEGA" else 0.0
                for each, share in zip(self._channels, self.plant.tunnel.to_analysers(), strict=True)
            ]
        )

    def _open(self, inlet: str, words: list[str]) -> None:
        for channel in self._addressed(words):
            channel.inlet = inlet

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        return marked(
            f"{v['co2_pct'] * 1e4:.6g} {v['co_ppm']:.6g} {v['thc_ppmc']:.6g} {v['ch4_ppm']:.6g} {v['nox_ppm']:.6g}"
        )

    def _channel(self, words: list[str]) -> _Channel:
        return self._channels[("K1", "K2", "K3", "K4", "K5").index(words[0])]

    def _addressed(self, words: list[str]) -> list[_Channel]:
        return self._channels if words[0] == "K0" else [self._channel(words)]

    def _by_range(self, words: list[str], values: Sequence[float]) -> str:
        return " ".join(f"{name} {value:g}" for name, value in zip(self._channel(words).names, values, strict=True))

    def _select_range(self, words: list[str]) -> None:
        self._channel(words).range = self._channel(words).names.index(words[1])

    def _store_zero(self, words: list[str]) -> None:
        for channel in self._addressed(words):
            channel.zeros[channel.range] = channel.raw(self.now_s / 3600)

    def _store_span(self, words: list[str]) -> str | None:
        channels = self._addressed(words)
        signals = [(c.raw(self.now_s / 3600) - c.zeros[c.range]) * self._extra_gain for c in channels]
        if min(signals) <= 0:
            return "DF"
        for channel, signal in zip(channels, signals, strict=True):
            channel.spans[channel.range] = channel.span_gases[channel.range] / signal
        return None


def _ppm_per_unit(gas: str) -> float:
    return 1e4 if gas == "co2_pct" else 1.0


class ChannelBench(Analyser):
    """A rack of single analysers. Each has its own channel, and all are deaf for a while after one stores its zero."""

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self._deaf_until_s = 0.0
        self._latest: tuple[float, Readings] = (-1.0, {})

    def busy(self, code: str) -> bool:
        return self.now_s < self._deaf_until_s and code != "STBY"

    def _addressed(self, words: list[str]) -> list[_Channel]:
        return [self._channel(words)]

    def _report(self, words: list[str]) -> str:
        if self._latest[0] != self.now_s:
            self._latest = self.now_s, self.readings()
        gas = _NAMES[self._channels.index(self._channel(words))]
        return marked(f"{self._latest[1][gas] * _ppm_per_unit(gas):.5g}")

    def _store_zero(self, words: list[str]) -> None:
        super()._store_zero(words)
        self._deaf_until_s = self.now_s + _DEAF_S
