"""A table of any format, column by column, and what a user says about how to read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats, Ints

Kind = Literal["number", "clock", "text"]


class Advice(NamedTuple):
    """How the user of this kind of file settles what is unclear."""

    column: str = "--column {key}={value}"
    sheet: str = "Name one with --sheet NAME"
    speed_unit: str = "--speed-unit kmh, mph or m/s"

    def on(self, key: str, value: object) -> str:
        return self.column.format(key=key, value=value)


class Choice(NamedTuple):
    columns: Mapping[str, str] = {}  # by a quantity's key: a name, a number or "none", and perhaps @UNIT
    sheet: str | None = None
    speed_unit: str | None = None
    advice: Advice = Advice()


class Heading(NamedTuple):
    title: str  # as written
    name: str
    unit: str
    kind: Kind
    more: tuple[str, ...] = ()  # its cells in further header rows, such as a source


@dataclass(eq=False)
class Column:
    number: int  # from 1
    heading: Heading
    load: Callable[[], Floats]  # of thousands of channels, few are ever read
    length: int
    texts: list[str] = field(default_factory=list)
    words: dict[int, str] = field(default_factory=dict)  # by index, the cells among numbers that are none
    problem: str | None = None  # its first bad cell. It matters only if the column is needed.
    timed_by: "Column | None" = None  # where the format gives it times of its own
    clock_zero_s: float | None = None  # of a clock time: the time of day at its first row

    @cached_property
    def values(self) -> Floats:
        return self.load()

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.heading.title, *self.heading.more)))[:80]

    def __str__(self) -> str:
        if not self.number:
            return self.heading.title
        return f"column {self.number}" + (f" ({self.label})" if self.label else "")


@dataclass
class Table:
    path: Path
    columns: list[Column]
    row_numbers: Ints | None = None  # a file of channels has no rows
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    ground_speed: Column | None = None  # where the format itself says which it is

    def numbers(self, column: Column) -> Floats:
        if column.problem:
            raise InputError(f"{self.path}: {column.problem}.")
        if column.heading.kind == "text":
            index = next((index for index, text in enumerate(column.texts) if text), 0)
            raise self.error(index, column, f"{column.texts[index][:40]!r} is not a number")
        return column.values

    def read_ahead(self, columns: list[Column]) -> None:
        """For a format in which many are read faster together."""

    def place(self, index: int) -> str:
        return f"sample {index + 1}" if self.row_numbers is None else f"row {self.row_numbers[index]}"

    def error(self, index: int, column: Column, problem: str) -> InputError:
        return InputError(f"{self.path}: {self.place(index)}, {column}: {problem}.")

    def require(self, column: Column, good: np.ndarray, problem: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), column, problem)
