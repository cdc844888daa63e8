"""Zero, span and bags (GTR 15 Annex 6 §2.9.1, §2.14).

The procedure only decides when to read. It logs each reading's period, and the evaluation takes the
values from the raw samples.
"""

import contextlib
import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Literal

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.by_hand import ask_to, command_or_ask
from cellctl.config.rules import Type1Rules
from cellctl.gas.events import AnalysersRead, RangeUsed, TunnelSampled
from cellctl.gas.results import GAS_NAMES
from cellctl.gas.sheets import LiveReading, readings_sheet
from cellctl.gas.steps.live import show_bags
from cellctl.instruments import CVS, CvsEntry
from cellctl.sdk import CommandError, Device, Steps
from cellctl.sdk.cell import Chore
from drivers.analyser import Analyser, Range
from drivers.cvs import Cvs

Selection = dict[str, Range]
Means = dict[str, float]
_WINDOW_S = 4.0
_STABLE_WITHIN_S = 120.0
_STABLE_SHARE = 0.0005  # of full scale, between the halves of the window
_FIT_SHARE = 0.9  # of full scale: a bag above it is read on the next range
_SPAN_TRIES = 3
_BAG_TRIES = 3
_OVER_RANGE_S = 40.0  # a gas that is invalid for less has only dropped out
_RETRY_S = 5.0
_MOST_SHOWN = 24
_MAX_GAP_S = 1.0  # in a reading, as the evaluation has it
_BY_HAND = {
    "read_tunnel": "Lead the tunnel's gas to the analysers",
    "sample": "Switch the analysers to sample",
    "zero_gas": "Switch the analysers to zero gas",
    "span_gas": "Switch the analysers to span gas",
    "store_zero": "Set the zero on each analyser",
    "store_span": "Set the span on each analyser",
}


