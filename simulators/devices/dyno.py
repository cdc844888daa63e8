"""The dynamometer's controller, behind Modbus TCP or AK."""

import math
import struct
from functools import partial

from simulators.devices.base import Arguments, Device, Readings
from simulators.plant.plant import Plant
from simulators.plant.rollers import Mode, Rollers
from simulators.wire.ak import AkDevice, figure
from simulators.wire.modbus import FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, ModbusError, cut

_LOAD = ("inertia_kg", "a_n", "b_n_per_kmh", "c_n_per_kmh2")


def work_panel(rollers: Rollers, command: str, arguments: Arguments) -> None:
    """Any rollers have a panel, whatever else they are wired to."""
    if command == "set_load":
        rollers.inertia_kg, *rollers.load = (arguments[name] for name in _LOAD)
    elif command in ("brake_on", "brake_off"):
        rollers.braked = command == "brake_on"
    elif command.upper() in Mode.__members__:
        rollers.mode = Mode[command.upper()]


class DynoController(Device):
    """When its watchdog runs out it stops motoring and holds the load of a level road. It never brakes by itself."""

    MEASURED = ("speed_kmh", "force_n")

    def power_up(self) -> None:
        self.watchdog_s = 0.0
        self.watchdog_tripped = False
        self.emergency_stop = False
        self.confirm_button = False
        self._fed_s = 0.0
        self.plant.on_step.append(self._watch)

    def measure(self) -> Readings:
        rollers = self.plant.rollers
        speed_kmh = self.plant.roller_speed_kmh(self.now_s)
        return {
            "speed_kmh": abs(speed_kmh + self.noise(0.008)) if speed_kmh else 0.0,
            "force_n": rollers.force_n + self.noise(1.5),
            "distance_m": rollers.distance_m + speed_kmh / 3.6 * (self.now_s - self.plant.time_s),
            "mode": rollers.mode,
            "brake": rollers.braked,
            "remote": self.fault != "local",
            "fault": self.fault == "trip",
            "emergency_stop": self.emergency_stop,
            "watchdog_tripped": self.watchdog_tripped,
            "confirm_button": self.confirm_button,
            "heartbeat": int(self.now_s * 1000) % 65536,
        }

    def act(self, command: str, arguments: Arguments) -> None:
        super().act(command, arguments)
        work_panel(self.plant.rollers, command, arguments)
        if command == "feed_watchdog":
            self.feed_watchdog()

    def store(self, setting: str, value: float) -> None:
        rollers = self.plant.rollers
        if setting == "watchdog_s":
            self.set_watchdog(value)
        elif setting == "target_speed_kmh":
            rollers.target_kmh = value
        elif setting == "grade_pct":
            rollers.grade_pct = value
        elif setting == "inertia_kg":
            rollers.inertia_kg = value
        elif setting in _LOAD:
            rollers.load[_LOAD.index(setting) - 1] = value

    def feed_watchdog(self) -> None:
        self._fed_s = self.now_s

    def set_watchdog(self, timeout_s: float) -> None:
        self.watchdog_s, self.watchdog_tripped = timeout_s, False

    def _watch(self, now_s: float) -> None:
        if self.watchdog_s and now_s - self._fed_s > self.watchdog_s:
            self.watchdog_tripped = True
        rollers = self.plant.rollers
        if self.watchdog_tripped or self.fault == "trip":
            rollers.grade_pct = 0.0
            if rollers.mode is Mode.CONSTANT_SPEED:
                rollers.mode = Mode.ROAD_LOAD


_READINGS = struct.Struct(">ffIHHH")
_SETTINGS = struct.Struct(">5fH")
_FLAG_NAMES = ("brake", "remote", "fault", "emergency_stop", "watchdog_tripped", "confirm_button")
_FLAGS = [(name, 1 << bit) for bit, name in enumerate(_FLAG_NAMES)]
_SIMULATED = 0x8000


