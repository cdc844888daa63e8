"""A dynamometer behind a PLC, with the habits of real ones."""

import math
import struct

from simulators.devices.base import Refreshed
from simulators.devices.dyno import DynoController
from simulators.plant.plant import Plant
from simulators.plant.rollers import Mode
from simulators.wire.modbus import FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, ModbusError, cut

_STAGED, _CONTROL, _COMMAND, _ACTIVE = 100, 120, 122, 20
_BRAKE, _COMMIT, _LIFE = 0x0001, 0x0008, 0x0100  # bits of the control word
_COMMIT_S = 0.15  # for which its bit must stay set
_MODES = {0x5A5A0000: Mode.STANDBY, 0x5A5A0001: Mode.ROAD_LOAD, 0x5A5A0002: Mode.CONSTANT_SPEED}
_FLAGS = {"brake": 4, "remote": 5, "fault": 6, "watchdog_tripped": 7}
_SIMULATED = 0x8000
_SETTINGS = struct.Struct(">4fHH")
# It keeps its load in whole lb, and in hundredths of lbf, lbf/mph and so on.
_LBF, _MPH = 4.4482216, 1.609344
_STEPS = (0.45359237, 0.01 * _LBF, 0.0001 * _LBF / _MPH, 0.00001 * _LBF / _MPH**2)


class PlcDyno(DynoController, ModbusDevice):
    """A load acts only after a commit. Its watchdog wants a bit that toggles, and it lacks function 6."""

    FUNCTIONS = (2, 3, 4, 16)

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.power_up()
        self._staged = bytearray(_SETTINGS.pack(plant.rollers.inertia_kg, 0, 0, 0, 0, 0))
        self._control = _BRAKE
        self._commit_s = math.inf
        self._speed, self._force = Refreshed(0.08), Refreshed(0.2)
        plant.on_step.append(self._scan)

    def read_input(self, address: int, count: int) -> bytes:
        if address >= _ACTIVE:
            return cut(
                struct.pack(">4f", self.plant.rollers.inertia_kg, *self.plant.rollers.load), _ACTIVE, address, count
            )
        values = self.readings()
        speed_kmh, force_n = self._speed(self.now_s, values)["speed_kmh"], self._force(self.now_s, values)["force_n"]
        status = _SIMULATED | int(values["mode"]) | sum(int(values[name]) << bit for name, bit in _FLAGS.items())
        registers = struct.pack(
            ">ihHHH",
            -(2**31) if math.isnan(speed_kmh) else round(1000 * speed_kmh),
            -(2**15) if math.isnan(force_n) else round(force_n),
            (60_000 + int(10 * values["distance_m"])) % 2**16,
            status,
            int(values["heartbeat"]),
        )
        return cut(registers, 0, address, count)

    def read_bit(self, discrete: bool, address: int) -> bool:
        """The emergency stop's loop is closed while all is well."""
        if address > 1:
            raise ModbusError(ILLEGAL_ADDRESS)
        return self.confirm_button if address else not self.emergency_stop

    def read(self, address: int, count: int) -> bytes:
        if address == _CONTROL:
            return cut(self._control.to_bytes(2), _CONTROL, address, count)
        return cut(bytes(self._staged), _STAGED, address, count)

    def write(self, address: int, registers: bytes) -> None:
        value, start = int.from_bytes(registers), 2 * (address - _STAGED)
        if address == _CONTROL and len(registers) == 2:
            self._take_control_word(value)
        elif self.fault == "local":
            raise ModbusError(FAILURE)
        elif address == _COMMAND and len(registers) == 4:
            if value not in _MODES:
                raise ModbusError(ILLEGAL_VALUE)
            self.plant.rollers.mode = _MODES[value]
        elif 0 <= start <= len(self._staged) - len(registers):
            self._staged[start : start + len(registers)] = registers
            *_, target, watchdog_ms = _SETTINGS.unpack(self._staged)
            self.plant.rollers.target_kmh = target / 100
            if start + len(registers) == len(self._staged):
                self.set_watchdog(watchdog_ms / 1000)
        else:
            raise ModbusError(ILLEGAL_ADDRESS)

    def _take_control_word(self, word: int) -> None:
        changed = word ^ self._control
        if changed & _LIFE:
            self.feed_watchdog()
        if self.fault == "local":
            word = self._control ^ changed & _LIFE
        elif changed & _COMMIT:
            self._commit_s = self.now_s + _COMMIT_S if word & _COMMIT else math.inf
        self._control, self.plant.rollers.braked = word, bool(word & _BRAKE)

    def _scan(self, now_s: float) -> None:
        if now_s >= self._commit_s:
            self._commit_s, staged = math.inf, _SETTINGS.unpack(self._staged)
            rollers = self.plant.rollers
            rollers.inertia_kg, *rollers.load = (
                step * round(v / step) for v, step in zip(staged, _STEPS, strict=False)
            )
