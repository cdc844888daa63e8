"""What the analysers read, and whether those readings count (GTR 15 Annex 6 §2.12, §2.14)."""

import math
from typing import NamedTuple

import numpy as np

from cellctl.chassis.judging.signals import cannot_give, sound_signal
from cellctl.chassis.judging.trace import Driven
from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.events import AnalysersRead
from cellctl.gas.judging.signals import tunnel_ranges
from cellctl.gas.results import GAS_NAMES, Drift
from cellctl.regulation.emissions import Gases
from cellctl.regulation.refresh import without_spikes
from cellctl.regulation.trace import gaps
from cellctl.sdk import Check, Run, judged, listing, not_checked

NOTHING = Gases(*[math.nan] * 5)
_VALVE_S = 1.0  # how far from a phase's boundary its bags may be switched
_FIRST_VALVE_S = 0.5  # sampling begins with the cycle at the latest, but a CVS takes a moment to say so
_MAX_GAP_S = 1.0


class Reading(NamedTuple):
    about: AnalysersRead
    gases: Gases


def readings(run: Run) -> list[Reading]:
    signals = [sound_signal(run, "analyser", gas) for gas in Gases._fields]
    found = []
    for event in AnalysersRead.all_in(run):
        span_s = (event.start_s, event.time_s)
        parts = [signal.between(*span_s) for signal in signals]
        means = [
            math.nan if not len(part.values) or gaps(*part, *span_s, _MAX_GAP_S) else float(part.values.mean())
            for part in parts
        ]
        found.append(Reading(event, Gases(*means)))
    return found


