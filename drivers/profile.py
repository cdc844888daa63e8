"""What the profiles of all protocols share. A profile says where a device keeps cellctl's named values and commands."""

import string
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, field_validator, model_validator

# The numbers under which named states are recorded, whatever a device calls them.
STATES = {"off": 0, "on": 1, "standby": 0, "road_load": 1, "constant_speed": 2}
State = Literal["off", "on", "standby", "road_load", "constant_speed"]
MOST_WAIT_S = 60.0

Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$", max_length=64)]
Positive = Annotated[float, Field(gt=0)]
Bit = Annotated[int, Field(ge=0, le=63)]
Arguments = Mapping[str, object]
OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list) else [given])


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Scaled(Part):
    """value = raw × scale + offset"""

    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    reciprocal: bool = False  # 1/raw is scaled, as for a period
    wraps: bool | Positive = False  # a counter that starts again at this raw value, or at the end of its type
    valid: tuple[float, float] | None = None  # of our value; outside it there is no reading
    resolution: Positive | None = None  # of a setting, in our unit, if the device rounds it
    channel: Annotated[int, Field(ge=1)] | None = None  # an analyser's for this gas

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be 0")
        return scale

    @field_validator("valid")
    @classmethod
    def _ordered(cls, valid: tuple[float, float] | None) -> tuple[float, float] | None:
        if valid and valid[0] >= valid[1]:
            raise ValueError("the lower limit must come first")
        return valid


class Conditional(Part):
    when: dict[Name, int | str] = {}  # only if the command's arguments have these values

    def applies(self, arguments: Arguments) -> bool:
        return all(str(arguments.get(name)) == str(value) for name, value in self.when.items())

    def arguments(self) -> set[str]:
        return set(self.when)


class Step(Conditional):
    """One part of a command: something to send, and then perhaps a wait."""

    wait_s: Annotated[float, Field(ge=0, le=MOST_WAIT_S)] = 0.0
    until: dict[Name, float] = {}  # readings to wait for, within the profile's `busy_s`
    tolerate: bool = False  # the device may refuse it

    @property
    def sends(self) -> bool:
        raise NotImplementedError

    @property
    def waits(self) -> bool:
        return bool(self.wait_s or self.until)


class LinkDefaults(Part):
    """For the keys that a cell file leaves out."""

    rate_hz: float | None = None
    timeout_s: float | None = None
    baud: int | None = None
    framing: str | None = None
    rtscts: bool | None = None


class Profile(Part):
    kind: str
    name: str
    source: str = ""  # of its facts
    sure: str = ""  # how far they are confirmed
    frozen_after_s: Positive | None = None
    refresh_hz: Positive | None = None  # how often the device renews its values, if that is known
    busy_s: Annotated[float, Field(ge=0, le=900)] = 10.0  # how long it may put a command off
    ignore_errors: list[int | str] = []
    error_bits: list[str] = []  # what each bit of the reading error_status means, from bit 0

    link: LinkDefaults | None = None
    readings: Mapping[str, Scaled]
    settings: Mapping[str, Scaled] = {}
    commands: Mapping[str, Sequence[Step]] = {}
    queries: Mapping[str, Any] = {}
    identify: Mapping[str, Any] = {}  # what must hold before anything is written to it
    setup: Sequence[Step] = ()
    expect: Mapping[str, Any] = {}  # what holds for as long as it keeps its set-up

    def arguments_of_query(self, name: str) -> set[str]:
        raise NotImplementedError

    def arguments_of(self, command: str) -> set[str]:
        return {name for step in self.commands[command] for name in step.arguments()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "time_s" in self.readings:
            raise ValueError("readings.time_s: that name is taken")
        for name, steps in self.commands.items():
            if not any(step.sends for step in steps):
                raise ValueError(f"commands.{name}: sends nothing")
            if absent := [reading for step in steps for reading in step.until if reading not in self.readings]:
                raise ValueError(f"commands.{name}: waits for {absent[0]}, which is not under [readings]")
        for name, setting in self.settings.items():
            if (then := getattr(setting, "then", None)) and then not in self.commands:
                raise ValueError(f"settings.{name}.then: there is no command {then!r}")
            if then and self.arguments_of(then):
                raise ValueError(f"settings.{name}.then: the command {then} can take no arguments")
            if setting.reciprocal or setting.wraps:
                raise ValueError(f"settings.{name}: only a reading can be reciprocal, or wrap")
        if any(step.until or step.arguments() for step in self.setup):
            raise ValueError("setup: a step of it can have no until, and no arguments")
        return self


def placeholders(template: str) -> set[str]:
    """The names in braces."""
    try:
        fields = [(name, form) for _, name, form, _ in string.Formatter().parse(template) if name is not None]
    except ValueError:
        raise ValueError(f"{template!r} has a brace without its partner") from None
    if any(not name.isidentifier() or form for name, form in fields):
        raise ValueError(f"{template!r} must have a plain name in each pair of braces")
    return {name for name, _ in fields}


def refuse_equal_codes(codes: Mapping[State, object]) -> None:
    if len(set(codes.values())) < len(codes):
        raise ValueError("codes: two states have the same code")
