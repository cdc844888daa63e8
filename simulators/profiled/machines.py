"""What stands behind a lab's own profile: a simulated device of that kind, fitted out as the cell file says."""

import math
from collections.abc import Mapping
from typing import Any

from drivers.profile import Profile
from simulators.devices.analyser import Analyser
from simulators.devices.base import Device, Readings
from simulators.devices.cvs import Cvs
from simulators.devices.dyno import AkDyno
from simulators.devices.extra import RegisterBank
from simulators.devices.fan import FULL_SPEED_KMH, FollowingFan
from simulators.devices.mains import MainsMeter
from simulators.devices.particles import ParticleCounter
from simulators.devices.power import IntegratingAnalyser
from simulators.devices.weather import Vaisala
from simulators.plant.plant import Plant

Entry = Mapping[str, Any]  # the device's keys in the cell file


class _Balance(RegisterBank):
    def measure(self) -> Readings:
        return {"mass_mg": 92.4013 + self.noise(0.0003)}


class _RollersWithWheel(AkDyno):
    """Its teeth are even, and its box answers at once."""

    def __init__(self, plant: Plant, seed: int, entry: Entry) -> None:
        super().__init__(plant, seed)
        self._pitch_m = math.pi * entry["roller_diameter_mm"] / 1000 / entry["pulses_per_turn"]
        self._n_per_v, self._zero_v = entry["force_n_per_v"] or math.inf, entry["force_zero_v"]
        self._period_s = 0.0

    def measure(self) -> Readings:
        values, rollers = super().measure(), self.plant.rollers
        speed_m_s = self.plant.roller_speed_kmh(self.now_s) / 3.6
        pulses = (
            rollers.distance_m + (rollers.speed_kmh / 3.6 + speed_m_s) / 2 * (self.now_s - self.plant.time_s)
        ) / self._pitch_m
        squared = (
            speed_m_s**2 - 2 * rollers.rate_kmh_s / 3.6 * (pulses % 1 + 0.5) * self._pitch_m
        )  # over the last tooth
        self._period_s = self._pitch_m / math.sqrt(squared) if speed_m_s and squared > 1e-6 else self._period_s
        return values | {
            "pulse_count": math.floor(pulses),
            "pulse_period_s": self._period_s,
            "clock_s": self.now_s,
            "force_v": values["force_n"] / self._n_per_v + self._zero_v,
        }


def machine_for(profile: Profile, entry: Entry, plant: Plant, seed: int) -> Device:
    machine = _of_kind(profile, entry, plant, seed)
    machine.act("remote", {})
    if "sample" not in profile.commands and profile.kind in ("analyser", "particles"):
        machine.act("sample", {})
    return machine


def fit_out(device: Device, profile: Profile, entry: Entry) -> None:
    """Also for the devices of shipped profiles."""
    if isinstance(device, Analyser):
        device.standing_errors = tuple(code for code in profile.ignore_errors if isinstance(code, int))
        for gas, ranges in entry["ranges"].items():
            device.fit_ranges(gas, sorted([tuple(each.values()) for each in ranges], key=lambda each: each[1]))
    elif isinstance(device, ParticleCounter) and entry["reduction_factor"]:
        device.reduction = entry["reduction_factor"]
    elif isinstance(device, Cvs) and len(entry["flows_m3_min"]) == 1:
        device.act("select_flow", {"flow": entry["flows_m3_min"][0]})
    elif isinstance(device, IntegratingAnalyser):
        device.update_s, device.sign = (
            1 / (profile.refresh_hz or math.inf),
            -1.0 if entry["discharge_positive"] else 1.0,
        )
    elif isinstance(device, FollowingFan):
        device.full_speed_kmh = entry["full_speed_kmh"] or FULL_SPEED_KMH
        device.starts_itself = not ("start" in profile.commands or "control_word" in profile.settings)
        device.follows = "reference_pct" not in profile.settings


def _of_kind(profile: Profile, entry: Entry, plant: Plant, seed: int) -> Device:
    if profile.kind == "dyno" and entry["pulses_per_turn"] and entry["roller_diameter_mm"]:
        return _RollersWithWheel(plant, seed, entry)
    makers: dict[str, Any] = {
        "dyno": AkDyno,
        "cvs": Cvs,
        "analyser": Analyser,
        "fan": FollowingFan,
        "ambient": Vaisala,
        "particles": ParticleCounter,
        "battery": IntegratingAnalyser,
        "mains": MainsMeter,
        "balance": _Balance,
    }
    machine: Device = makers.get(profile.kind, RegisterBank)(plant, seed)
    return machine
