"""Which registers are read together, and how their bytes become values."""

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from drivers.base import RefusedError, Values
from drivers.conversion import MARKER, Conversion
from drivers.modbus_profile import BIT_TABLES, FORMATS, ModbusProfile, Register, words_of
from drivers.profile import STATES

FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_MAX_REGISTERS = 125  # in one read, by the Modbus specification


class Layout:
    """Between a raw number and its registers."""

    def __init__(self, kind: str, word_order: str) -> None:
        self.format = FORMATS[kind]
        self._struct = struct.Struct(">" + self.format)
        self.size = self._struct.size
        self.swaps = word_order == "little" and self.size > 2
        self._is_float = kind[0] == "f"

    def unpack(self, data: bytes, start: int = 0) -> float:
        if self.swaps:
            data, start = _reverse_words(data[start : start + self.size]), 0
        raw: float = self._struct.unpack_from(data, start)[0]
        return raw

    def pack(self, raw: float) -> bytes:
        """Raises ValueError if it does not fit."""
        try:
            data = self._struct.pack(raw if self._is_float else round(raw))
        except (struct.error, OverflowError) as error:
            raise ValueError(str(error)) from None
        return _reverse_words(data) if self.swaps else data


def _reverse_words(data: bytes) -> bytes:
    return b"".join(data[i : i + 2] for i in range(len(data) - 2, -1, -2))


class Codec(Layout):
    """Between a register's bytes and its value."""

    def __init__(self, register: Register, word_order: str) -> None:
        super().__init__(register.type, register.word_order or word_order)
        if register.type == "f32":  # a marker is written in decimals, and arrives with a float's rounding
            marks = [self.unpack(self.pack(mark)) for mark in register.invalid if abs(mark) < MARKER]
            register = register.model_copy(update={"invalid": marks})
        elif register.type[0] != "f" and register.invalid:  # 0x8000 and -32768 are the same bits
            whole = 1 << 8 * self.size
            marks = [int(mark) + turn for mark in register.invalid for turn in (-whole, 0, whole)]
            register = register.model_copy(update={"invalid": marks})
        self.register = register
        self._conversion = Conversion(register)
        self._states: dict[float, float] = {code: float(STATES[state]) for state, code in register.codes.items()}
        self.only_scales = self._conversion.only_scales and not self._states
        self.remembers = self._conversion.remembers

    def convert(self, raw: float) -> float:
        return self._states.get(self._conversion.field(raw), math.nan) if self._states else self._conversion(raw)

    def encode(self, value: float) -> bytes:
        try:
            return self.pack((value - self.register.offset) / self.register.scale)
        except ValueError:
            raise RefusedError(f"{value:g} does not fit register {self.register.address}") from None


@dataclass
class Block:
    """Registers or bits that one request reads."""

    function: int
    address: int
    count: int = 0
    members: list[tuple[str, Codec, int]] = field(default_factory=list)  # each with its distance from the first

    @cached_property
    def decode(self) -> Callable[[bytes, Values], None]:
        """Adds its values to others. It unpacks all at once, unless words are swapped or two types overlap."""
        if self.function < 3:
            return self._decode_bits
        places = sorted({(2 * at, codec.format, codec.size) for _, codec, at in self.members})
        ends = [0, *(start + size for start, _, size in places)]
        gaps = [start - end for (start, _, _), end in zip(places, ends, strict=False)]
        if min(gaps) < 0 or any(codec.swaps for _, codec, _ in self.members):
            return self._decode_each
        unpack = struct.Struct(
            ">" + "".join(f"{gap}x{place[1]}" for gap, place in zip(gaps, places, strict=True))
        ).unpack
        index_of = {start: index for index, (start, _, _) in enumerate(places)}
        points = [
            (name, index_of[2 * at], codec.register.scale, codec.register.offset, _quick_conversion(codec))
            for name, codec, at in self.members
        ]

        def decode(data: bytes, values: Values) -> None:
            raws = unpack(data)
            for name, index, scale, offset, convert in points:
                raw = raws[index]
                values[name] = convert(raw) if convert else raw * scale + offset if abs(raw) < MARKER else math.nan

        return decode

    def _decode_each(self, data: bytes, values: Values) -> None:
        for name, codec, at in self.members:
            values[name] = codec.convert(codec.unpack(data, 2 * at))

    def _decode_bits(self, data: bytes, values: Values) -> None:
        bits = int.from_bytes(data, "little")
        for name, codec, at in self.members:
            values[name] = codec.convert(bits >> at & 1)


def _quick_conversion(codec: Codec) -> Callable[[float], float] | None:
    """None for plain scaling. Flags and states seldom change, so their values are looked up."""
    if codec.only_scales:
        return None
    return codec.convert if codec.remembers else lru_cache(codec.convert)


def plan_reads(registers: Mapping[str, Register], profile: ModbusProfile) -> list[Block]:
    blocks: list[Block] = []
    for name, register in sorted(registers.items(), key=lambda item: (item[1].table, item[1].address)):
        function = FUNCTIONS[register.table]
        end = register.address + (1 if register.table in BIT_TABLES else words_of(register.type))
        block = blocks[-1] if blocks else None
        partners = {other for pair in profile.together if name in pair for other in pair}
        if (
            block is None
            or block.function != function
            or end - block.address > _MAX_REGISTERS
            or (
                register.address > block.address + block.count + profile.max_gap
                and partners.isdisjoint(member for member, _, _ in block.members)
            )
        ):
            block = Block(function, register.address)
            blocks.append(block)
        block.count = max(block.count, end - block.address)
        block.members.append((name, Codec(register, profile.word_order), register.address - block.address))
    return blocks
