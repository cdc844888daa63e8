"""Runs that exist only in memory, with figures that are easy to calculate by hand.

Every phase takes 50 s and covers 1 km: 10 s up to 90 km/h, 30 s there and 10 s down. Every vehicle weighs 1600 kg
and has a road load of 440 N. So a phase demands 440 N × 875 m + 1.03 × 1600 kg × (25 m/s)² / 2, which is 250 Wh.
"""

import functools
from dataclasses import replace

import numpy as np

from cellctl.chassis.judging.trace import Driven
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import DrivenPhase, Driving
from cellctl.config.rules import load_rules
from cellctl.config.vehicle import Factors, RoadLoadEntry, load_vehicle
from cellctl.gas.results import Concentrations, LessBackground, PhaseMasses
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.emissions import Gases
from cellctl.regulation.signal import Signal
from cellctl.regulation.trace import Trace
from cellctl.runfile.run import Event, Run
from tests.support import RUNS, plan_of_run, setup_for

START_S = 100.0  # of the first cycle, in run time
PHASES = ("low", "medium", "high", "extra-high")
SAMPLE, AIR = Gases(1.33, 60.0, 40.0, 10.0, 5.0), Gases(0.04, 1.0, 3.0, 2.0, 0.1)  # petrol's DF is then 10
FULL_SCALE = Gases(4.0, 500.0, 200.0, 50.0, 50.0)
_DEVICES = {
    "analyser": {"rate_hz": 10, "delay_s": 3.0, "methane_response": 1.1},
    "cvs": {"rate_hz": 10, "filter_sample_returned": True},
    "particles": {"rate_hz": 10, "delay_s": 2.0, "calibration_factor": 1.05},
    "mains": {"rate_hz": 1},
    "battery": {"rate_hz": 10},
}
_vehicle, _rules = functools.cache(load_vehicle), functools.cache(load_rules)


class MadeUp(Run):
    """`signals` are by device/channel, and one that is None was not recorded."""

    def __init__(self, signals=(), events=(), amendments=()):
        self._signals = {tuple(key.split("/")): each for key, each in dict(signals).items() if each is not None}
        self.channels = {}
        for device, name in self._signals:
            self.channels.setdefault(device, {})[name] = "1"
        self.events = sorted(events, key=lambda each: each.time_s)
        self.attributes = {"simulated": True, "started_at": "2025-01-01T00:00:00+00:00"}
        self.amendments = [{"entered_at": self.attributes["started_at"], "data": e.model_dump()} for e in amendments]
        self.inputs = {"cell": {"devices": _DEVICES}, "used": list(self.channels)}

    def signal(self, device, channel):
        return self._signals.get((device, channel), Signal.empty())


def event(time_s, kind, **data):
    return Event(time_s, kind, kind, data)


def sampled(values, until_s=400.0, rate_hz=10):
    """A constant, or a function of run time, from 0 on."""
    time_s = np.arange(round(until_s * rate_hz) + 1) / rate_hz
    return Signal(time_s, np.zeros_like(time_s) + (values(time_s) if callable(values) else values))


def changed(signal, from_s, to_s, value=np.nan):
    """With another value strictly between those times. By default that makes a gap."""
    inside = (signal.time_s > from_s + 1e-6) & (signal.time_s < to_s - 1e-6)
    return Signal(signal.time_s, np.where(inside, value, signal.values))


def result_of(kind, /, **fields):
    """A result in which every figure that is not given is unknown."""
    figures = (key for key, entry in kind.model_fields.items() if entry.annotation is float and entry.is_required())
    return kind(**dict.fromkeys(figures, np.nan) | fields)


def one(checks, check_id):
    (found,) = [check for check in checks if check.id == check_id]
    return found


def verdict(check):
    return check.status, check.value, check.limit


@functools.cache
def _cycle(phases):
    time_s = np.array([0.0, *(50.0 * index + at_s for index in range(phases) for at_s in (10, 40, 50))])
    spans = tuple(Phase(name, 50.0 * index, 50.0 * index + 50) for index, name in enumerate(PHASES[:phases]))
    return Cycle("made-up", time_s, np.array([0.0, *[90.0, 90.0, 0.0] * phases]), spans)


