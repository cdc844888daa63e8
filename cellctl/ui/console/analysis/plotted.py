"""A run that is open for analysis."""

import math
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from cellctl.regulation.numbers import Floats
from cellctl.runfile.names import in_words
from cellctl.ui.console.analysis.series import Series

Axis = Literal["cycle", "run", "distance"]
AXES: dict[Axis, str] = {"cycle": "Cycle time, s", "run": "Run time, s", "distance": "Distance, km"}
DISTANCE = "run/distance_km"
_TITLES = {"run": "Derived", "dyno": "Dynamometer"}


class Moment(NamedTuple):
    time_s: float | None
    text: str
    kind: str  # a check's status, or an event's kind
    check_id: str = ""


def device_in_words(device: str) -> str:
    return _TITLES.get(device) or in_words(device)


def channel_in_words(key: str, unit: str) -> str:
    name = key.partition("/")[2]
    words = f"{in_words(name.removesuffix('_g'))} so far" if unit == "g" and key.startswith("run/") else in_words(name)
    return words if unit in ("1", "unknown") else f"{words}, {unit}"


class Plotted:
    def __init__(self, path: str, file: str, outline: dict[str, Any]) -> None:
        """`file` is where it can be read, which for another machine's run is a copy."""
        self.path, self.file = path, file
        self.title: str = f"{outline['title']} {outline['vehicle']}".strip()
        self.units: dict[str, str] = outline["channels"]
        self.zero_s: float = outline["zero_s"]
        self.phases: list[tuple[float, float, str]] = outline["phases"]
        self.excursions: list[tuple[float, float, str]] = outline["excursions"]
        self.events = [Moment(each["time_s"], each["message"], each["kind"]) for each in outline["events"]]
        self.checks = [Moment(each["at_s"], each["message"], each["status"], each["id"]) for each in outline["checks"]]
        self.series: dict[str, Series] = {}
        self.asked: set[str] = set()

    def take(self, keys: list[str], signals: Path) -> None:
        with signals.open("rb") as file:
            self.series |= {key: Series(*np.load(file)) for key in keys}

    def has(self, axis: Axis) -> bool:
        return axis != "distance" or (DISTANCE in self.series and len(self.series[DISTANCE].time_s) > 0)

    def x_of(self, axis: Axis, time_s: Floats) -> Floats:
        if axis == "distance":
            return np.interp(time_s, self.series[DISTANCE].time_s, self.series[DISTANCE].values)
        return time_s - (self.zero_s if axis == "cycle" else 0.0)

    def time_at(self, axis: Axis, x: float, side: Literal["left", "right"] = "left") -> float:
        """A car that stands is at one distance for a while. `side` says which end of that is meant."""
        if axis != "distance":
            return x + (self.zero_s if axis == "cycle" else 0.0)
        time_s, distance_km = self.series[DISTANCE].time_s, self.series[DISTANCE].values
        after = int(np.searchsorted(distance_km, x, side))
        if after in (0, len(time_s)):
            return math.inf if after else -math.inf
        return float(np.interp(x, distance_km[after - 1 : after + 1], time_s[after - 1 : after + 1]))

    def span_s(self) -> tuple[float, float] | None:
        """Of the channels that have been read."""
        ends_s = [float(each.time_s[at]) for each in self.series.values() if len(each.time_s) for at in (0, -1)]
        return (min(ends_s), max(ends_s)) if ends_s else None

    def moments(self) -> list[Moment]:
        """The checks that did not pass, and then all that happened, in order."""
        excursions = [Moment(start_s, text, "excursion", "trace") for start_s, _, text in self.excursions]
        checks = sorted(self.checks, key=lambda check: check.kind != "fail")
        return checks + sorted([*excursions, *self.events], key=lambda moment: moment.time_s or 0.0)
