"""A bench of five gas analysers, with ranges, noise, drift, transport delay and response time."""

import math
from collections import deque
from functools import partial

from simulators.devices.base import Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, marked

_NAMES = ("co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm")
_FULL_SCALES_PPM = ((1e4, 4e4, 12e4), (50, 500, 5000), (20, 200, 2000), (10, 50, 500), (5, 50, 500))
_SPAN_SHARE = 0.9
_DELAY_S = 3.0
_RESPONSE_S = 0.6


class _Channel:
    """All in ppm. Each range has its own stored zero and span."""

    def __init__(self, full_scales: tuple[float, ...], errors: list[float]) -> None:
        self.full_scales = full_scales
        self.range = len(full_scales) - 1
        self.zeros, self.spans = [0.0] * len(full_scales), [1.0] * len(full_scales)
        self.gas = 0.0  # in the measuring cell
        self._offset, self._gain = 0.005 * full_scales[0] * errors[0], 1 + 0.01 * errors[1]
        self._offset_per_h, self._gain_per_h = 0.001 * full_scales[0] * errors[2], 0.001 * errors[3]

    def raw(self, hours: float) -> float:
        return self.gas * (self._gain + self._gain_per_h * hours) + self._offset + self._offset_per_h * hours


class Analyser(AkDevice):
    MEASURED = _NAMES

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "analyser bench")
        self._channels = [_Channel(scales, [self.noise(1) for _ in range(4)]) for scales in _FULL_SCALES_PPM]
        self._inlet = "STBY"
        self._line: deque[tuple[float, tuple[float, ...]]] = deque([(0.0, (0.0,) * 5)])
        self._updated_s = 0.0
        self._extra_gain = 1.0
        self.handlers |= {code: partial(self._open, code) for code in ("STBY", "SMGA", "SNGA", "SEGA")}
        self.handlers |= {
            "AKON": self._report,
            "SNKA": self._store_zero,
            "SEKA": self._store_span,
            "SEMB": self._select_range,
            "AEMB": lambda words: f"M{self._channel(words).range + 1}",
            "AMBE": lambda words: self._by_range(words, 1.0),
            "AKAK": lambda words: self._by_range(words, _SPAN_SHARE),
        }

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
        if self._inlet == "SMGA":
            co2, co, thc, ch4, nox = self.plant.tunnel.to_analysers()
            return 1e6 * co2, 1e6 * co, 1e6 * thc, 1e6 * ch4, 1e6 * nox
        share = _SPAN_SHARE if self._inlet == "SEGA" else 0.0
        return tuple([share * channel.full_scales[channel.range] for channel in self._channels])

    def _open(self, inlet: str, _: list[str]) -> None:
        self._inlet = inlet

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        return marked(
            f"{v['co2_pct'] * 1e4:.6g} {v['co_ppm']:.6g} {v['thc_ppmc']:.6g} {v['ch4_ppm']:.6g} {v['nox_ppm']:.6g}"
        )

    def _channel(self, words: list[str]) -> _Channel:
        return self._channels[("K1", "K2", "K3", "K4", "K5").index(words[0])]

    def _by_range(self, words: list[str], share: float) -> str:
        return " ".join(f"M{n} {share * top:g}" for n, top in enumerate(self._channel(words).full_scales, 1))

    def _select_range(self, words: list[str]) -> None:
        self._channel(words).range = ("M1", "M2", "M3").index(words[1])

    def _store_zero(self, _: list[str]) -> None:
        for channel in self._channels:
            channel.zeros[channel.range] = channel.raw(self.now_s / 3600)

    def _store_span(self, _: list[str]) -> str | None:
        signals = [(c.raw(self.now_s / 3600) - c.zeros[c.range]) * self._extra_gain for c in self._channels]
        if min(signals) <= 0:
            return "DF"
        for channel, signal in zip(self._channels, signals, strict=True):
            channel.spans[channel.range] = _SPAN_SHARE * channel.full_scales[channel.range] / signal
        return None
