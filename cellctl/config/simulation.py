"""Options of a simulated cell."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from cellctl.config.files import suggestion
from cellctl.errors import InputError

DRIVERS = ("robot", "skilled", "sloppy")
FAULT_KINDS = ("silent", "disconnect", "late", "garbage", "split", "refuse", "frozen", "invalid", "trip", "local")
OWN_FAULTS = {"analyser": ("drift", "slow"), "ambient": ("hot",), "vehicle": ("stall", "rich")}
_FAULT = re.compile(r"([\w-]+):([\w-]+)@(\d+(?:\.\d+)?)(?:\+(\d+(?:\.\d+)?))?")


class Fault(NamedTuple):
    device: str
    kind: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Simulation:
    speed: float = 1.0  # 1 is real time; any other is virtual time, and infinity is flat out
    seed: int = 0
    driver: str = "skilled"
    faults: tuple[Fault, ...] = ()


def parse_simulation(speed: str | None, seed: int | None, driver: str | None, faults: list[str] | None) -> Simulation:
    if driver is not None and driver not in DRIVERS:
        raise InputError(f"--driver: unknown driver {driver!r}. Choose from {', '.join(DRIVERS)}.")
    return Simulation(
        _parse_speed(speed or "1"), seed or 0, driver or "skilled", tuple(map(_parse_fault, faults or ()))
    )


def _parse_speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"--speed: must be 'max' or a number of at least 0.01, not {text!r}.")
    return speed


def _parse_fault(text: str) -> Fault:
    if not (match := _FAULT.fullmatch(text)):
        raise InputError(f"--fault: {text!r} is not DEVICE:KIND@START_S[+LENGTH_S], as in dyno:silent@120+5.")
    device, kind, start, length = match.groups()
    known = (*(() if device == "vehicle" else FAULT_KINDS), *OWN_FAULTS.get(device, ()))
    if kind not in known:
        raise InputError(
            f"--fault: {device} has no fault {kind!r}.{suggestion(kind, known)} Known: {', '.join(known)}."
        )
    return Fault(device, kind, float(start), float(start) + float(length or math.inf))
