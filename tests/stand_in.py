"""A run held in memory and a plan with round figures, for testing one judge at a time."""

import functools
from dataclasses import replace
from datetime import date

import numpy as np

from cellctl.chassis.history import History
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.dyno_setting import basis_of
from cellctl.config.rules import load_rules
from cellctl.config.vehicle import Vehicle
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Event
from tests.support import cycle_of, setup_for

PASS, FAIL, OPEN = "pass", "fail", "not_checked"
TODAY = date(2026, 6, 15)
# Waits 10 s, gains 2 km/h a second, cruises at 40 km/h, loses 4 km/h a second, and waits 10 s.
HILL = cycle_of((0, 0), (10, 0), (30, 40), (40, 40), (50, 0), (60, 0))
# 1500 kg with what rotates, and 300 N at any speed: 3 kW at a steady 36 km/h.
CAR = {
    "name": "Round figures",
    "fuel": "petrol-e10",
    "fuel_density_kg_l": 0.75,
    "test_mass_kg": 1400,
    "rotating_mass_kg": 100,
    "running_order_mass_kg": 1300,
    "rated_power_kw": 100,
    "max_speed_kmh": 200,
    "road_load": {"f0_n": 300, "f1_n_per_kmh": 0, "f2_n_per_kmh2": 0},
}
rules_named = functools.cache(load_rules)


class StandIn:
    """What a judge reads of a `Run`. `signals` are by device/channel."""

    def __init__(self, signals=(), events=(), **inputs):
        self.events, self.inputs, self.channels = list(events), {"used": [], **inputs}, {}
        self._signals = {tuple(key.split("/")): signal for key, signal in dict(signals).items()}
        for device, name in self._signals:
            self.channels.setdefault(device, {})[name] = "1"

    def signal(self, device, channel):
        return self._signals.get((device, channel), Signal.empty())

    def latest_amendment(self, kind):
        return None

    def events_of(self, kind):
        return [event for event in self.events if event.kind == kind]


def event(time_s, kind, message="", **data):
    return Event(time_s, kind, message, data)


def plan_of(rules="gtr15", cycle=HILL, setup=(), known=(), **car):
    """`setup`, `known` and `car` change keys of the set-up, the cell's history and the vehicle file."""
    vehicle, rules = Vehicle(**CAR | car), rules_named(rules)
    history = History(today=TODAY, basis=basis_of(vehicle, rules, "cell", False, 2), **dict(known))
    return ChassisPlan(setup_for(**{"procedure": "type1", **dict(setup)}), vehicle, cycle, rules, history)


def for_a_log(plan):
    return replace(plan, vehicle=None, history=None)


def sampled(values, end_s, rate_hz=10, start_s=0):
    """A constant, or a function of time."""
    time_s = start_s + np.arange(round((end_s - start_s) * rate_hz) + 1) / rate_hz
    return Signal(time_s, np.zeros_like(time_s) + (values(time_s) if callable(values) else values))


def through(*points, rate_hz=10):
    """Straight lines between points of time and value."""
    time_s, values = np.array(points, dtype=float).T
    return sampled(lambda at_s: np.interp(at_s, time_s, values), time_s[-1], rate_hz, time_s[0])


def driven(cycle=HILL, start_s=0, rate_hz=10):
    return through(*zip(cycle.time_s + start_s, cycle.speed_kmh, strict=True), rate_hz=rate_hz)


def changed(signal, first_s, last_s, value):
    """With that value from the first time to the last, both included."""
    within = (signal.time_s > first_s - 1e-6) & (signal.time_s < last_s + 1e-6)
    return Signal(signal.time_s, np.where(within, value, signal.values))


def with_gap(signal, after_s, length_s):
    """With no value between those at the two ends of the gap."""
    return changed(signal, after_s + 1e-3, after_s + length_s - 1e-3, np.nan)


def by_id(checks):
    return {check.id: check for check in checks}


def verdict(check):
    return check.status, check.value, check.limit
