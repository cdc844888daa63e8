"""A device that has the registers of a Modbus profile."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from drivers.modbus_profile import BIT_TABLES, FORMATS, Answer, ModbusProfile, Register, Write, words_of
from simulators.devices.base import Arguments, Device
from simulators.profiled.face import Face, raw_of
from simulators.wire.modbus import ModbusDevice

Words = dict[int, int]  # by address


class RegisterFace(ModbusDevice, Face):
    FUNCTIONS = (1, 2, 3, 4, 5, 6, 16)
    profile: ModbusProfile

    def __init__(self, profile: ModbusProfile, machine: Device) -> None:
        super().__init__(machine.plant, 0)
        self.wear(profile, machine)
        self._written: dict[str, Words] = defaultdict(dict, holding=dict(profile.write_only))
        rules = profile.control.start if profile.control else []
        # A drive that is ready to run at once.
        self._status = next((word for word in range(2**16) if all(word & rule.mask != rule.value for rule in rules)), 0)

    def read(self, address: int, count: int) -> bytes:
        return struct.pack(f">{count}H", *self._table("holding", address, count))

    def read_input(self, address: int, count: int) -> bytes:
        return struct.pack(f">{count}H", *self._table("input", address, count))

    def read_bit(self, discrete: bool, address: int) -> bool:
        return bool(self._table("discrete" if discrete else "coil", address, 1)[0])

    def write_coil(self, address: int, on: bool) -> None:
        self._take("coil", {address: int(on)})

    def write(self, address: int, registers: bytes) -> None:
        self._take("holding", words := dict(enumerate(struct.unpack(f">{len(registers) // 2}H", registers), address)))
        for name, setting in self.profile.settings.items():
            if setting.address == address:
                self.store(name, self._number(setting, words) * setting.scale + setting.offset)
                if name == "control_word" and (control := self.profile.control):
                    self.act("start" if words[address] == control.run else "stop", {})

    def _take(self, table: str, words: Words) -> None:
        before = dict(zip(words, self._table(table, min(words), len(words)), strict=True))
        self._written[table] |= words
        self.hear(partial(self._as_step, table, before, words))

    def _as_step(self, table: str, before: Words, words: Words, step: Write) -> Arguments | None:
        if (step.table, step.address, 1 if table == "coil" else words_of(step.type)) != (table, min(words), len(words)):
            return None
        new, old = self._number(step, words), self._number(step, before)
        if step.bit is not None:
            new, old = (int(each) >> step.bit & 2**step.bits - 1 for each in (new, old))
            if new == old and words != before:  # it was meant for another bit
                return None
        if step.value in ("toggle", "count"):
            return {} if new != old else None
        if isinstance(step.value, str):
            value = round(new * step.scale, 6)
            return {step.value[1:-1]: int(value) if value == int(value) else value}
        return {} if math.isclose(new, step.value or 0, rel_tol=1e-7 * (step.type[0] == "f")) else None

    def _table(self, table: str, address: int, count: int) -> list[int]:
        words = {at: self._written[table].get(at, 0) for at in range(address, address + count)}
        for point, raw in self._points(table, range(address - 3, address + count)):
            size = 1 if table in BIT_TABLES else words_of(point.type)
            if point.bit is not None:
                whole = {at: words.get(at, 0) for at in range(point.address, point.address + size)}
                mask = 2**point.bits - 1 << point.bit
                raw = (
                    int(self._number(point, whole)) & ~mask | (0 if math.isnan(raw) else round(raw)) << point.bit & mask
                )
            words |= dict(enumerate(self._words(point, raw), point.address))
        return [words[at] for at in range(address, address + count)]

    def _points(self, table: str, near: range) -> Iterator[tuple[Register, float]]:
        """Whole words first, and then the bits in them."""
        profile = self.profile

        def is_near(point: Register) -> bool:
            return point.table == table and point.address in near

        for each in filter(is_near, (*profile.identify.values(), *profile.expect.values())):
            yield each, raw_of(each, getattr(each, "equals", 0))
        for name, setting in profile.settings.items():
            if setting.echo and is_near(setting.echo):
                yield setting.echo, raw_of(setting.echo, self.settings.get(name, 0.0))
        for query, answers in profile.queries.items():
            yield from ((each, raw_of(each, self._answered(query, each, answers))) for each in answers if is_near(each))
        for name, reading in sorted(profile.readings.items(), key=lambda item: item[1].bit is not None):
            if is_near(reading):
                yield reading, self._status if name == "status_word" else raw_of(reading, self.value_of(name, reading))

    def _answered(self, query: str, register: Answer, answers: list[Answer]) -> float:
        """Registers hold no words: a range is its number, and a state is 1 while anything runs."""
        found = self.answer(query, register.when)
        if query == "state":
            return bool(found)
        if query == "range":
            return float(str(found[0]).lstrip("M"))
        numbers = [each for each in found if not isinstance(each, str)]
        place = [each for each in answers if each.when == register.when].index(register)
        return numbers[place] if place < len(numbers) else 0.0

    def _swaps(self, point: Register | Write) -> bool:
        return (point.word_order or self.profile.word_order) == "little"

    def _number(self, point: Register | Write, words: Words) -> float:
        ordered = [words[at] for at in sorted(words, reverse=self._swaps(point))]
        number: float = struct.unpack(">" + FORMATS[point.type], struct.pack(f">{len(ordered)}H", *ordered))[0]
        return number

    def _words(self, point: Register, raw: float) -> list[int]:
        size = 2 * words_of(point.type)
        if point.type[0] == "f":
            data = struct.pack(">" + FORMATS[point.type], raw)
        else:
            top = 2 ** (8 * size - (point.type[0] == "i"))
            whole = 0 if math.isnan(raw) else int(raw) if point.wraps else round(raw)
            whole = whole if point.wraps else max(min(whole, top - 1), -top * (point.type[0] == "i"))
            data = (whole % 2 ** (8 * size)).to_bytes(size)
        words = list(struct.unpack(f">{size // 2}H", data))
        return words[::-1] if self._swaps(point) else words
