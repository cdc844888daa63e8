"""A power analyser on the car's battery."""

import math
import struct
from typing import ClassVar

from simulators.devices.base import Readings
from simulators.plant.plant import STEP_S, Plant
from simulators.wire.modbus import ModbusDevice, cut
from simulators.wire.text import TextDevice

_PAIR = struct.Struct(">ff")
_ITEMS = {"U": "voltage_v", "I": "current_a", "AH": "charge_ah", "WH": "energy_wh"}


class PowerAnalyser(ModbusDevice):
    MEASURED: ClassVar[tuple[str, ...]] = ("current_a", "voltage_v")

    def measure(self) -> Readings:
        if self.fault == "trip":
            return dict.fromkeys(self.MEASURED, float("nan"))
        battery = self.plant.car.battery
        return {"current_a": battery.current_a + self.noise(0.03), "voltage_v": battery.voltage_v + self.noise(0.005)}

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        return cut(_PAIR.pack(values["current_a"], values["voltage_v"]), 0, address, count)


class IntegratingAnalyser(PowerAnalyser):
    """It shows the means of each update period, and sums without a gap."""

    MEASURED = ("current_a", "voltage_v", "charge_ah", "energy_wh")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.update_s, self.sign, self.integrating = 0.1, 1.0, True
        self.charge_ah = self.energy_wh = 0.0
        self._samples: list[tuple[float, float]] = []
        self._shown = super().measure() | {"charge_ah": 0.0, "energy_wh": 0.0}
        plant.on_step.append(self._sample)

    def measure(self) -> Readings:
        return dict.fromkeys(self.MEASURED, math.nan) if self.fault == "trip" else self._shown

    def _sample(self, _: float) -> None:
        battery = self.plant.car.battery
        current_a, voltage_v = self.sign * battery.current_a + self.noise(0.03), battery.voltage_v + self.noise(0.005)
        self._samples.append((current_a, voltage_v))
        if self.integrating:
            self.charge_ah += current_a * STEP_S / 3600
            self.energy_wh += current_a * voltage_v * STEP_S / 3600
        if len(self._samples) >= round(self.update_s / STEP_S):
            current_a, voltage_v = (sum(each) / len(each) for each in zip(*self._samples, strict=True))
            sums = {"charge_ah": self.charge_ah, "energy_wh": self.energy_wh}
            self._samples, self._shown = [], {"current_a": current_a, "voltage_v": voltage_v, **sums}


class Wt310(TextDevice, IntegratingAnalyser):
    """With Yokogawa's text commands. As it comes, it sends headers, measures RMS and does not integrate."""

    def __init__(self, plant: Plant, seed: int) -> None:
        IntegratingAnalyser.__init__(self, plant, seed)
        self.integrating = False
        self._settings = {":COMM:HEAD": "ON", ":INP:MODE": "RMS", ":NUM:NORM:NUM": "2"}
        self._settings |= {":NUM:NORM:ITEM1": "U,1", ":NUM:NORM:ITEM2": "I,1"}

    def reply_to(self, request: str) -> str | None:
        """What it does not like, it passes over in silence."""
        header, _, value = request.partition(" ")
        if self.fault == "refuse":
            return None
        if header == "*IDN?":
            return "YOKOGAWA,WT310E,cellctl simulator,F1.03"
        if header == ":NUM:NORM:VAL?":
            return self._values()
        if header.endswith("?"):
            states = self._settings | {":INTEG:STAT": "START" if self.integrating else "STOP"}
            named = f"{header[:-1]} " if self._settings[":COMM:HEAD"] == "ON" else ""
            return named + states[header[:-1]] if header[:-1] in states else None
        if header in (":INTEG:STAR", ":INTEG:STOP"):
            self.integrating = header == ":INTEG:STAR"
        elif header == ":INTEG:RES" and not self.integrating:
            self.charge_ah = self.energy_wh = 0.0
        elif not self.integrating or header != ":INP:MODE":
            self._settings[header] = value
        return None

    def _values(self) -> str:
        values, numbers = dict(self.readings()), range(1, int(self._settings[":NUM:NORM:NUM"]) + 1)
        if self._settings[":INP:MODE"] != "DC":
            values["current_a"] = abs(values["current_a"])
        items = (self._settings.get(f":NUM:NORM:ITEM{number}", "").partition(",")[0] for number in numbers)
        return ",".join(f"{values.get(_ITEMS.get(item, ''), math.nan):.{3 + len(item)}E}" for item in items)
