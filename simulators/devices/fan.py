"""The fan's variable-speed drive on Modbus RTU, with ABB's profile or Danfoss's."""

import math
import struct
from enum import Enum
from typing import ClassVar

from simulators.devices.base import Arguments, Readings
from simulators.plant.plant import Plant
from simulators.wire.modbus import ILLEGAL_ADDRESS, ModbusDevice, ModbusError, cut

_SAFE_SPEED = 0.3
FULL_SPEED_KMH = 150.0


class Drive(ModbusDevice):
    """What any make of drive does. When the fieldbus falls silent it runs on at a safe speed."""

    RTU = True
    MEASURED: ClassVar[tuple[str, ...]] = ("speed_pct",)
    SILENCE_S = 3.0

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.running = False
        self.tripped = False
        self.reference = 0.0
        self.written_s = 0.0
        self.silent = False
        plant.on_step.append(self._run)

    def stop(self) -> None:
        if self.running and self.plant.car.controls.key_on:
            self.plant.truth.hazards.add("fan stopped under a running engine")
        self.running = self.plant.fan.running = False

    def _run(self, now_s: float) -> None:
        if self.fault == "trip":
            self.tripped, self.running = True, False
        self.silent = self.running and now_s - self.written_s > self.SILENCE_S
        self.plant.fan.running = self.running
        if self.fault != "local":
            self.plant.fan.demand = _SAFE_SPEED if self.silent else self.reference * self.running


class State(Enum):
    NOT_READY = 0x0000
    READY_TO_SWITCH_ON = 0x0001
    READY_TO_OPERATE = 0x0003
    OPERATING = 0x0007
    FAULT = 0x0008
    INHIBITED = 0x0040


class AbbDrive(Drive):
    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self._state = State.NOT_READY
        self._word = 0

    def measure(self) -> Readings:
        fan = self.plant.fan
        status = (State.FAULT if self.tripped else self._state).value | 0x1000
        status |= (self._word & 0b110) << 3  # OFF2 and OFF3 not active
        status |= 0x0080 * self.silent | 0x0200 * (self.fault != "local")
        status |= 0x0100 * (self.running and abs(fan.speed - fan.demand) < 0.01)
        return {"status_word": status, "speed_pct": 100 * fan.speed}

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        speed_pct = values["speed_pct"]
        actual = round(speed_pct * 200) if speed_pct == speed_pct else -32768
        words = (self._word, round(self.reference * 20000), 0, int(values["status_word"]), actual, 0)
        return cut(struct.pack(">HhhHhh", *words), 0, address, count)

    def write(self, address: int, registers: bytes) -> None:
        if address + len(registers) // 2 > 3:
            raise ModbusError(ILLEGAL_ADDRESS)
        self.written_s = self.now_s
        for register, (value,) in enumerate(struct.iter_unpack(">h", registers), address):
            if register == 1:
                self.reference = value / 20000
            elif register == 0 and self.fault != "local":
                self._control(value & 0xFFFF)

    def _control(self, word: int) -> None:
        reset_edge = word & ~self._word & 0x80
        self._word = word
        state = self._state
        if self.tripped:
            self.tripped = not reset_edge
            state = State.INHIBITED
        elif word & 0b110 != 0b110:
            state = State.INHIBITED
        elif not word & 1:
            state = State.NOT_READY if state is State.INHIBITED else State.READY_TO_SWITCH_ON
        elif state is State.READY_TO_SWITCH_ON:
            state = State.READY_TO_OPERATE
        elif state in (State.READY_TO_OPERATE, State.OPERATING):
            state = State.OPERATING if word & 0x0478 == 0x0478 else State.READY_TO_OPERATE
        self._state = state
        if state is State.OPERATING:
            self.running = True
        else:
            self.stop()


class DanfossDrive(Drive):
    """The FC profile has no sequence to go through. Only its control word restarts its timer."""

    SILENCE_S = 1.0

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self._word = 0

    def measure(self) -> Readings:
        status = 0x0008 if self.tripped else 0x0007
        status |= 0x0080 * self.silent | 0x0200 * (self.fault != "local") | 0x0800 * self.running
        return {"status_word": status, "speed_pct": 100 * self.plant.fan.speed}

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        speed_pct = values["speed_pct"]
        actual = round(speed_pct * 163.84) if speed_pct == speed_pct else -32768
        registers = {
            49999: self._word,
            50009: round(self.reference * 0x4000),
            50199: int(values["status_word"]),
            50209: actual,
        }
        if count != 1 or address not in registers:
            raise ModbusError(ILLEGAL_ADDRESS)
        return registers[address].to_bytes(2, signed=True)

    def write(self, address: int, registers: bytes) -> None:
        value = int.from_bytes(registers, signed=True)
        if len(registers) != 2 or address not in (49999, 50009):
            raise ModbusError(ILLEGAL_ADDRESS)
        if address == 50009:
            self.reference = value / 0x4000
        elif value & 0x0400 and self.fault != "local":  # without bit 10 the word is not valid
            self.tripped &= not value & ~self._word & 0x0080
            self._word, self.written_s = value, self.now_s
            if value & 0x007C == 0x007C and not self.tripped:
                self.running = True
            else:
                self.stop()


class FollowingFan(Drive):
    """Its own controller has it follow the rollers. The fieldbus can only watch."""

    MEASURED = ("speed_pct", "air_speed_kmh")
    SILENCE_S = math.inf

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.full_speed_kmh = FULL_SPEED_KMH
        self.starts_itself = self.follows = True

    def act(self, command: str, arguments: Arguments) -> None:
        if command == "start":
            self.running, self.tripped = True, False
        elif command == "stop":
            self.stop()

    def store(self, setting: str, value: float) -> None:
        if setting == "reference_pct":
            self.reference = value / 100

    def measure(self) -> Readings:
        speed = self.plant.fan.speed
        return {
            "speed_pct": 100 * speed,
            "air_speed_kmh": self.full_speed_kmh * speed,
            "running": self.running,
            "fault": self.tripped,
            "remote": self.fault != "local",
        }

    def read(self, address: int, count: int) -> bytes:
        values = self.readings()
        tenths = 0xFFFF if math.isnan(air_kmh := values["air_speed_kmh"]) else round(10 * air_kmh)
        status = int(values["running"]) | int(values["fault"]) << 1 | int(values["remote"]) << 2
        return cut(struct.pack(">HH", tenths, status), 0, address, count)

    def _run(self, now_s: float) -> None:
        speed_kmh = self.plant.rollers.speed_kmh
        if self.starts_itself:
            self.running = (speed_kmh > 0 or self.plant.car.controls.key_on) and not self.tripped
        if self.follows:
            self.reference = min(speed_kmh / self.full_speed_kmh, 1.0)
        super()._run(now_s)
