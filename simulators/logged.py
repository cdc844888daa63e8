"""Makes simulated devices answer from a log instead of the plant."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from simulators.devices.analyser import Analyser
from simulators.devices.base import Device, Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, figure
from simulators.wire.modbus import ModbusDevice, cut

OWN_ADDRESS, OWN_REQUEST = 30_000, "ALOG K0"  # where a device has the channels of another profile
_ENDED_WITHIN_S = 2.0


class Tape(Protocol):
    """The log as of now."""

    def values(self, device: str) -> Readings: ...

    def fault(self, device: str) -> str | None: ...

    def upcoming(self, kind: str) -> tuple[float, Mapping[str, Any]]: ...


class LoggedBank(ModbusDevice):
    """Any channels, as 64-bit floats from address 0."""

    def __init__(self, plant: Plant, resting: Readings) -> None:
        super().__init__(plant, 0)
        self._resting = resting

    def measure(self) -> Readings:
        return self._resting

    def read(self, address: int, count: int) -> bytes:
        values = self.readings().values()
        return cut(struct.pack(f">{len(values)}d", *values), 0, address, count)


def serve_from(tape: Tape, name: str, device: Device, channels: Sequence[str]) -> None:
    """States that the log lacks still come from the plant. Measured values never do."""

    absent = {key: math.nan for key in device.MEASURED if channels and key not in channels}

    def source() -> Readings:
        logged = tape.values(name)
        return {key: logged.get(key, absent.get(key, value)) for key, value in device.measure().items()}

    device.source = source
    if isinstance(device, AkDevice):
        device.patient = True


def serve_own(tape: Tape, name: str, device: Device, channels: Mapping[str, float]) -> None:
    """Each channel comes with its scale. Outside the log, those that the device knows come from the plant."""

    def values() -> list[float]:
        known = tape.values(name) | device.readings()
        return [known.get(channel, math.nan) / scale for channel, scale in channels.items()]

    if channels and isinstance(device, AkDevice):
        device.handlers[OWN_REQUEST[:4]] = lambda _: " ".join(figure(value, 17) for value in values())
    elif channels and isinstance(device, ModbusDevice):
        device.input_bank = OWN_ADDRESS, lambda: struct.pack(f">{len(channels)}d", *values())


def offer_flows(cvs: AkDevice, flows_m3_min: Sequence[float]) -> None:
    cvs.handlers |= {"AVEN": lambda _: " ".join(map(figure, flows_m3_min)), "SVEN": lambda _: None}


def offer_ranges(bench: AkDevice, selections: Sequence[Mapping[str, Mapping[str, Any]]]) -> None:
    """Each selection holds a range by gas, with its name, full_scale and span_gas."""
    selected: dict[str, str] = {}

    def by_range(channel: str, key: str) -> str:
        gas = Analyser.MEASURED[int(channel[1:]) - 1]
        values = {each[gas]["name"]: each[gas][key] * (1e4 if gas == "co2_pct" else 1) for each in selections}
        return " ".join(f"{name} {value:.9g}" for name, value in values.items())

    bench.handlers |= {
        "AMBE": lambda words: by_range(words[0], "full_scale"),
        "AKAK": lambda words: by_range(words[0], "span_gas"),
        "SEMB": lambda words: selected.update({words[0]: words[1]}),
        "AEMB": lambda words: selected[words[0]],
        "SEKA": lambda _: None,
    }


def offer_self_tests(counter: AkDevice, tape: Tape) -> None:
    def state(_: list[str]) -> str:
        ahead_s = tape.upcoming("particle_test")[0]
        return "SREM STBY" if ahead_s < _ENDED_WITHIN_S else "SREM SNGA SLEC"

    def result(_: list[str]) -> str:
        return figure(tape.upcoming("particle_test")[1].get("per_cm3", math.nan))

    counter.handlers |= {"ASTZ": state, "ANGA": result, "ALEC": result}
