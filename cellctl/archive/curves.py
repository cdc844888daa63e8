"""A run's channels for plotting and export: those that were recorded, and those that follow from them."""

import contextlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cellctl.archive.verdict import procedure_of
from cellctl.catalogue.procedures import stored_plan
from cellctl.chassis.events import CycleEnd, CycleStart
from cellctl.chassis.plan import ChassisPlan
from cellctl.errors import InputError
from cellctl.gas.judging.masses import Masses
from cellctl.gas.results import PhaseMasses
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import Trace
from cellctl.runfile.run import Run

DERIVED = "run"  # the device that they stand under
_GASES = {"co2": "co2_pct", "co": "co_ppm", "thc": "thc_ppmc", "nox": "nox_ppm"}
_OF_THE_TRACE = ("target_kmh", "band_upper_kmh", "band_lower_kmh", "speed_error_kmh")
_MAX_GAP_S = 2.0


class Curves:
    def __init__(self, run: Run) -> None:
        self._run = run

    @cached_property
    def derived(self) -> dict[str, str]:
        """The unit of each."""
        run, units = self._run, {}
        if "speed_kmh" in run.channels.get("dyno", ()):
            units["distance_km"] = "km"
        if self._cycle and self._driven:
            units |= dict.fromkeys(_OF_THE_TRACE, "km/h")
        if self._cycle and self._cycle.gear is not None and self.whole_cycles:
            units["gear"] = "1"
        if self._masses:
            for gas in (gas for gas, channel in _GASES.items() if channel in run.channels["analyser"]):
                units |= {f"{gas}_g_s": "g/s", f"{gas}_g": "g"}
        return units

    def signal(self, device: str, name: str) -> Signal:
        if device != DERIVED or name not in self.derived:
            return self._run.signal(device, name)
        if name == "distance_km":
            return self._distance_km
        if name in (*_OF_THE_TRACE, "gear"):
            parts = [each for each in self._traces if name != "gear" or each[0].cycle is self._cycle]
            return _joined([self._of_the_trace(name, *each) for each in parts])
        time_s, rates_g_s = _joined([Signal(each["time_s"], each[f"{name.split('_')[0]}_g_s"]) for each in self._rates])
        if name.endswith("_g_s"):
            return Signal(time_s, rates_g_s)
        return Signal(time_s + 0.5, np.cumsum(rates_g_s))  # after a gap the sum is not known

    @cached_property
    def whole_cycles(self) -> list[tuple[float, float]]:
        """The start and end of each drive of the run's own cycle, in run time."""
        ends_s = [
            (start, min(end_s, start.start_s + self._cycle.duration_s)) for start, end_s in self._driven if self._cycle
        ]
        return [(start.start_s, end_s) for start, end_s in ends_s if start.role == "measured"]

    @cached_property
    def _driven(self) -> list[tuple[CycleStart, float]]:
        """Each segment, with its end."""
        starts, ends_s = CycleStart.all_in(self._run), [each.time_s for each in CycleEnd.all_in(self._run)]
        last_s = min((each.time_s for each in self._run.events_of("aborted")), default=math.inf)
        return list(zip(starts, [*ends_s, *[last_s] * len(starts)], strict=False))

    def phases(self) -> list[tuple[float, float, str]]:
        phases = self._cycle.phases if self._cycle else ()
        return [
            (start_s + phase.start_s, min(start_s + phase.end_s, end_s), phase.name)
            for start_s, end_s in self.whole_cycles
            for phase in phases
            if start_s + phase.start_s < end_s
        ]

    def excursions(self) -> list[tuple[float, float, str]]:
        """As they were judged. Those of later cycles are as the cell saw them."""
        trace, logged = self._results.get("trace"), self._run.events_of("excursion")
        found: list[tuple[float, Mapping[str, Any]]] = []
        for start, end_s in self._driven:
            if self.whole_cycles and start.start_s == self.whole_cycles[0][0] and isinstance(trace, dict):
                found += [(start.start_s, each) for each in trace.get("excursions", ())]
            else:
                found += [
                    (start.start_s, each.data) for each in logged if start.start_s + 0.1 < each.time_s <= end_s + 0.1
                ]
        return [
            (
                zero_s + e["start_s"],
                zero_s + e["start_s"] + e["duration_s"],
                f"{e['duration_s']:.1f} s {e['side']} the band",
            )
            for zero_s, e in found
        ]

    @cached_property
    def _results(self) -> dict[str, Any]:
        return self._run.results

    @cached_property
    def _cycle(self) -> Cycle | None:
        if not (self._run.inputs.get("cycle") and self._run.inputs.get("rules")):
            return None
        return cycle if (cycle := Cycle.from_dict(self._run.inputs["cycle"])).is_a_trace else None

    @cached_property
    def _traces(self) -> list[tuple[Trace, float, float]]:
        """With their start and end. Where a segment is not the run's own cycle, its logged target is taken."""
        assert self._cycle is not None
        rules, found = self._run.inputs["rules"]["trace"], []
        tolerances = rules["speed_tolerance_kmh"], rules["time_tolerance_s"]
        own, logged = Trace(self._cycle, *tolerances), self._run.signal("supervisor", "target_kmh").present()
        for start, end_s in self._driven:
            time_s, target_kmh = logged.between(start.start_s, end_s - 0.01)
            if start.role == "measured":
                found.append((own, start.start_s, end_s))
            elif len(time_s) > 1:
                cycle = Cycle("", time_s - start.start_s, target_kmh, (Phase("", 0.0, time_s[-1] - start.start_s),))
                found.append((Trace(cycle, *tolerances), start.start_s, end_s))
        return found

    def _of_the_trace(self, name: str, trace: Trace, start_s: float, end_s: float) -> Signal:
        cycle = trace.cycle
        values: Floats = {"band_upper_kmh": trace.upper_kmh, "band_lower_kmh": trace.lower_kmh}.get(
            name, trace.target_kmh
        )
        if name == "gear" and cycle.gear is not None:
            values = cycle.gear[np.searchsorted(cycle.time_s, trace.time_s + 1e-6) - 1].astype(float)
        time_s, values = Signal(start_s + trace.time_s, values).between(start_s, end_s)
        if name == "speed_error_kmh":
            values = self._run.signal("dyno", "speed_kmh").between(start_s - 1, end_s + 1).resampled(time_s) - values
        return Signal(time_s, values)

    @cached_property
    def _distance_km(self) -> Signal:
        """From the start of the cycle, less the gaps. It never falls, so it can serve as an axis."""
        time_s, speed_kmh = self._run.signal("dyno", "speed_kmh").present()
        if not len(time_s):
            return Signal.empty()
        steps_s = np.diff(time_s)
        steps_km = np.maximum(speed_kmh[1:] + speed_kmh[:-1], 0.0) * np.where(steps_s > _MAX_GAP_S, 0.0, steps_s) / 7200
        distance_km = np.concatenate(([0.0], np.cumsum(steps_km)))
        zero_s = self.whole_cycles[0][0] if self.whole_cycles else time_s[0]
        return Signal(time_s, distance_km - np.interp(zero_s, time_s, distance_km))

    @cached_property
    def _masses(self) -> Masses | None:
        run = self._run
        if "imported" in run.inputs or not ({"analyser", "cvs"} <= run.channels.keys() and self.whole_cycles):
            return None
        with contextlib.suppress(InputError):  # its procedure is not installed, or its rules know no emissions
            plan = stored_plan(procedure_of(run), run)
            if isinstance(plan, ChassisPlan) and plan.car.fuel and plan.car.powertrain != "pev":
                return Masses(run, plan)
        return None

    @cached_property
    def _rates(self) -> list[dict[str, Floats]]:
        assert self._masses is not None
        emissions: Any = self._results.get("emissions")
        with contextlib.suppress(ValueError, TypeError, KeyError):
            phases, start_s = (
                [PhaseMasses.model_validate(each) for each in emissions["phases"]],
                self.whole_cycles[0][0],
            )
            if not any(math.isnan(phase.background.co2_pct) for phase in phases):
                rates = self._masses.second_by_second(start_s, phases)
                return [rates | {"time_s": start_s + rates["time_s"]}]
        return [self._masses.without_bags(*span_s) for span_s in self.whole_cycles if span_s[1] - span_s[0] >= 1]


def _joined(parts: list[Signal]) -> Signal:
    """Where one cycle follows another at once, the instant that they share is the later one's."""
    time_s, values = (np.concatenate(column) for column in zip(Signal.empty(), *parts, strict=True))
    keep = np.diff(time_s, append=math.inf) > 1e-6
    return Signal(time_s[keep], values[keep])
