"""A LabJack T4 or T7, with a pulse wheel on the rollers wired to a period line and a counter, and the force on AIN0."""

import math
import random
import struct
from functools import lru_cache
from typing import ClassVar, NoReturn

from simulators.devices.base import Readings
from simulators.plant.maths import clamp
from simulators.plant.plant import Plant
from simulators.plant.rollers import Mode
from simulators.wire.modbus import FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, ModbusError

PULSES_PER_TURN = 600
ROLLER_DIAMETER_MM = 500.0
FORCE_N_PER_V = 500.0

_MISPLACED = 0.002  # of the pitch, at most: 94 % of the periods are within ±0.3 %, and all within ±0.4 %
_LATENCY_S = (0.0003, 0.0013)
_CRYSTAL_ERROR = 20e-6
_STEP_V, _RANGE_V = 0.0049, 10.0
_CORE_HZ, _TIMER_HZ = 80e6, 40e6

_AIN0, _RESULT, _RESULT_FLOAT, _CAUSE, _TEST, _MODEL, _TIMER = 0, 3000, 3500, 55000, 55100, 60000, 61520
_ENABLE, _INDEX, _OPTIONS, _CONFIG_A, _CONFIG_B = 44000, 44100, 44200, 44300, 44400
_CLOCK_ENABLE, _CLOCK_DIVISOR, _CLOCK_ROLL = 44900, 44901, 44904
_SHORT = (_CLOCK_ENABLE, _CLOCK_DIVISOR, _CAUSE)  # 16 bits; all others have 32
_PERIOD, _HARDWARE_COUNTER, _INTERRUPT_COUNTER = (3, 4), 7, 8
_COUNTER_LINE, _CLOCK_LINES = 18, (16, 17)
_CLOCK_IS_STOPPED, _LINE_IS_ENABLED = 2554, 2566
_FLOAT = struct.Struct(">f")


@lru_cache(maxsize=8)
def _misplacements(seed: int, pulses_per_turn: int) -> list[float]:
    rng = random.Random(f"wheel {seed}")
    return [rng.uniform(-_MISPLACED, _MISPLACED) for _ in range(pulses_per_turn)]


class _Wheel:
    """When the edges passed the sensor."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self.edges = 0
        self.last_edge_s = self.edge_before_s = -math.inf
        self._plant, self._seed = plant, seed
        self._start_m = plant.rollers.distance_m
        self._start_pitches = random.Random(f"wheel's angle {seed}").uniform(0.01, 0.99)
        self.take_motion()

    def take_motion(self) -> None:
        """It holds until the plant's next step."""
        rollers = self._plant.rollers
        self._from_s, self._from_m = self._plant.time_s, rollers.distance_m - self._start_m
        self._speed_m_s, self._rate_m_s2 = rollers.speed_kmh / 3.6, rollers.rate_kmh_s / 3.6

    def turn_to(self, time_s: float, pulses_per_turn: int, diameter_m: float) -> None:
        span_s = time_s - self._from_s
        if self._rate_m_s2 < 0:
            span_s = min(span_s, -self._speed_m_s / self._rate_m_s2)
        pitch_m, misplaced = math.pi * diameter_m / pulses_per_turn, _misplacements(self._seed, pulses_per_turn)

        def place_m(edge: int) -> float:
            return (edge + misplaced[edge % pulses_per_turn] - self._start_pitches) * pitch_m

        at_m = self._from_m + (self._speed_m_s + self._rate_m_s2 * span_s / 2) * span_s
        newest = int(at_m / pitch_m + self._start_pitches) + 1
        while place_m(newest) > at_m:
            newest -= 1
        for edge in range(max(self.edges + 1, newest - 1), newest + 1):
            self.edges, self.edge_before_s, self.last_edge_s = edge, self.last_edge_s, self._time_at(place_m(edge))

    def _time_at(self, place_m: float) -> float:
        way_m = place_m - self._from_m
        speeds_m_s = self._speed_m_s + math.sqrt(max(self._speed_m_s**2 + 2 * self._rate_m_s2 * way_m, 0.0))
        return self._from_s + (2 * way_m / speeds_m_s if speeds_m_s else 0.0)


