"""The worst error of the speed from a pulse wheel and a simulated LabJack, by wheel and poll rate. About 10 minutes."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from drivers.pulse_wheel import PulseWheel
from simulators.devices.labjack import LabJackT4
from tests.support import plant_of, simulate

Steps = list[tuple[float, float, float, float]]  # the plant's time, speed, rate and distance

# The roller's diameter in m, pulses a turn, and polls a second.
_CHOICES = [(0.5, 360, 50), (0.5, 500, 50), (0.5, 500, 25), (0.5, 600, 50), (0.5, 1000, 50), (1.219, 1250, 50)]
_BOUND_KMH = 0.08
_SET_UP = {44108: 3, 44008: 1, 44136: 7, 44036: 1}


def runs() -> Iterator[tuple[str, dict[str, Any]]]:
    for vehicle in ("petrol", "electric"):
        for seed in range(3):
            for style in ("skilled", "sloppy"):
                yield (
                    f"{vehicle}-{style}-{seed}",
                    {"vehicle": vehicle, "style": style, "seed": seed, "cycle": "wltc-3b"},
                )
    for seed, (vehicle, warm) in enumerate([("petrol", False), ("petrol", True), ("electric", True)]):
        setup = {"procedure": "coastdown", "vehicle": vehicle, "warm": warm, "seed": seed, "cycle": None}
        yield f"coastdown-{seed}", setup


def record(path: Path, setup: dict[str, Any]) -> Steps:
    steps: Steps = []

    def listen(station: Any) -> None:
        if not steps:
            plant = plant_of(station)
            rollers = plant.rollers
            plant.on_step.append(lambda s: steps.append((s, rollers.speed_kmh, rollers.rate_kmh_s, rollers.distance_m)))
            plant.on_step[-1](plant.time_s)

    simulate(path, each_tick=listen, **setup)
    return steps


def errors(
    steps: Steps, diameter_m: float, pulses_per_turn: int, rate_hz: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, true speeds and errors of all samples but the first, which is not known."""
    rollers = SimpleNamespace(speed_kmh=0.0, rate_kmh_s=0.0, distance_m=0.0, force_n=0.0)
    plant: Any = SimpleNamespace(time_s=0.0, rollers=rollers, on_step=[])
    box = LabJackT4(plant, seed)
    box.diameter_m, box.pulses_per_turn = diameter_m, pulses_per_turn
    for address, value in _SET_UP.items():
        box.write(address, value.to_bytes(4))
    box.write(44900, (1).to_bytes(2))
    wheel = PulseWheel(math.pi * box.diameter_m / pulses_per_turn, pulses_per_turn)
    motions, box.now_s, clock_ticks = [], steps[0][0], 0
    for step in steps:
        while box.now_s < step[0] - 1e-9:
            period_ticks, count = struct.unpack(">I52xI", box.read(3008, 30))
            clock_ticks += (int.from_bytes(box.read(61520, 2)) - clock_ticks) % 2**32
            motions.append(wheel.see(box.now_s, count, period_ticks / 80e6, clock_ticks / 40e6))
            box.now_s += 1 / rate_hz
        plant.time_s, rollers.speed_kmh, rollers.rate_kmh_s, rollers.distance_m = step
        plant.on_step[0](plant.time_s)
    time_s, speed_kmh, _ = np.array(motions[1:]).T
    true_kmh = np.interp(time_s, *np.array(steps).T[:2])
    return time_s, true_kmh, speed_kmh - true_kmh


def print_row(recorded: dict[str, Steps], diameter_m: float, pulses_per_turn: int, rate_hz: float) -> None:
    worst = {"below 1 km/h": (0.0, ""), "above": (0.0, "")}
    samples, beyond = 0, {}
    for seed, (name, steps) in enumerate(recorded.items()):
        time_s, true_kmh, error_kmh = errors(steps, diameter_m, pulses_per_turn, rate_hz, seed)
        error_kmh = np.nan_to_num(abs(error_kmh), nan=math.inf)
        samples += len(time_s)
        if number := int((error_kmh > _BOUND_KMH).sum()):
            beyond[name] = number
        for band, within in zip(worst, (true_kmh < 1, true_kmh >= 1), strict=True):
            at = np.argmax(np.where(within, error_kmh, 0))
            worst[band] = max(worst[band], (error_kmh[at], f"{name}, {time_s[at]:.1f} s, {true_kmh[at]:.2f} km/h"))
    wheel = f"{pulses_per_turn} pulses on {diameter_m} m"
    print(f"  {wheel}, {rate_hz} Hz: {sum(beyond.values())} of {samples} samples beyond", beyond or "")
    for band, (error, where) in worst.items():
        print(f"    {band}: {error:.3f} km/h ({where})", flush=True)


def main(folder: Path) -> None:
    recorded = {name: record(folder / f"{name}.h5", setup) for name, setup in runs()}
    for choice in _CHOICES:
        print_row(recorded, *choice)
