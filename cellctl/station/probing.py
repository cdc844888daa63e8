"""Tries every device of a cell. It only reads."""

import contextlib
import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from cellctl.config.cell import CanEntry, CellConfig, Port
from cellctl.runtime.acquisition import Acquirer, failure_text
from cellctl.sdk.results import Result
from cellctl.sdk.wires import Wiring
from cellctl.station.inputs import Inputs, have_worked
from cellctl.station.line_load import WRITES_SHARE
from cellctl.station.station import Station
from drivers.base import Values
from drivers.can_transport import CanTransport
from drivers.traffic import WatchedCanTransport, WatchedTransport
from drivers.transport import Transport, character_s

_TRIAL_S = 1.0
_TRIAL_POLLS = 50
_PATIENCE_S = 2.0


class Probed(Result):
    answers: bool
    error: str | None = None
    identity: str | None = None
    values: dict[str, float] | None = None
    rate_hz: float | None = None
    reachable_hz: float | None = None
    warnings: list[str]
    proven_inputs: list[str] | None = None


class Probe:
    def __init__(self, config: CellConfig) -> None:
        self.traffic: list[str] = []
        self._bytes: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._wiring: Wiring
        self._station = Station(config, rewire=self._watch)

    def link(self, name: str, entry: Port) -> Transport:
        return WatchedTransport(self._wiring.link(name, entry), partial(self._note, name))

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport:
        return WatchedCanTransport(self._wiring.bus(name, entry, accept), partial(self._note, name))

    def run(self, to_work: list[str], tell: Callable[[str], None]) -> dict[str, Probed]:
        """A person is told to work the safety inputs in `to_work`."""
        with self._station as station, ThreadPoolExecutor(len(station.acquirers)) as pool:
            linked = {name: each for name, each in station.acquirers.items() if not station.config.has_no_link(name)}
            found = dict(zip(linked, pool.map(self._try, linked.values()), strict=True))
            found = {name: found.get(name) or self._try(each) for name, each in station.acquirers.items()}
            if device := (inputs := Inputs(station.config)).device:
                lead = found[device]
                lead.warnings += station.config.absent_inputs
                for name in to_work if lead.answers else ():
                    fault = self._have_worked(station.acquirers[device], name, tell)
                    inputs.remember(name, works=not fault)
                    lead.warnings += [fault] if fault else []
                lead.warnings += [] if station.config.file.simulator else inputs.warnings()
                lead.proven_inputs = inputs.proven()
        return found

    def _have_worked(self, acquirer: Acquirer[Any], name: str, tell: Callable[[str], None]) -> str | None:
        def read() -> float:
            time.sleep(acquirer.period_s)
            acquirer.step()
            return acquirer.value(name)

        return have_worked(name, read, self._station.clock.now_s, tell)

    def _watch(self, wiring: Wiring) -> Wiring:
        self._wiring = wiring
        return self

    def _note(self, name: str, direction: str, data: bytes, can_id: int | None) -> None:
        text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)
        frame = "" if can_id is None else f"{can_id:X} "
        with self._lock:
            self._bytes[name] += len(data)
            self.traffic.append(
                f"{self._station.clock.now_s():10.6f} {name} {direction} {frame}{data.hex(' ')}  |{text}|"
            )

    def _lasting_problem(self, acquirer: Acquirer[Any]) -> str | None:
        """Where a value that it cannot do without stays invalid. It may take a moment to say why."""
        now_s = self._station.clock.now_s
        until_s = now_s() + _PATIENCE_S
        while True:
            values = self._poll(acquirer)
            if not (invalid := [name for name in acquirer.driver.VITAL if math.isnan(values[name])]):
                return None
            if now_s() > until_s:
                return acquirer.driver.why_invalid or f"its values are invalid ({', '.join(invalid)})"
            time.sleep(acquirer.period_s)

    def _poll(self, acquirer: Acquirer[Any]) -> Values:
        if self._station.config.has_no_link(acquirer.name):
            self._station.acquirers["obd"].step()
        with acquirer.line or contextlib.nullcontext():
            values: Values = acquirer.driver.poll()
        return values

    def _try(self, acquirer: Acquirer[Any]) -> Probed:
        name, now_s = acquirer.name, self._station.clock.now_s
        entry = self._station.config.file.entries()[name]
        try:
            acquirer.connect()
            values, start_s, start_bytes, polls = dict(acquirer.latest.values), now_s(), self._bytes[name], 0
            while polls < _TRIAL_POLLS and now_s() - start_s < _TRIAL_S:
                values |= {key: value for key, value in self._poll(acquirer).items() if value == value}
                polls += 1
            reachable_hz, poll_bytes = polls / (now_s() - start_s), (self._bytes[name] - start_bytes) / polls
            problem = self._lasting_problem(acquirer)
        except Exception as error:
            return Probed(answers=False, error=failure_text(error), warnings=[])
        if problem and acquirer.driver.why_invalid:
            return Probed(answers=False, error=problem, warnings=[])
        warnings = warnings_of(self._station, acquirer, problem, values, reachable_hz)
        if isinstance(entry, Port) and isinstance(entry.port, str):
            bits = character_s(entry.baud, entry.framing) * entry.baud
            needed = poll_bytes * bits * entry.rate_hz
            needed *= WRITES_SHARE if self._station.kinds[name].written_to else 1.0
            if needed > entry.baud:
                warnings.append(f"{entry.rate_hz:g} Hz needs about {needed:.0f} baud, and baud is {entry.baud}")
        return Probed(
            answers=True,
            identity=acquirer.identity,
            values=values,
            rate_hz=entry.rate_hz,
            reachable_hz=reachable_hz,
            warnings=warnings,
        )


def warnings_of(
    station: Station, acquirer: Acquirer[Any], problem: str | None, values: Values, reachable_hz: float
) -> list[str]:
    name, rate_hz = acquirer.name, 1 / acquirer.period_s
    warnings = [text for text in dict.fromkeys((acquirer.trouble, problem)) if text]
    warnings += acquirer.driver.notes()
    warnings += [load.text for load in station.line_loads if load.is_tight and name in load.devices]
    guarded = (limit.quantity for limit in station.config.file.interlocks if limit.device == name)
    warnings += [f"an interlock guards {each}, which it does not give" for each in guarded if each not in values]
    if reachable_hz < rate_hz:
        warnings.append(f"it answers {reachable_hz:.1f} times a second, and rate_hz is {rate_hz:g}")
    return warnings
