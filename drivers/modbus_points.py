"""A Modbus register map as named points."""

import itertools
import math
import struct
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from drivers.base import RefusedError, Values
from drivers.modbus import Framing, ModbusClient
from drivers.profile import STATES, ModbusProfile, Register
from drivers.transport import Transport

_FORMATS = {"u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f", "f64": "d"}
_MAX_REGISTERS = 125  # in one read, by the Modbus specification


class Codec:
    """Between a register's bytes and its value."""

    def __init__(self, register: Register, word_order: str) -> None:
        self.register = register
        self.format = _FORMATS[register.type]
        self._struct = struct.Struct(">" + self.format)
        self.size = self._struct.size
        self.swaps = word_order == "little" and self.size > 2
        self._states: dict[float, float] = {code: float(STATES[state]) for state, code in register.codes.items()}
        self._bit, self._invalid = register.bit, register.invalid
        self._scale, self._offset = register.scale, register.offset
        self.only_scaled = self._bit is None and self._invalid is None and not self._states

    def decode(self, data: bytes, start: int = 0) -> float:
        if self.swaps:
            data, start = _reverse_words(data[start : start + self.size]), 0
        return self.convert(self._struct.unpack_from(data, start)[0])

    def convert(self, raw: float) -> float:
        if raw == self._invalid or not math.isfinite(raw):
            return math.nan
        if self._bit is not None:
            raw = int(raw) >> self._bit & 1
        if self._states:
            return self._states.get(raw, math.nan)
        return raw * self._scale + self._offset

    def encode(self, value: float) -> bytes:
        raw = (value - self._offset) / self._scale
        try:
            data = self._struct.pack(raw if self.register.type[0] == "f" else round(raw))
        except (struct.error, OverflowError, ValueError):
            raise RefusedError(f"{value:g} does not fit register {self.register.address}") from None
        return _reverse_words(data) if self.swaps else data


def _reverse_words(data: bytes) -> bytes:
    return b"".join(data[i : i + 2] for i in range(len(data) - 2, -1, -2))


@dataclass
class Block:
    """Registers that one request reads."""

    function: int
    address: int
    count: int = 0
    members: list[tuple[str, Codec, int]] = field(default_factory=list)

    @cached_property
    def decode(self) -> Callable[[bytes, Values], None]:
        """Adds its values to others. It unpacks all at once, unless words are swapped or two types overlap."""
        places = sorted({(start, codec.format, codec.size) for _, codec, start in self.members})
        ends = [0, *(start + size for start, _, size in places)]
        gaps = [start - end for (start, _, _), end in zip(places, ends, strict=False)]
        if min(gaps) < 0 or any(codec.swaps for _, codec, _ in self.members):
            return lambda data, values: values.update({name: c.decode(data, start) for name, c, start in self.members})
        unpack = struct.Struct(
            ">" + "".join(f"{gap}x{place[1]}" for gap, place in zip(gaps, places, strict=True))
        ).unpack
        index_of = {start: index for index, (start, _, _) in enumerate(places)}
        # Flags and states seldom change, so their values are looked up.
        points = [
            (name, index_of[start], c.register.scale, c.register.offset, not c.only_scaled and lru_cache(c.convert))
            for name, c, start in self.members
        ]

        def decode(data: bytes, values: Values) -> None:
            raws = unpack(data)
            for name, index, scale, offset, convert in points:
                raw = raws[index]
                values[name] = convert(raw) if convert else raw * scale + offset if math.isfinite(raw) else math.nan

        return decode


def plan_reads(registers: Mapping[str, Register], profile: ModbusProfile) -> list[Block]:
    blocks: list[Block] = []
    for name, register in sorted(registers.items(), key=lambda item: (item[1].table, item[1].address)):
        codec = Codec(register, profile.word_order)
        function = 3 if register.table == "holding" else 4
        end = register.address + codec.size // 2
        block = blocks[-1] if blocks else None
        if (
            block is None
            or block.function != function
            or register.address > block.address + block.count + profile.max_gap
            or end - block.address > _MAX_REGISTERS
        ):
            block = Block(function, register.address)
            blocks.append(block)
        block.count = max(block.count, end - block.address)
        block.members.append((name, codec, 2 * (register.address - block.address)))
    return blocks


class ModbusPoints:
    def __init__(self, profile: ModbusProfile, transport: Transport, framing: Framing, unit: int) -> None:
        self.profile = profile
        self._transport = transport
        self._client = ModbusClient(transport, framing, unit)
        self._blocks = plan_reads(profile.readings, profile)
        self._settings = {name: Codec(item, profile.word_order) for name, item in profile.settings.items()}

    def open(self) -> str:
        self._transport.open()
        first, counts = self._blocks[0], {block.count for block in self._blocks}
        self._client.get_in_step(first.address, next(n for n in itertools.count(1) if n not in counts), first.function)
        return self.profile.name

    def close(self) -> None:
        self._transport.close()

    def read(self) -> Values:
        return self._read(self._blocks)

    def errors(self) -> str | None:
        return None

    def write(self, settings: Mapping[str, float]) -> None:
        for name, value in settings.items():
            codec = self._settings[name]
            self._client.write(codec.register.address, codec.encode(value))

    def read_back(self, names: Iterable[str]) -> Values:
        return self._read(plan_reads({name: self.profile.settings[name] for name in names}, self.profile))

    def resolution(self, setting: str) -> float:
        register = self.profile.settings[setting]
        return 0.0 if register.type[0] == "f" else abs(register.scale)

    def command(self, name: str) -> None:
        command = self.profile.commands[name]
        self._client.write(command.address, command.value.to_bytes(2))

    def _read(self, blocks: list[Block]) -> Values:
        values: Values = {}
        for block in blocks:
            block.decode(self._client.read(block.address, block.count, block.function), values)
        return values