class GasBench:
    def __init__(self, cell: ChassisCell, rules: Type1Rules) -> None:
        assert cell.analyser is not None
        self._cell, self._analyser = cell, cell.analyser
        self._delay_s, self._gases = cell.analyser.entry.delay_s, cell.analyser.driver.gases
        self._drift_pct, self._patience_s = rules.drift_pct, rules.bag_deadline_s
        self._ranges: dict[str, list[Range]] = {}
        self._selected: Selection = {}
        self._failed_tries = 0
        self._shown: dict[str, list[LiveReading]] = {"bags": [], "calibration": []}

    @property
    def _cvs(self) -> Device[Cvs, CvsEntry]:
        """Zero and span do without it."""
        return self._cell.device(CVS)

    def persist(self, attempt: Callable[[], Steps]) -> Steps:
        """Once the car has been driven, a device's failure is waited out for as long as a bag keeps."""
        cell, deadline_s, self._failed_tries = self._cell, self._cell.now_s() + self._patience_s, 0
        while True:
            try:
                if self._failed_tries:
                    yield from self._take_over_again()
                yield from attempt()
            except CommandError as error:
                if cell.now_s() > deadline_s:
                    raise
                self._failed_tries += 1
                cell.alarm("bags", f"{error}. It is tried again for {self._patience_s / 60:g} min, so mend it now")
                yield from cell.wait(_RETRY_S)
            else:
                cell.alarm("bags", None)
                return

    def zero_and_span(self) -> Steps:
        """Every range, before the whole test (§2.14.2.10 b)."""
        analyser = self._analyser
        typed_ranges = {str(gas): ranges for gas, ranges in analyser.entry.ranges.items()}
        yield from analyser.call(Analyser.take_control)
        for gas in self._gases:
            if typed := typed_ranges.get(gas):
                self._ranges[gas] = sorted((Range(**dict(each)) for each in typed), key=lambda each: each.full_scale)
            else:
                self._ranges[gas] = (yield from analyser.call(Analyser.ranges, gas)).value
        self._selected = {}
        for level in self._levels():
            yield from self._select(level)
            for _ in range(_SPAN_TRIES):  # again if the zero has not held (§2.14.2.4)
                for gas_on, store in (
                    (Analyser.zero_gas, Analyser.store_zero),
                    (Analyser.span_gas, Analyser.store_span),
                ):
                    yield from self._have(gas_on)
                    yield from self._settle()
                    yield from self._have(store)
                zero = yield from self._check_points("before")
                if all(abs(zero[gas]) <= self._drift_pct / 100 * level[gas].full_scale for gas in self._gases):
                    break

    def recheck(self) -> Steps:
        for level in self._levels():
            yield from self.persist(partial(self._recheck_level, level))

    def sample_tunnel(self, continuous_hc: bool) -> Steps:
        """On the highest ranges. A diesel's hydrocarbons are a result, so they get the next lower."""
        ranges = {gas: self._ranges[gas][-1] for gas in self._gases}
        if continuous_hc and "thc_ppmc" in ranges:
            ranges["thc_ppmc"] = self._ranges["thc_ppmc"][-2:][0]
        yield from self._select(ranges)
        yield from command_or_ask(self._cell, self._cvs, Cvs.read_tunnel, _BY_HAND["read_tunnel"])
        yield from self._have(Analyser.sample)
        self._cell.record("The analysers sample the tunnel", TunnelSampled(ranges=self._selection()))
        yield from self._cell.wait(self._delay_s + _WINDOW_S)

    def read_bags(self, phases: list[str]) -> Steps:
        for pair, phase in enumerate(phases, 1):
            show_bags(self._cell, phases, read=pair - 1, now="being analysed")
            yield from self.persist(partial(self._read_pair, pair, phase))
        show_bags(self._cell, phases, read=len(phases))

    def _read_pair(self, pair: int, phase: str) -> Steps:
        """Again if the CVS was away or tripped meanwhile, since it may have let its valves fall."""
        cvs = self._cvs.acquirer
        for _ in range(_BAG_TRIES):
            failures, known, tripped = cvs.failures, (None, cvs.trouble), False
            for _tick in self._read_both(pair, phase):
                tripped |= cvs.trouble not in known
                yield
            if cvs.failures == failures and not tripped:
                return

    def _read_both(self, pair: int, phase: str) -> Steps:
        """A look on the highest ranges picks the lowest that fit. Both bags are read on those."""
        yield from self._select({gas: self._ranges[gas][-1] for gas in self._gases})
        yield from self._lead_bag(pair, phase, "sample")
        rough, _ = yield from self._settle()
        yield from self._select({gas: self._fitting(gas, rough[gas]) for gas in self._gases})
        yield from self._read("sample", pair=pair, phase=phase)
        yield from self._lead_bag(pair, phase, "background")
        yield from self._read("background", pair=pair, phase=phase)

    def _lead_bag(self, pair: int, phase: str, kind: Literal["sample", "background"]) -> Steps:
        if self._cvs.driver.can(f"read_{kind}"):
            yield from self._cvs.call(Cvs.read_bag, pair, kind)
        else:
            text = f"Lead the {kind} bag of pair {pair} ({phase}) to the analysers"
            yield from ask_to(self._cell, text, Chore("cvs", f"read_{kind}", {"pair": pair}))

    def _have(self, command: Callable[[Analyser], None]) -> Steps:
        yield from command_or_ask(self._cell, self._analyser, command, _BY_HAND[command.__name__])

    def _recheck_level(self, level: Selection) -> Steps:
        yield from self._select(level)
        yield from self._check_points("after")

    def _take_over_again(self) -> Steps:
        """Either device may have restarted, so nothing is assumed of its state."""
        self._selected = {}
        yield from self._analyser.call(Analyser.take_control)
        yield from self._have(Analyser.sample)
        with contextlib.suppress(CommandError):  # zero and span do without it
            yield from self._cvs.call(Cvs.take_control)

    def _levels(self) -> list[Selection]:
        most = max(map(len, self._ranges.values()))
        return [{gas: ranges[: level + 1][-1] for gas, ranges in self._ranges.items()} for level in range(most)]

    def _selection(self) -> dict[str, RangeUsed]:
        return {gas: RangeUsed(**each._asdict()) for gas, each in self._selected.items()}

    def _fitting(self, gas: str, value: float) -> Range:
        return next((each for each in self._ranges[gas] if value < _FIT_SHARE * each.full_scale), self._ranges[gas][-1])

    def _select(self, wanted: Selection) -> Steps:
        changes = {gas: chosen for gas, chosen in wanted.items() if self._selected.get(gas) != chosen}
        if self._analyser.driver.can("select_range"):
            for gas, chosen in changes.items():  # one at a time, so that polls go on between them
                yield from self._analyser.call(Analyser.select_range, gas, chosen.name)
        elif changes := {gas: chosen for gas, chosen in changes.items() if len(self._ranges[gas]) > 1}:
            named = ", ".join(f"{GAS_NAMES[gas]} {each.name} (to {each.full_scale:g})" for gas, each in changes.items())
            chores = (
                Chore("analyser", "select_range", {"gas": gas, "range": each.name}) for gas, each in changes.items()
            )
            yield from ask_to(self._cell, f"Select these ranges: {named}", *chores)
        self._selected = wanted

    def _check_points(self, stage: str) -> Generator[None, None, Means]:
        yield from self._have(Analyser.span_gas)
        yield from self._read("span", stage=stage)
        yield from self._have(Analyser.zero_gas)
        return (yield from self._read("zero", stage=stage))

    def _read(
        self, gas: str, stage: str | None = None, pair: int | None = None, phase: str | None = None
    ) -> Generator[None, None, Means]:
        means, stable = yield from self._settle()
        cell, ranges, title = self._cell, self._selection(), f"{phase or stage}: {gas}"
        start_s = cell.now_s() - _WINDOW_S
        event = AnalysersRead(
            gas=gas, stage=stage, pair=pair, phase=phase, start_s=start_s, ranges=ranges, stable=stable
        )
        cell.record(f"Analysers read, {title}", event)
        key, tab = ("bags", "Bags") if pair else ("calibration", "Zero and span")
        self._shown[key] = shown = [*self._shown[key], LiveReading(title, means, ranges)][-_MOST_SHOWN:]
        cell.board.panel = cell.board.panel | {key: shown}
        cell.show(readings_sheet(tab, shown))
        return means

    def _settle(self) -> Generator[None, None, tuple[Means, bool]]:
        """The means over the last window, and whether they had become stable in time."""
        cell, acquirer = self._cell, self._analyser.acquirer
        start_s, failures = cell.now_s(), acquirer.failures
        yield from cell.wait(self._delay_s + _WINDOW_S)
        while True:
            yield from cell.wait(1.0)
            # It may have restarted. But a link that keeps failing for a moment must not cost the test.
            if cell.parked and self._failed_tries < _BAG_TRIES and (acquirer.failures > failures or acquirer.error):
                raise CommandError(f"analyser: {acquirer.error or 'its link failed during a reading'}")
            clock_s = cell.now_s() + cell.log.zero_s
            samples = acquirer.since(clock_s - _WINDOW_S)
            whole = np.diff([clock_s - _WINDOW_S, *(sample.time_s for sample in samples), clock_s]).max() <= _MAX_GAP_S
            sound = whole and not any(sample.values.get("error_status") for sample in samples)
            rows = np.array(
                [[sample.values[gas] for gas in self._gases] for sample in samples]
                or [[math.nan] * len(self._gases)] * 2
            )
            early, late = (half.mean(axis=0) for half in (rows[: len(rows) // 2 + 1], rows[len(rows) // 2 :]))
            limits = [_STABLE_SHARE * self._selected[gas].full_scale for gas in self._gases]
            over_range = np.isnan(rows).all(axis=0) & (cell.now_s() - start_s > _OVER_RANGE_S)
            steady = (np.abs(late - early) <= limits) | over_range
            stable = bool(sound and steady.all() and not np.isnan(rows).all())
            overdue = cell.now_s() - start_s > _STABLE_WITHIN_S
            if overdue and (not sound or np.isnan(rows).all()):
                raise CommandError(f"analyser: {acquirer.problem(clock_s) or 'it gives no sound reading'}")
            if stable or overdue:
                return dict(zip(self._gases, rows.mean(axis=0).tolist(), strict=True)), stable
