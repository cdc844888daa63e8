"""The profile of a device that speaks Modbus. Addresses are those on the wire, from 0."""

import struct
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.profile import (
    Bit,
    Conditional,
    Name,
    OneOrMore,
    Part,
    Profile,
    Scaled,
    State,
    Step,
    placeholders,
    refuse_equal_codes,
)

FORMATS = {"u16": "H", "i16": "h", "u32": "I", "i32": "i", "u64": "Q", "i64": "q", "f32": "f", "f64": "d"}
BIT_TABLES = ("coil", "discrete")

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Type = Literal["u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64"]
WordOrder = Literal["big", "little"]


def words_of(kind: str) -> int:
    return int(kind[1:]) // 16


def _check_place(address: int, kind: str, table: str, bit: int | None, bits: int) -> None:
    if table in BIT_TABLES and (kind != "u16" or bit is not None):
        raise ValueError(f"a {table} is one bit, so it has no type and no bit")
    if bit is None and bits > 1:
        raise ValueError("bits needs bit, the lowest of them")
    if bit is not None and kind[0] == "f":
        raise ValueError(f"an {kind} has no single bits")
    if bit is not None and bit + bits > int(kind[1:]):
        raise ValueError(f"a {kind} has the bits 0 to {int(kind[1:]) - 1}")
    if address + words_of(kind) > 0x10000:
        raise ValueError("it ends beyond address 65535")


class Register(Scaled):
    address: Word
    type: Type = "u16"
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    bit: Bit | None = None
    codes: dict[State, int] = {}
    invalid: Annotated[list[int | float], OneOrMore] = []  # raw values that mean "no reading"
    bits: Annotated[int, Field(ge=1, le=64)] = 1  # from `bit` up
    word_order: WordOrder | None = None  # if not the profile's

    @property
    def wraps_at(self) -> float:
        if self.wraps is True:
            return float(2 ** (int(self.type[1:]) if self.bit is None else self.bits))
        return float(self.wraps)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _check_place(self.address, self.type, self.table, self.bit, self.bits)
        if self.wraps is True and self.type[0] == "f":
            raise ValueError("wraps: for a float, give the value at which it starts again")
        size = int(self.type[1:])
        if self.type[0] != "f" and (odd := [mark for mark in self.invalid if not -(2 ** (size - 1)) <= mark < 2**size]):
            raise ValueError(f"invalid: {odd[0]} does not fit a {self.type}")
        refuse_equal_codes(self.codes)
        return self


class ModbusSetting(Register):
    then: Name | None = None  # a command that makes it take effect
    read_back: bool = True
    echo: Register | None = None  # where it is read back, if not where it is written

    @model_validator(mode="after")
    def _writable(self) -> Self:
        if self.table != "holding" or self.bit is not None:
            raise ValueError("a setting must be whole holding registers")
        return self


class Expected(Register):
    equals: float


class Answer(Register, Conditional):
    """One value of the answer to a query."""


class Write(Step):
    """`value` is a number, an argument such as "{pair}", "toggle" or "count"."""

    address: Word | None = None
    value: int | float | str | None = None
    type: Type = "u16"
    table: Literal["holding", "coil"] = "holding"
    bit: Bit | None = None
    bits: Annotated[int, Field(ge=1, le=64)] = 1
    scale: Annotated[float, Field(gt=0)] = 1.0  # of an argument: ours = raw × scale
    word_order: WordOrder | None = None

    @property
    def sends(self) -> bool:
        return self.address is not None

    @property
    def width(self) -> int:
        """In bits."""
        if self.table == "coil":
            return 1
        return int(self.type[1:]) if self.bit is None else self.bits

    @property
    def changes_itself(self) -> bool:
        return self.value in ("toggle", "count")

    def overwrites(self, other: "Write") -> bool:
        """A command that writes a whole word is taken to leave room for a single bit in it."""
        if (self.table, self.address) != (other.table, other.address):
            return False
        if self.bit is None or other.bit is None:
            return self.bit is None
        return self.bit < other.bit + other.bits and other.bit < self.bit + self.bits

    def arguments(self) -> set[str]:
        return super().arguments() | (placeholders(self.value) if isinstance(self.value, str) else set())

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.address is None and self.value is None and self.waits:
            return self
        if self.address is None or self.value is None:
            raise ValueError("needs an address and a value, or else a wait")
        _check_place(self.address, self.type, self.table, self.bit, self.bits)
        if isinstance(self.value, str):
            if self.value not in ("toggle", "count", *(f"{{{name}}}" for name in placeholders(self.value))):
                raise ValueError('value: must be a number, "toggle", "count" or an argument such as "{pair}"')
        elif not self.fits(self.value):
            place = self.type if self.width > 15 and self.bit is None else f"field of {self.width} bit"
            raise ValueError(f"value: {self.value} does not fit a {place}")
        return self

    def fits(self, raw: float) -> bool:
        if self.type[0] != "f" and raw != int(raw):
            return False
        if self.table == "coil" or self.bit is not None:
            return bool(0 <= raw < 2**self.width)
        try:
            struct.pack(">" + FORMATS[self.type], raw if self.type[0] == "f" else int(raw))
        except (struct.error, OverflowError):
            return False
        return True


class StartRule(Part):
    """Send `word` while `status & mask == value`."""

    mask: Word
    value: Word
    word: Word


class ControlWords(Part):
    """The state machine of a variable-speed drive."""

    start: list[StartRule] = []
    run: Word
    stop: Word
    reset: Word


class ModbusProfile(Profile):
    protocol: Literal["modbus"]
    word_order: WordOrder = "big"
    max_gap: Annotated[int, Field(ge=0, le=100)] = 0  # unused registers that one read may span
    together: list[tuple[Name, Name]] = []  # pairs of readings that one request must take, whatever lies between
    only_function_16: bool = False  # it does not know function 6
    write_only: dict[Word, Word] = {}  # words that cannot be read, by address, each with its value at power-up
    readings: Annotated[Mapping[Name, Register], Field(min_length=1)]
    settings: Mapping[Name, ModbusSetting] = {}
    commands: Mapping[Name, Annotated[Sequence[Write], OneOrMore]] = {}
    queries: Mapping[Name, Annotated[list[Answer], OneOrMore]] = {}
    identify: Mapping[Name, Expected] = {}
    setup: Sequence[Write] = ()
    expect: Mapping[Name, Expected] = {}
    control: ControlWords | None = None

    def arguments_of_query(self, name: str) -> set[str]:
        return {argument for answer in self.queries[name] for argument in answer.arguments()}

    @model_validator(mode="after")
    def _nothing_overlaps(self) -> Self:
        for (first, one), (second, other) in combinations(self.settings.items(), 2):
            if one.address < other.address + words_of(other.type) and other.address < one.address + words_of(one.type):
                raise ValueError(f"settings: {first} and {second} overlap")
        others = [(name, step) for name, steps in self.commands.items() if name != "feed_watchdog" for step in steps]
        for feed, (name, step) in product(self.commands.get("feed_watchdog", ()), others):
            if feed.changes_itself and feed.overwrites(step):
                raise ValueError(f"commands.feed_watchdog: keeps changing what {name} writes")
        return self