@functools.cache
def _history():
    with Run(RUNS / "range.h5") as run:
        return plan_of_run(run).history


def plan_of(vehicle="petrol", rules="gtr15", phases=4, factors=(), setup=(), **changes):
    """`changes` are to the vehicle."""
    load = RoadLoadEntry(f0_n=440, f1_n_per_kmh=0, f2_n_per_kmh2=0)
    own = {"test_mass_kg": 1600.0, "road_load": load, "factors": Factors(**dict(factors))}
    car = _vehicle(vehicle).model_copy(update=own | changes)
    return ChassisPlan(
        setup_for(**{"procedure": "range", **dict(setup)}), car, _cycle(phases), _rules(rules), _history()
    )


def with_type1_rules(plan, **changes):
    return replace(plan, rules=plan.rules.model_copy(update={"type1": plan.type1.model_copy(update=changes)}))


def driven_of(plan, distance_km=1.0):
    phases = [result_of(DrivenPhase, **phase._asdict(), distance_km=distance_km) for phase in plan.cycle.phases]
    results = result_of(Driving, start_s=START_S, excursions=[], phases=phases)
    return Driven(START_S, Trace(plan.cycle, 2.0, 1.0), results, [])


def ranges_of(full_scale=FULL_SCALE, span_share=0.9):
    return {gas: {"full_scale": top, "span_gas": span_share * top} for gas, top in full_scale._asdict().items()}


def exhaust_run(signals=(), events=None, amendments=()):
    """The CVS moves 100 l/s. The tunnel holds air until the start, and then what the sample bags hold."""
    own = {
        "cvs/volume_m3": sampled(lambda t: t / 10),
        "cvs/flow_m3_min": sampled(6.0),
        "cvs/pressure_kpa": sampled(95.0),
        "ambient/temperature_c": sampled(23.0, rate_hz=1),
        "ambient/humidity_pct": sampled(50.0, rate_hz=1),
        "ambient/pressure_kpa": sampled(100.0, rate_hz=1),
    }
    for gas, sample, air in zip(Gases._fields, SAMPLE, AIR, strict=True):
        own[f"analyser/{gas}"] = changed(sampled(air), START_S, np.inf, sample)
    events = [event(90.0, "tunnel", ranges=ranges_of())] if events is None else events
    return MadeUp(own | dict(signals), events, amendments)


class Filled:
    """Stands in for `Bags`: every pair holds the same."""

    def __init__(self, sample=SAMPLE, background=AIR):
        self._held = {"sample": sample, "background": background}

    def gases(self, pair, kind):
        return self._held[kind]


def phase_of(name="low", **changes):
    """Step 1 of a phase of 1 km."""
    per_km = {"co2_g_km": 100.0, "co_g_km": 0.5, "thc_g_km": 0.05, "ch4_g_km": 0.01, "nmhc_g_km": 0.04}
    own = {"name": name, "distance_km": 1.0, "vmix_l": 5000.0, "nox_g_km": 0.02, "pn_per_km": 1e11}
    unread = {"sample": result_of(Concentrations), "background": result_of(Concentrations)}
    unread |= {"corrected": result_of(LessBackground), "mass_g": {}}
    return result_of(PhaseMasses, **own | per_km | unread | changes)


def segment_events(name, start_s, end_s, role="measured", cut=False):
    return [
        event(start_s, "cycle_start", start_s=start_s, role=role, segment=name),
        event(end_s, "cycle_end", role=role, segment=name, cut=cut),
    ]


def cycle_speed(plan, starts_s, until_s, scales=None):
    """The cycle driven from each of those times, exactly or at a multiple of its speed."""
    cycle, pairs = plan.cycle, list(zip(starts_s, scales or [1.0] * len(starts_s), strict=True))
    return sampled(lambda t: sum(k * np.interp(t - at_s, cycle.time_s, cycle.speed_kmh) for at_s, k in pairs), until_s)


def battery_giving(power_w):
    """The channels of a battery of 400 V."""
    return {
        "battery/current_a": Signal(power_w.time_s, -power_w.values / 400),
        "battery/voltage_v": Signal(power_w.time_s, np.full_like(power_w.values, 400.0)),
    }