class ModbusDyno(DynoController, ModbusDevice):
    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed)
        self.power_up()

    def read(self, address: int, count: int) -> bytes:
        if address >= 100:
            grade = struct.pack(">2xf", self.plant.rollers.grade_pct)
            return cut(self._settings() + grade, 100, address, count)
        values = self.readings()
        flags = _SIMULATED
        for name, mask in _FLAGS:
            if values[name] == 1:
                flags |= mask
        distance_cm = round(values["distance_m"] * 100) % 2**32
        registers = _READINGS.pack(
            values["speed_kmh"], values["force_n"], distance_cm, int(values["mode"]), flags, int(values["heartbeat"])
        )
        return cut(registers, 0, address, count)

    def write(self, address: int, registers: bytes) -> None:
        rollers, value = self.plant.rollers, int.from_bytes(registers)
        if address == 122:
            self.feed_watchdog()
        elif self.fault == "local":
            raise ModbusError(FAILURE)
        elif address == 120 and value in tuple(Mode):
            rollers.mode = Mode(value)
        elif address == 121:
            rollers.braked = bool(value)
        elif address == 112 and len(registers) == 4:
            (rollers.grade_pct,) = struct.unpack(">f", registers)
        elif 100 <= address <= 111 - len(registers) // 2:
            self._store(2 * (address - 100), registers)
        else:
            raise ModbusError(ILLEGAL_ADDRESS)

    def _settings(self) -> bytes:
        rollers = self.plant.rollers
        return _SETTINGS.pack(rollers.inertia_kg, *rollers.load, rollers.target_kmh, round(self.watchdog_s * 1000))

    def _store(self, start: int, registers: bytes) -> None:
        bank = bytearray(self._settings())
        bank[start : start + len(registers)] = registers
        inertia_kg, a, b, c, target_kmh, watchdog_ms = _SETTINGS.unpack(bank)
        if not (100 <= inertia_kg <= 8000 and 0 <= target_kmh <= 250 and math.isfinite(a + b + c)):
            raise ModbusError(ILLEGAL_VALUE)
        rollers = self.plant.rollers
        rollers.inertia_kg, rollers.load, rollers.target_kmh = inertia_kg, [a, b, c], target_kmh
        if start + len(registers) == len(bank):
            self.set_watchdog(watchdog_ms / 1000)


_MODES = {Mode.STANDBY: "STBY", Mode.ROAD_LOAD: "SRLS", Mode.CONSTANT_SPEED: "SKON"}


class AkDyno(DynoController, AkDevice):
    """The same machine behind AK, in m/s and kN."""

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "dynamometer")
        self.power_up()
        rollers = plant.rollers
        self.handlers |= {code: partial(self._set, "mode", mode) for mode, code in _MODES.items()}
        self.handlers |= {
            "SBRE": partial(self._set, "braked", True),
            "SLOS": partial(self._set, "braked", False),
            "EKON": lambda words: self._set("target_kmh", 3.6 * float(words[1]), words),
            "AKON": lambda _: figure(rollers.target_kmh / 3.6),
            "ESIM": self._set_load,
            "ASIM": lambda _: " ".join(
                map(figure, [rollers.inertia_kg, *(c * 3.6**n for n, c in enumerate(rollers.load))])
            ),
            "EWDG": lambda words: self.set_watchdog(float(words[1])),
            "AWDG": lambda _: figure(self.watchdog_s),
            "SWDG": lambda _: self.feed_watchdog(),
            "AWRT": self._report,
        }

    def _set(self, name: str, value: object, _: list[str]) -> None:
        setattr(self.plant.rollers, name, value)

    def _set_load(self, words: list[str]) -> None:
        inertia_kg, a, b, c = map(float, words[1:])
        self.plant.rollers.inertia_kg, self.plant.rollers.load = inertia_kg, [a, b / 3.6, c / 3.6**2]

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        remote = self.remote and v["remote"]
        return (
            f"{figure(v['speed_kmh'] / 3.6)} {figure(v['force_n'] / 1000)} {figure(v['distance_m'], 9)} "
            f"{_MODES[Mode(int(v['mode']))]} {'SBRE' if v['brake'] else 'SLOS'} {'SREM' if remote else 'SMAN'} "
            f"{v['emergency_stop']:.0f} {v['watchdog_tripped']:.0f} {v['heartbeat']:.0f}"
        )