class Bags:
    """The readings that belong to one driven cycle."""

    def __init__(self, plan: ChassisPlan, driven: Driven, every: list[Reading], until_s: float = math.inf) -> None:
        self._rules, self._driven, self._family = plan.type1, driven, plan.car.reference_fuel.family
        later = [r for r in every if r.about.time_s > driven.start_s]
        self._before = [r for r in every if r.about.time_s < driven.start_s and r.about.stage == "before"]
        self._after = [r for r in later if r.about.stage == "after"]
        # Of a repeat, the last.
        self._by_bag = {(r.about.pair, r.about.gas): r for r in later if r.about.pair and r.about.time_s < until_s}
        self._bags = list(self._by_bag.values())

    def gases(self, pair: int, kind: str) -> Gases:
        return self._by_bag[pair, kind].gases if (pair, kind) in self._by_bag else NOTHING

    def drifts(self) -> list[Drift]:
        """For each gas and range, the change of zero and of span, in per cent of the span gas."""

        def points(found: list[Reading]) -> dict[tuple[str, float, float, str], float]:
            return {
                (gas, r.about.ranges[gas].full_scale, r.about.ranges[gas].span_gas, r.about.gas): value
                for r in found
                for gas, value in r.gases._asdict().items()
                if gas in r.about.ranges
            }

        before, after = points(self._before), points(self._after)
        rows = []
        for gas, full_scale, span_gas in dict.fromkeys(key[:3] for key in before):
            zero, span = (gas, full_scale, span_gas, "zero"), (gas, full_scale, span_gas, "span")
            zero_before, zero_after = before.get(zero, math.nan), after.get(zero, math.nan)
            span_before, span_after = before.get(span, math.nan), after.get(span, math.nan)
            drift = Drift(
                gas=gas,
                full_scale=full_scale,
                span_gas=span_gas,
                zero_before=zero_before,
                zero_after=zero_after,
                zero_drift_pct=100 * (zero_after - zero_before) / span_gas,
                span_before=span_before,
                span_after=span_after,
                span_drift_pct=100 * (span_after - span_before) / span_gas,
            )
            rows.append(drift)
        return sorted(rows, key=lambda row: Gases._fields.index(row.gas))

    def checks(self, run: Run) -> list[Check]:
        switching, drifts = self._check_switching(run), self._drifts_in_use(run)
        return [
            switching,
            self._check_deadline(),
            self._check_readings(),
            self._check_co2(),
            self._check_span(drifts),
            self._check_drift(drifts),
            *([self._check_continuous_hc(run)] if self._family == "diesel" else []),
        ]

    def _drifts_in_use(self, run: Run) -> list[Drift]:
        """Only the ranges on which a result was read count (§2.14.2.10). Until a bag is read, that may be any."""
        used: set[tuple[str, float | None]] = {
            (gas, r.about.ranges[gas].full_scale) for r in self._bags for gas in r.about.ranges
        }
        if self._family == "diesel":
            used.add(("thc_ppmc", tunnel_ranges(run, self._driven.start_s).get("thc_ppmc")))
        return [row for row in self.drifts() if (row.gas, row.full_scale) in used or not self._bags]

    def _check_switching(self, run: Run) -> Check:
        if cannot_give(run, "cvs", "bag_pair"):
            return not_checked(
                "bags.switching", self._rules.clauses.sampling, "The CVS does not show which bags it fills"
            )
        driven, phases = self._driven, self._driven.trace.cycle.phases
        pairs = run.signal("cvs", "bag_pair").between(driven.start_s - 5 * _VALVE_S, driven.end_s + 5 * _VALVE_S)
        time_s, pair = without_spikes(pairs, 0.0)
        edges_s = driven.start_s + np.array([0.0, *(phase.end_s for phase in phases)])
        wrong = pair != np.searchsorted(edges_s, time_s) % len(edges_s)
        off_s = float(np.abs(time_s[wrong, None] - edges_s).min(axis=1).max(initial=0.0))
        late = (wrong & (time_s > driven.start_s + _FIRST_VALVE_S) & (time_s <= driven.start_s + _VALVE_S)).any()
        passed = off_s <= _VALVE_S and not late and not gaps(time_s, pair, driven.start_s, driven.end_s, _MAX_GAP_S)
        message = (
            "Each bag pair was filled over its own phase"
            if passed
            else "The bags are not known to have been switched on time"
        )
        return judged("bags.switching", self._rules.clauses.sampling, passed, off_s, _VALVE_S, message)

    def _check_deadline(self) -> Check:
        rules, driven = self._rules, self._driven
        ends_s = [
            driven.end_s if rules.deadline_from_cycle_end else driven.start_s + p.end_s
            for p in driven.trace.cycle.phases
        ]
        waits = [
            (r.about.time_s - ends_s[pair - 1], r.about.phase)
            for (pair, kind), r in self._by_bag.items()
            if kind == "sample"
        ]
        if len(waits) < len(ends_s):
            return judged(
                "bags.deadline", rules.clauses.deadline, False, None, rules.bag_deadline_s, "Not every bag was read"
            )
        wait_s, phase = max(waits)
        message = f"The {phase} bag waited longest, {wait_s / 60:.1f} min; {rules.bag_deadline_s / 60:g} min is allowed"
        return judged(
            "bags.deadline",
            rules.clauses.deadline,
            wait_s <= rules.bag_deadline_s,
            wait_s,
            rules.bag_deadline_s,
            message,
        )

    def _check_readings(self) -> Check:
        faults = []
        for reading in self._bags:
            bag = f"{reading.about.phase} {reading.about.gas}"
            faults += [] if reading.about.stable else [f"{bag} not stable"]
            beyond = (
                gas
                for gas, value in reading.gases._asdict().items()
                if gas in reading.about.ranges and not value <= reading.about.ranges[gas].full_scale
            )
            faults += [f"{bag} {GAS_NAMES[gas]} over range or invalid" for gas in beyond]
        faults += ["bags unread"] if len(self._bags) < 2 * len(self._driven.trace.cycle.phases) else []
        message = f"Bag readings: {listing(faults, 4)}" if faults else "Every bag was read stable and within its range"
        return judged("bags.range", self._rules.clauses.reading, not faults, len(faults), 0, message)

    def _check_continuous_hc(self, run: Run) -> Check:
        """A bench may clip without saying so (§2.9.1.7)."""
        driven, clause = self._driven, self._rules.clauses.reading
        ranges = tunnel_ranges(run, driven.start_s)
        values = run.signal("analyser", "thc_ppmc").between(driven.start_s, driven.end_s).present().values
        if not ("thc_ppmc" in ranges and len(values)):
            return not_checked("analyser.continuous_hc", clause, "The continuous THC, or its range, was not recorded")
        peak_ppmc, top_ppmc = float(values.max()), ranges["thc_ppmc"]
        message = f"The continuous THC peaked at {peak_ppmc:.1f} ppmC, on the range to {top_ppmc:g}"
        return judged("analyser.continuous_hc", clause, peak_ppmc < top_ppmc, peak_ppmc, top_ppmc, message)

    def _check_co2(self) -> Check:
        limit_pct = self._rules.max_bag_co2_pct[self._family]
        highest_pct = float(np.max([reading.gases.co2_pct for reading in self._bags] or [math.nan]))
        message = f"Up to {highest_pct:.2f} % CO2 in the bags; it must stay under {limit_pct:g} % against condensation"
        return judged("cvs.flow", self._rules.clauses.flow, highest_pct < limit_pct, highest_pct, limit_pct, message)

    def _check_span(self, drifts: list[Drift]) -> Check:
        """§2.14.2.3 and §2.14.2.4, and that the span did take."""
        share = self._rules.drift_pct / 100
        faults = [
            f"{GAS_NAMES[row.gas]} on {row.full_scale:g}"
            for row in drifts
            if not (
                0.7 <= row.span_gas / row.full_scale <= 1
                and abs(row.zero_before) <= share * row.full_scale
                and abs(row.span_before - row.span_gas) <= share * row.span_gas
            )
        ]
        message = "Zero and span were set, with gases of 70 to 100 % of each range"
        message = f"Zero, span or span gas unfit before the test: {listing(faults, 5)}" if faults else message
        return judged(
            "analyser.span", self._rules.clauses.reading, bool(drifts) and not faults, len(faults), 0, message
        )

    def _check_drift(self, drifts: list[Drift]) -> Check:
        clause, limit_pct = self._rules.clauses.drift, self._rules.drift_pct
        changes = []
        for row in drifts:
            changes += [(abs(row.zero_drift_pct), "zero", row), (abs(row.span_drift_pct), "span", row)]
        if not changes or any(math.isnan(change) for change, _, _ in changes):
            return judged("analyser.drift", clause, False, None, limit_pct, "Zero or span could not be rechecked")
        worst_pct, point, row = max(changes, key=lambda change: change[0])
        where = f"{GAS_NAMES[row.gas]} {point} on range {row.full_scale:g}"
        message = f"The greatest drift is {worst_pct:.2f} % of the span gas ({where}); it must be under {limit_pct:g} %"
        return judged("analyser.drift", clause, worst_pct < limit_pct, worst_pct, limit_pct, message)
