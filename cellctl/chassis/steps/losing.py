"""Says at once when a test can no longer be valid.

An operator may well abort on its word. So a cheap sign only prompts a look, and the look is the judge's own check, on
the part of the run that is at hand. Only checks are taken that nothing later can mend.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.judging.battery import MAX_GAP_S, check_battery_rate
from cellctl.chassis.judging.conditions import check_fan, check_room
from cellctl.chassis.judging.dyno import check_mode, check_setting
from cellctl.chassis.judging.engine import STALLED_SHARE, STARTED_WITHIN_S, check_engine_start, check_stall
from cellctl.chassis.judging.excursions import check_excursions
from cellctl.chassis.judging.integrals import own_integrals
from cellctl.chassis.judging.trace import check_indices
from cellctl.chassis.judging.vehicle_state import check_calibrations, check_cycle, check_start
from cellctl.chassis.options import ColdSetup
from cellctl.chassis.plan import ChassisPlan, ColdPlan
from cellctl.chassis.steps.recent import RecentRun
from cellctl.chassis.steps.tap import GapWatch
from cellctl.regulation.indices import indices
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.sdk import Check, Device, Signal
from drivers.battery import voltage_channels
from drivers.profile import STATES

_KEEP_EVERY_S = 3.0
_WINDOW_S = 20.0
_SETTLED_S = 0.5  # OBD may yet show that the pedal was fully pressed
_RATE_EVERY_S = 20.0


class LossWatch:
    def __init__(self, cell: ChassisCell, plan: ChassisPlan, trace: Trace, start_s: float) -> None:
        self._cell, self._plan, self._trace, self._start_s = cell, plan, trace, start_s
        self._run = RecentRun(cell)
        self._is_first, self._is_cold = not cell.has_driven, isinstance(plan.setup, ColdSetup)
        self._looks_s = [0.0, STARTED_WITHIN_S + 1.0] if self._is_first else []  # cycle times
        self._kept_s = self._rated_s = 0.0
        self._speed_gaps, self._battery_gaps = GapWatch(cell, cell.dyno, ["speed_kmh"], start_s), None
        if cell.battery and self._is_cold and plan.type1.battery_balance:
            currents = voltage_channels(cell.battery.acquirer.latest.values)
            self._battery_gaps = GapWatch(cell, cell.battery, currents, start_s)
        self._excursions = (0, 0)
        self._had_stopped = self._has_failed = False

    def update(self, time_s: float, holds_trace: bool, is_rated: bool, last: bool = False) -> None:
        """`holds_trace` says whether the band counts so far, and `is_rated` whether this cycle's indices do."""
        if self._has_failed:
            return
        try:
            if time_s - self._kept_s >= _KEEP_EVERY_S:
                self._kept_s = time_s
                self._run.keep()
            self._tell(self._of_the_start(time_s))
            self._tell(self._of_the_conditions())
            self._watch_gaps(holds_trace)
            self._tell(self._of_the_band(last) if holds_trace else ())
            self._tell(self._of_the_indices(time_s, last) if is_rated else ())
        except Exception as error:  # a bug here must not cost the test
            self._has_failed = True
            self._cell.log.event("error", f"The live checks have stopped: {error!r}")

    def _tell(self, checks: Iterable[Check]) -> None:
        for check in checks:
            if check.status == "fail":
                self._cell.lose(check.id, check.message)

    def _recent(self) -> RecentRun:
        self._run.bring_up_to_date()
        return self._run

    def _of_the_start(self, time_s: float) -> Iterator[Check]:
        if not self._looks_s or time_s < self._looks_s[0]:
            return
        plan, run = self._plan, self._recent()
        if self._looks_s.pop(0) > 0:
            if self._is_cold and plan.car.powertrain == "ice":
                yield check_engine_start(run, plan, self._start_s)
            return
        yield check_setting(plan, None, [])
        if self._is_cold:
            yield from check_start(run, cast(ColdPlan, plan), self._start_s)
            yield from (*check_cycle(run, plan), check_calibrations(plan))

    def _settled_s(self, device: Device[Any, Any]) -> tuple[float, float]:
        """The span whose samples each have a later one, which could show them to be a spike."""
        now_s = self._cell.now_s()
        end_s = now_s - max(_SETTLED_S, 1.5 * device.acquirer.period_s)
        return max(self._start_s, now_s - _WINDOW_S), max(self._start_s, end_s)

    def _of_the_conditions(self) -> Iterator[Check]:
        cell, plan, rules, alarms = self._cell, self._plan, self._plan.rules, self._cell.board.alarms
        if cell.now_s() - self._start_s < 2 * _SETTLED_S:
            return
        if cell.fan and rules.fan and "fan.speed" in alarms and "fan.speed" not in cell.board.lost:
            yield check_fan(self._recent(), rules.fan, [self._settled_s(cell.fan)], self._start_s)
        if cell.ambient and rules.room and alarms.keys() & {"room.temperature", "room.humidity", "ambient"}:
            yield from check_room(self._recent(), rules.room, *self._settled_s(cell.ambient))
        if self._battery_gaps and self._battery_gaps.longest_s() > MAX_GAP_S + 1 / RATE_HZ:
            self._battery_gaps = None
            if not own_integrals(run := self._recent()):  # those would bridge the gap
                yield check_battery_rate(run, plan, max(self._start_s, cell.now_s() - _WINDOW_S), cell.now_s())
        if abs(cell.dyno.value("mode") - STATES["road_load"]) > 0 or cell.dyno.value("brake") > 0:
            yield check_mode(self._recent(), rules.dynamometer.clause, self._start_s, cell.now_s())
        if cell.obd and rules.type1 and plan.car.powertrain == "ice":
            stopped = cell.obd_value("engine_speed_rpm") < STALLED_SHARE * plan.car.idle_rpm
            if stopped and self._had_stopped:
                yield check_stall(self._recent(), plan, self._start_s, self._settled_s(cell.obd)[1])
            self._had_stopped = stopped

    def _watch_gaps(self, holds_trace: bool) -> None:
        """Briefer ones may leave their check open, and no more."""
        rules, gaps = self._plan.rules, self._speed_gaps
        gaps.longest_s()
        if holds_trace and gaps.length_s > max(rules.cross_checks.open_gap_s, rules.sampling.max_gap_s) + 1 / RATE_HZ:
            self._cell.lose(
                "speed.gaps", f"A gap in the speed of {gaps.length_s:.2f} s at {gaps.at_s - self._start_s:.1f} s"
            )

    def _of_the_band(self, last: bool) -> list[Check]:
        trace, rules = self._trace, self._plan.rules.trace
        if not (latest := trace.excursions(-1)):
            return []
        is_over = last or latest[0].samples.stop < trace.known - _SETTLED_S * RATE_HZ
        if (seen := (latest[0].samples.stop, is_over)) == self._excursions:
            return []
        self._excursions, found = seen, trace.excursions()
        if not is_over and latest[0].counted_s <= rules.max_excursion_s + _SETTLED_S:
            found.pop()
        return check_excursions(found, rules, trace, Signal.empty(), self._start_s)[1]

    def _of_the_indices(self, time_s: float, last: bool) -> list[Check]:
        """Before the end, RMSSE is what it would be if the rest were driven without any error."""
        if not self._plan.rules.indices or not (last or time_s - self._rated_s >= _RATE_EVERY_S):
            return []
        self._rated_s, trace = time_s, self._trace
        driven_kmh = np.where(np.isnan(trace.driven_kmh), trace.target_kmh, trace.rated_kmh())
        if last:
            found = indices(trace.target_kmh, driven_kmh)
            return check_indices(self._plan, found.iwr_pct, found.rmsse_kmh) if trace.known == len(driven_kmh) else []
        errors_kmh = driven_kmh - trace.target_kmh
        if errors_kmh @ errors_kmh < len(errors_kmh) * self._plan.rules.indices.rmsse_below_kmh**2:
            return []
        return check_indices(self._plan, math.nan, indices(trace.target_kmh, driven_kmh).rmsse_kmh)