class _LabJack(ModbusDevice):
    MEASURED = ("force_v",)
    MODEL: ClassVar[int]
    LINES: ClassVar[range]
    PERIOD_LINE: ClassVar[int]  # the first of the two that can measure one

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.pulses_per_turn = PULSES_PER_TURN
        self.diameter_m = ROLLER_DIAMETER_MM / 1000
        self.force_n_per_v, self.force_zero_v = FORCE_N_PER_V, 0.0
        self._wheel = _Wheel(plant, seed)
        self._served_s = 0.0
        self._crystal = 1 + _CRYSTAL_ERROR * (2 * self._random() - 1)
        self._timer_start = self._random() * 2**32
        self.lose_set_up()
        plant.rollers.mode, plant.rollers.braked = Mode.ROAD_LOAD, False  # on their own panel
        plant.on_step.append(self._follow)

    def lose_set_up(self) -> None:
        """As after a power cut."""
        banks = (_ENABLE, _INDEX, _OPTIONS, _CONFIG_A, _CONFIG_B)
        self._set_up = {bank + 2 * line: 0 for bank in banks for line in self.LINES}
        self._set_up |= {_CLOCK_ENABLE: 0, _CLOCK_DIVISOR: 0, _CLOCK_ROLL: 0}
        self._enabled_at: dict[int, int] = {}  # the wheel's edges by then, by a line's or the clock's enable
        self._cause = 0

    def measure(self) -> Readings:
        force_v = (self.plant.rollers.force_n + self.noise(1.5)) / self.force_n_per_v + self.force_zero_v
        return {
            "edges": self._wheel.edges,
            "period_s": (self._wheel.last_edge_s - self._wheel.edge_before_s) * self._crystal,
            "timer_s": self._served_s * self._crystal,
            "force_v": round(clamp(force_v, -_RANGE_V, _RANGE_V) / _STEP_V) * _STEP_V,
        }

    def read(self, address: int, count: int) -> bytes:
        self._serve()
        values, registers = self.readings(), b""
        while len(registers) < 2 * count:
            registers += self._value_at(address + len(registers) // 2, values)
        if len(registers) > 2 * count:  # half of a value
            raise ModbusError(ILLEGAL_ADDRESS)
        return registers

    def write(self, address: int, registers: bytes) -> None:
        self._serve()
        while registers:
            size = 2 if address in _SHORT else 4
            if address not in self._set_up or len(registers) < size:
                raise ModbusError(ILLEGAL_ADDRESS)
            if self.fault != "trip":  # then nothing holds
                self._store(address, int.from_bytes(registers[:size]))
            address, registers = address + size // 2, registers[size:]

    def _follow(self, now_s: float) -> None:
        self._wheel.turn_to(now_s, self.pulses_per_turn, self.diameter_m)
        self._wheel.take_motion()

    def _serve(self) -> None:
        """A request takes time, even while a virtual clock stands."""
        least_s, most_s = _LATENCY_S
        self._served_s = max(self._served_s, self.now_s) + least_s + (most_s - least_s) * self._random()
        self._wheel.turn_to(self._served_s, self.pulses_per_turn, self.diameter_m)
        if self.fault == "trip":
            self.lose_set_up()

    def _value_at(self, address: int, values: Readings) -> bytes:
        if address % 2 == 0 and (line := (address - _RESULT) // 2) in self.LINES:
            return self._result(line, values).to_bytes(4)
        if address % 2 == 0 and (line := (address - _RESULT_FLOAT) // 2) in self.LINES:
            is_period = self._set_up[_INDEX + 2 * line] in _PERIOD
            return _FLOAT.pack(self._result(line, values) / (self._clock_hz() if is_period else 1))
        if address in self._set_up:
            return self._set_up[address].to_bytes(2 if address in _SHORT else 4)
        if address == _TIMER:
            return (int(self._timer_start + values["timer_s"] * _TIMER_HZ) % 2**32).to_bytes(4)
        if address == _AIN0:
            return _FLOAT.pack(values["force_v"])
        if address == _MODEL:
            return _FLOAT.pack(self.MODEL)
        if address == _TEST:
            return bytes.fromhex("00112233")
        if address == _CAUSE:
            return self._cause.to_bytes(2)
        raise ModbusError(ILLEGAL_ADDRESS)

    def _result(self, line: int, values: Readings) -> int:
        enabled_at = self._enabled_at.get(_ENABLE + 2 * line)
        if enabled_at is None or line not in (self.PERIOD_LINE, _COUNTER_LINE):
            return 0
        edges = int(values["edges"])
        if self._set_up[_INDEX + 2 * line] not in _PERIOD:
            return max(edges - enabled_at, 0) % 2**32
        if edges - max(enabled_at, self._enabled_at.get(_CLOCK_ENABLE, edges)) < 2:
            return 0
        # Either edge may fall anywhere within a tick. A period that spans a long stop wraps with the clock.
        ticks = int(values["period_s"] * self._clock_hz() + edges * 0.6180339887 % 1)
        return ticks % (self._set_up[_CLOCK_ROLL] or 2**32)

    def _clock_hz(self) -> float:
        return _CORE_HZ / (self._set_up[_CLOCK_DIVISOR] or 1)

    def _store(self, address: int, value: int) -> None:
        if address == _CLOCK_ENABLE:
            self._check_clock(value)
        elif address < _INDEX:
            self._check_enable((address - _ENABLE) // 2, value)
        elif address < _OPTIONS and self._set_up[address - _INDEX + _ENABLE] and value != self._set_up[address]:
            self._refuse(_LINE_IS_ENABLED)
        if address == _CLOCK_ENABLE or address < _INDEX:
            if value:
                self._enabled_at.setdefault(address, self._wheel.edges)
            else:
                self._enabled_at.pop(address, None)
        self._set_up[address] = value

    def _check_clock(self, enable: int) -> None:
        if not enable and not self._set_up[_CLOCK_ENABLE]:
            self._refuse(_CLOCK_IS_STOPPED)
        if enable > 1 or (enable and any(self._set_up[_ENABLE + 2 * line] for line in _CLOCK_LINES)):
            raise ModbusError(ILLEGAL_VALUE)

    def _check_enable(self, line: int, enable: int) -> None:
        index = self._set_up[_INDEX + 2 * line]
        if index == _HARDWARE_COUNTER:
            possible = 16 <= line <= 19 and not (line in _CLOCK_LINES and self._set_up[_CLOCK_ENABLE])
        elif index == _INTERRUPT_COUNTER:
            possible = line == self.PERIOD_LINE
        else:
            possible = index in _PERIOD and line in (self.PERIOD_LINE, self.PERIOD_LINE + 1)
        if enable > 1 or (enable and not possible):
            raise ModbusError(ILLEGAL_VALUE)

    def _refuse(self, cause: int) -> NoReturn:
        self._cause = cause
        raise ModbusError(FAILURE)


class LabJackT4(_LabJack):
    MODEL, LINES, PERIOD_LINE = 4, range(4, 20), 4


class LabJackT7(_LabJack):
    MODEL, LINES, PERIOD_LINE = 7, range(20), 0
