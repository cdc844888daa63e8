"""Which cycle a log holds, and where it begins."""

import contextlib
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan, chassis_plan
from cellctl.config.cycles import cycle_names
from cellctl.config.rules import load_rules
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError
from cellctl.logs.log import Log
from cellctl.logs.start import Match, find_cycle
from cellctl.regulation.cycle import Cycle, Derivation, Phase
from cellctl.tables.clock import DAY_S, clock_s, is_clock, with_colons

_NEAR_S = 3.0  # a fit lies no further from the true start than a driver leads or lags
_AS_GOOD = 1.1  # times the best fit's error
_MOST_POINTS = 100_000


class Start(NamedTuple):
    time_s: float
    note: str = ""


class _Found(NamedTuple):
    plan: ChassisPlan
    match: Match

    def is_clearly_better(self, other: "_Found") -> bool:
        """Two cycles that are mostly alike are told apart where they differ."""
        ours, theirs = (each.plan.cycle.by_seconds().speed_kmh for each in (self, other))
        if len(ours) != len(theirs):
            return other.match.rms_kmh > _AS_GOOD * self.match.rms_kmh
        return other.match.rms_kmh**2 - self.match.rms_kmh**2 > float(np.square(ours - theirs).mean()) / 3

    def covers(self, other: "_Found") -> bool:
        spare_s = self.plan.cycle.duration_s - other.plan.cycle.duration_s
        return spare_s > 30 and -_NEAR_S <= other.match.start_s - self.match.start_s <= spare_s + _NEAR_S


def plan_without_cycle(setup: Setup, log: Log) -> ChassisPlan:
    """The log's own speed stands in for a trace, so that it can be drawn and replayed like any other."""
    first_s, last_s = log.span_s
    time_s = np.linspace(0, max(last_s - first_s, 1), min(math.ceil(last_s - first_s), _MOST_POINTS) + 2)
    speed_kmh = np.nan_to_num(log.speed.at(time_s + first_s, math.inf)).clip(0).round(2)
    cycle = Cycle("none", time_s, speed_kmh, (Phase("log", 0.0, time_s[-1]),), derivation=Derivation(from_log=True))
    return ChassisPlan(setup, load_vehicle(setup.vehicle) if setup.vehicle else None, cycle, load_rules(setup.rules))


def known_plans(setup: Setup) -> list[ChassisPlan]:
    """One for each cycle that has a name and can be read."""
    plans = []
    for name in cycle_names():
        with contextlib.suppress(InputError):
            plans.append(chassis_plan(setup.model_copy(update={"cycle": name})))
    return plans or [chassis_plan(setup.model_copy(update={"cycle": "wltc-3b"}))]  # for the reason


def plan_that_fits(plans: list[ChassisPlan], log: Log, source: Path, start_s: float | None) -> ChassisPlan:
    """A cycle goes before a shorter one that is a part of it, or a bad ending would pass as another test."""
    found = [
        _Found(plan, match)
        for plan in plans
        for match in find_cycle(log.speed, plan.cycle)
        if start_s is None or abs(match.start_s - start_s) <= 10 * _NEAR_S
    ]
    found = [each for each in found if not any(other.covers(each) for other in found)]
    if not found:
        raise InputError(
            f"{source}: no part of it looks like {', '.join(plan.cycle.name for plan in plans)}. Give its cycle with "
            "--cycle, a part of the WLTC with --variant, or --cycle none if it follows no cycle."
        )
    best = min(found, key=lambda each: each.match.rms_kmh)
    others = [each for each in found if not _same_trace(each.plan.cycle, best.plan.cycle)]
    rivals = [each for each in others if abs(each.match.start_s - best.match.start_s) < 10 * _NEAR_S]
    for rival in (each for each in rivals if not best.is_clearly_better(each)):
        raise InputError(
            f"{source}: fits {best.plan.cycle.name} and {rival.plan.cycle.name} about equally, with "
            f"{best.match.rms_kmh:.2f} and {rival.match.rms_kmh:.2f} km/h RMS error. Choose one with --cycle."
        )
    log.notes.append(
        f"Of the known cycles, {best.plan.cycle.name} fits best, with {best.match.rms_kmh:.2f} km/h RMS error"
    )
    log.notes += [
        f"{each.plan.cycle.name} also fits, from {each.match.start_s:.1f} s" for each in others if each not in rivals
    ][:5]
    return best.plan


def _same_trace(a: Cycle, b: Cycle) -> bool:
    return a.duration_s == b.duration_s and np.allclose(a.by_seconds().speed_kmh, b.by_seconds().speed_kmh, atol=0.1)


def stated_start_s(log: Log, start: str) -> float:
    """From --start: seconds of the log's time, or a time of day if the log has a clock."""
    first_s, last_s = log.span_s
    if log.clock_zero_s is not None and is_clock(clock := with_colons(start) if len(start) >= 5 else start):
        since_s = (clock_s(clock) - log.clock_zero_s + DAY_S / 24) % DAY_S - DAY_S / 24
        if ":" in start or (not first_s <= float(start.replace(",", ".")) <= last_s and since_s <= last_s):
            return round(since_s, 6)
    with contextlib.suppress(ValueError):
        if math.isfinite(start_s := float(start.replace(",", "."))):
            return start_s
    no_clock = ", and this log's time is not a time of day" if is_clock(start) else ""
    raise InputError(f"--start: {start!r} is neither seconds nor auto{no_clock}.")


def fitted_starts(log: Log, source: Path, cycle: Cycle, own_first: bool) -> list[Start]:
    """The places to try, in order. A fit takes up the driver's lag, so the log's own start may be the truer one."""
    if not (matches := find_cycle(log.speed, cycle)):
        raise InputError(
            f"{source}: no part of it looks like {cycle.name}. Check --cycle and the unit, or give --start S."
        )
    first, *others = matches
    also = f"; it is also at {', '.join(f'{each.start_s:.1f}' for each in others)} s" if others else ""
    fit = f"{cycle.name} was found at {first.start_s:.1f} s, with {first.rms_kmh:.2f} km/h RMS error{also}"
    starts = [Start(first.start_s, f"{fit}. A fitted start hides a driver's steady lead or lag")]
    own_s, (first_s, last_s) = log.start_s or 0.0, log.span_s
    if any(abs(match.start_s - own_s) <= _NEAR_S for match in matches):
        own = Start(own_s, f"{fit}. The log's own start at {own_s:g} s was kept")
        if own_first:
            return [own]
        starts.append(own)
    within_s = round(max(min(first.start_s, last_s - cycle.duration_s), first_s), 6)
    if abs(within_s - first.start_s) <= _NEAR_S:
        starts.append(Start(within_s, f"{starts[0].note}. It was moved to {within_s:.1f} s, to lie within the log"))
    return [start for at, start in enumerate(starts) if all(start.time_s != each.time_s for each in starts[:at])]


def best_start(starts: Iterable[Start], failures_at: Callable[[float], set[str]]) -> Start:
    """The first that is valid, or else the first at which the log holds all of the cycle."""
    tried = []
    for start in starts:
        if not (failed := failures_at(start.time_s)):
            return start
        tried.append((start, failed))
    return next((start for start, failed in tried if "speed.complete" not in failed), tried[0][0])
